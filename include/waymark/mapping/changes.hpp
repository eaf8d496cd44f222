#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/pose.hpp>

namespace waymark {

/// A cloud with z up, and where it was seen from. Like its CloudView, it must not outlive the container.
struct Observation {
  CloudView cloud;
  std::optional<Vector3> sensor;  ///< m, in the cloud's frame; none if it was seen from many places

  /// One deskewed sweep.
  static Observation scan(CloudView cloud, const Vector3& sensor = Vector3::Zero()) {
    return {cloud, sensor};
  }

  /// A dense cloud, such as one from mobile mapping.
  static Observation survey(CloudView cloud) { return {cloud, std::nullopt}; }

  /// A scan if the points lie around the origin and do not occlude each other from there; else a survey.
  WAYMARK_API static Observation guess(CloudView cloud);
};

enum class Change : std::uint8_t {
  unchanged,  ///< the other cloud has a point here too
  added,      ///< the earlier cloud shows this place empty
  removed,    ///< the later cloud shows this place empty
  unseen,     ///< the other cloud cannot tell: occluded, out of its range, or between its beams
  invalid,    ///< the point is not finite
};

/// What became of each point, in the order of its cloud.
struct Changes {
  std::vector<Change> before;  ///< never `added`
  std::vector<Change> after;   ///< never `removed`

  /// How many points of both clouds are of this kind.
  WAYMARK_API std::size_t count(Change kind) const;
};

struct ChangeDetectorOptions {
  /// m; nearer points are the same. Above the alignment's error and a survey's spacing.
  double tolerance = 0.2;
  double min_range = 2.5;  ///< m; what is nearer to its own sensor may be the vehicle, and is never a change
  int min_points = 5;      ///< of an object that must be in certainly empty space for it to be a change
  int threads = 1;         ///< that share the work
};

/// Finds what was added and removed between two registered clouds. See docs/changes.md.
class ChangeDetector {
 public:
  WAYMARK_API explicit ChangeDetector(const ChangeDetectorOptions& options = {});

  /// Throws if the transform or a sensor's position is not finite.
  WAYMARK_API Changes compare(const Observation& before, const Observation& after,
                              const Pose3& T_before_after = Pose3::Identity()) const;

 private:
  ChangeDetectorOptions options_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(mapping)
#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/core/detail/finite.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/core/error.hpp>
#include <waymark/core/kd_tree.hpp>
#include <waymark/mapping/detail/empty_space.hpp>

namespace waymark {
namespace detail::mapping {

/// Points that lie in the other cloud's empty space. A flood fill over voxels groups them into objects.
class ChangeCandidates {
 public:
  explicit ChangeCandidates(double tolerance) : tolerance_(tolerance) {}

  void add(std::size_t index, const Vector3& position, Emptiness emptiness) {
    const double width = kVoxelWidth * tolerance_;
    // Voxels are twice as tall as wide, to join the rings of a scan.
    Group& voxel = voxels_[{cell_of(position.x(), width), cell_of(position.y(), width),
                            cell_of(position.z(), 2.0 * width)}];
    voxel.points.push_back(index);
    voxel.certain += emptiness == Emptiness::certain ? 1 : 0;
    voxel.low = std::min(voxel.low, position.z());
    voxel.high = std::max(voxel.high, position.z());
  }

  /// Takes out the points of the objects that have at least `min_certain` in certainly empty space.
  std::vector<std::size_t> take_confirmed(int min_certain) {
    std::vector<std::size_t> confirmed;
    for (std::size_t i = 0; i < voxels_.size(); ++i) {
      if (voxels_.value(i).certain == 0) continue;
      const Group object = take_object(voxels_.cell(i));
      const bool flat = object.high - object.low < tolerance_;  // An awning or a wire fits between two rings.
      if (object.certain >= min_certain && !flat)
        confirmed.insert(confirmed.end(), object.points.begin(), object.points.end());
    }
    return confirmed;
  }

 private:
  static constexpr double kVoxelWidth = 1.5;  // tolerances, so that a surface leaves no voxel out

  /// The points of a voxel or of an object.
  struct Group {
    std::vector<std::size_t> points;
    int certain = 0;
    double low = std::numeric_limits<double>::max();
    double high = std::numeric_limits<double>::lowest();
  };

  Group take_object(Cell3 start) {
    Group object;
    for (std::vector<Cell3> open = {start}; !open.empty();) {
      const Cell3 cell = open.back();
      open.pop_back();
      Group* found = voxels_.find(cell);
      if (found == nullptr || found->points.empty()) continue;
      const Group voxel = std::exchange(*found, {});
      object.points.insert(object.points.end(), voxel.points.begin(), voxel.points.end());
      object.certain += voxel.certain;
      object.low = std::min(object.low, voxel.low);
      object.high = std::max(object.high, voxel.high);
      for (int i = 0; i < 27; ++i)
        open.push_back({cell.x + i % 3 - 1, cell.y + i / 3 % 3 - 1, cell.z + i / 9 - 1});
    }
    return object;
  }

  double tolerance_;
  CellMap<Cell3, Group> voxels_;
};

/// Classifies the points of `own`. Those of objects in the other cloud's empty space become `change`.
template <class EmptySpace>
std::vector<Change> classify_points(const Observation& own, const KdTree& other, const EmptySpace& space,
                                    const Pose3& T_other_own, Change change,
                                    const ChangeDetectorOptions& options) {
  constexpr std::size_t kTaskSize = 4096;  // points
  const std::size_t count = own.cloud.size();
  std::vector<Change> classes(count, Change::unseen);
  std::vector<Emptiness> emptiness(count, Emptiness::unknown);
  Workers(options.threads).for_each((count + kTaskSize - 1) / kTaskSize, [&](std::size_t task) {
    for (std::size_t i = task * kTaskSize; i < std::min(count, (task + 1) * kTaskSize); ++i) {
      const Vector3 position = position_of(own.cloud[i]);
      const Vector3 in_other = T_other_own * position;
      if (!all_finite(position)) {
        classes[i] = Change::invalid;
      } else if (other.nearest(in_other, options.tolerance)) {
        classes[i] = Change::unchanged;
      } else if (!own.sensor || (position - *own.sensor).norm() >= options.min_range) {
        emptiness[i] = space.at(in_other);
        // The outline of a tree or a hedge differs from view to view, but stays close to the rest of it.
        if (emptiness[i] == Emptiness::certain && other.nearest(in_other, space.foliage_margin(in_other)))
          emptiness[i] = Emptiness::likely;
      }
    }
  });

  ChangeCandidates candidates(options.tolerance);
  for (std::size_t i = 0; i < count; ++i) {
    if (emptiness[i] != Emptiness::unknown) candidates.add(i, position_of(own.cloud[i]), emptiness[i]);
  }
  for (const std::size_t i : candidates.take_confirmed(options.min_points)) classes[i] = change;
  return classes;
}

inline std::vector<Change> classify_cloud(const Observation& own, const Observation& other,
                                          const Pose3& T_other_own, Change change,
                                          const ChangeDetectorOptions& options) {
  const auto against = [&](const auto& space) {
    return classify_points(own, KdTree(other.cloud), space, T_other_own, change, options);
  };
  return other.sensor ? against(ScanRays(other.cloud, *other.sensor, options.tolerance))
                      : against(SurveyCoverage(other.cloud, options.tolerance));
}

}  // namespace detail::mapping

ChangeDetector::ChangeDetector(const ChangeDetectorOptions& options) : options_(options) {
  detail::OptionCheck("ChangeDetectorOptions")
      .between("tolerance", options.tolerance, 0.01, 10.0)
      .at_least("min_range", options.min_range, 0.0)
      .at_least("min_points", options.min_points, 1)
      .between("threads", options.threads, 1, 256);
}

Changes ChangeDetector::compare(const Observation& before, const Observation& after,
                                const Pose3& T_before_after) const {
  if (!detail::all_finite(T_before_after.matrix()))
    throw Error("the transform between the clouds is not finite");
  for (const auto& sensor : {before.sensor, after.sensor}) {
    if (sensor && !detail::all_finite(*sensor)) throw Error("the position of a scan's sensor is not finite");
  }
  return {detail::mapping::classify_cloud(before, after, T_before_after.inverse(), Change::removed, options_),
          detail::mapping::classify_cloud(after, before, T_before_after, Change::added, options_)};
}

std::size_t Changes::count(Change kind) const {
  return static_cast<std::size_t>(std::count(before.begin(), before.end(), kind) +
                                  std::count(after.begin(), after.end(), kind));
}

Observation Observation::guess(CloudView cloud) {
  constexpr double kMaxSensorRange = 300.0;   // m
  constexpr double kMaxNearestReturn = 20.0;  // m; every scan has ground nearer than this
  constexpr double kSameSurface = 0.05;       // share of the range by which two neighbours may differ
  constexpr std::size_t kSamples = 1000;
  constexpr double kMinSmoothShare = 0.85;  // The rest of a scan is outlines and foliage.
  std::vector<Vector3> directions;
  std::vector<double> ranges;
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const Vector3 position = detail::mapping::position_of(cloud[i]);
    const double range = position.norm();
    if (!detail::is_less(0.0, range) || range >= kMaxSensorRange) continue;
    directions.emplace_back(position / range);
    ranges.push_back(range);
  }
  if (ranges.size() < 2) return survey(cloud);

  // In a scan, the point in the nearest direction is nearly always on the same surface.
  const KdTree tree(directions);
  std::vector<KdTree::Neighbour> pair;
  double sampled = 0.0;
  double smooth = 0.0;
  for (std::size_t i = 0; i < ranges.size(); i += ranges.size() / kSamples + 1) {
    tree.k_nearest(directions[i], 2, pair);
    sampled += 1.0;
    if (std::abs(ranges[pair[0].index] - ranges[pair[1].index]) < kSameSurface * ranges[i]) smooth += 1.0;
  }
  const bool around_origin = *std::min_element(ranges.begin(), ranges.end()) < kMaxNearestReturn;
  return around_origin && smooth >= kMinSmoothShare * sampled ? scan(cloud) : survey(cloud);
}

}  // namespace waymark
#endif
