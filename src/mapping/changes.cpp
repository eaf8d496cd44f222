#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/core/error.hpp>
#include <waymark/core/kd_tree.hpp>
#include <waymark/mapping/changes.hpp>
#include <waymark/mapping/detail/empty_space.hpp>

namespace waymark {
namespace {

using detail::Emptiness;
using detail::position_of;

/// Groups the points that lie in empty space into objects, by a flood fill over voxels.
class Suspects {
 public:
  explicit Suspects(double tolerance) : tolerance_(tolerance), width_(1.5 * tolerance) {}

  void add(std::size_t index, const Vector3& position, bool plain) {
    // Voxels are tall, to join the rings of a scan.
    const std::uint64_t key =
        pack(detail::cell_of(position.x(), width_), detail::cell_of(position.y(), width_),
             detail::cell_of(position.z(), 2.0 * width_));
    Voxel& voxel = voxels_[key];
    voxel.points.push_back(index);
    voxel.plain += plain ? 1 : 0;
    voxel.low = std::min(voxel.low, position.z());
    voxel.high = std::max(voxel.high, position.z());
  }

  /// Takes out the points of the objects that have at least `min_plain` in plainly empty space.
  std::vector<std::size_t> take_confirmed(int min_plain) {
    std::vector<std::size_t> confirmed;
    for (const auto& [key, voxel] : voxels_) {
      if (voxel.plain == 0) continue;
      const Voxel object = take_object(key);
      const bool flat = object.high - object.low < tolerance_;  // An awning or a wire fits between two rings.
      if (object.plain >= min_plain && !flat)
        confirmed.insert(confirmed.end(), object.points.begin(), object.points.end());
    }
    return confirmed;
  }

 private:
  struct Voxel {
    std::vector<std::size_t> points;
    int plain = 0;
    double low = std::numeric_limits<double>::infinity();
    double high = -std::numeric_limits<double>::infinity();
  };

  /// Linear, so that adding a packed step to a key gives the neighbour's.
  static std::uint64_t pack(std::int64_t x, std::int64_t y, std::int64_t z) {
    return (static_cast<std::uint64_t>(x) << 42U) + (static_cast<std::uint64_t>(y) << 21U) +
           static_cast<std::uint64_t>(z);
  }

  Voxel take_object(std::uint64_t start) {
    Voxel object;
    for (std::vector<std::uint64_t> open = {start}; !open.empty();) {
      const std::uint64_t key = open.back();
      open.pop_back();
      const auto found = voxels_.find(key);
      if (found == voxels_.end() || found->second.points.empty()) continue;
      const Voxel voxel = std::exchange(found.value(), {});
      object.points.insert(object.points.end(), voxel.points.begin(), voxel.points.end());
      object.plain += voxel.plain;
      object.low = std::min(object.low, voxel.low);
      object.high = std::max(object.high, voxel.high);
      for (int i = 0; i < 27; ++i) open.push_back(key + pack(i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1));
    }
    return object;
  }

  double tolerance_;
  double width_;
  tsl::robin_map<std::uint64_t, Voxel, detail::CellHash> voxels_;
};

/// Holds the points of `own` against the other cloud. Those in its empty space become `change`.
template <class Space>
std::vector<Change> judge_points(const Observation& own, const KdTree& other, const Space& space,
                                 const Pose3& T_other_own, Change change,
                                 const ChangeDetectorOptions& options) {
  constexpr std::size_t kTaskSize = 4096;
  const std::size_t count = own.cloud.size();
  std::vector<Change> verdicts(count, Change::unseen);
  std::vector<Emptiness> emptiness(count, Emptiness::unknown);
  detail::Workers(options.threads).for_each((count + kTaskSize - 1) / kTaskSize, [&](std::size_t task) {
    for (std::size_t i = task * kTaskSize; i < std::min(count, (task + 1) * kTaskSize); ++i) {
      const Vector3 position = position_of(own.cloud[i]);
      const Vector3 in_other = T_other_own * position;
      if (!position.allFinite()) {
        verdicts[i] = Change::invalid;
      } else if (other.nearest(in_other, options.tolerance)) {
        verdicts[i] = Change::unchanged;
      } else if (!own.sensor || (position - *own.sensor).norm() >= options.min_range) {
        emptiness[i] = space.at(in_other);
        // The fringe of a tree or a hedge differs from view to view, but stays close to the rest.
        if (emptiness[i] == Emptiness::plain && other.nearest(in_other, space.fringe(in_other)))
          emptiness[i] = Emptiness::likely;
      }
    }
  });

  Suspects suspects(options.tolerance);
  for (std::size_t i = 0; i < count; ++i) {
    if (emptiness[i] != Emptiness::unknown)
      suspects.add(i, position_of(own.cloud[i]), emptiness[i] == Emptiness::plain);
  }
  for (const std::size_t i : suspects.take_confirmed(options.min_points)) verdicts[i] = change;
  return verdicts;
}

std::vector<Change> judge_cloud(const Observation& own, const Observation& other, const Pose3& T_other_own,
                                Change change, const ChangeDetectorOptions& options) {
  const auto against = [&](const auto& space) {
    return judge_points(own, KdTree(other.cloud), space, T_other_own, change, options);
  };
  return other.sensor ? against(detail::RayFan(other.cloud, *other.sensor, options.tolerance))
                      : against(detail::SurveyCover(other.cloud, options.tolerance));
}

}  // namespace

Observation Observation::guess(CloudView cloud) {
  constexpr double kSensorReach = 300.0;    // m
  constexpr double kFarthestGround = 20.0;  // m, from a sensor to its nearest return
  constexpr double kSameSurface = 0.05;     // Of the range.
  constexpr std::size_t kSamples = 1000;
  constexpr double kSmoothShare = 0.85;  // Outlines and foliage are the rest of a scan.
  std::vector<Vector3> directions;
  std::vector<double> ranges;
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const Vector3 position = position_of(cloud[i]);
    const double range = position.norm();
    if (!(range > 0.0 && range < kSensorReach)) continue;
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
  const bool around =
      std::any_of(ranges.begin(), ranges.end(), [](double range) { return range < kFarthestGround; });
  return around && smooth >= kSmoothShare * sampled ? scan(cloud) : survey(cloud);
}

std::size_t Changes::count(Change kind) const {
  return static_cast<std::size_t>(std::count(before.begin(), before.end(), kind) +
                                  std::count(after.begin(), after.end(), kind));
}

ChangeDetector::ChangeDetector(const ChangeDetectorOptions& options) : options_(options) {
  detail::OptionCheck("ChangeDetectorOptions")
      .between("tolerance", options.tolerance, 0.01, 10.0)
      .at_least("min_range", options.min_range, 0.0)
      .at_least("min_points", options.min_points, 1)
      .between("threads", options.threads, 1, 256);
}

Changes ChangeDetector::compare(const Observation& before, const Observation& after,
                                const Pose3& T_before_after) const {
  if (!T_before_after.matrix().allFinite()) throw Error("the transform between the clouds is not finite");
  for (const auto& sensor : {before.sensor, after.sensor}) {
    if (sensor && !sensor->allFinite()) throw Error("the position of a scan's sensor is not finite");
  }
  return {judge_cloud(before, after, T_before_after.inverse(), Change::removed, options_),
          judge_cloud(after, before, T_before_after, Change::added, options_)};
}

}  // namespace waymark
