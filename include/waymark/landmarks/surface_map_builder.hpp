#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/filter/detail/free_space.hpp>
#include <waymark/filter/voxel_filter.hpp>
#include <waymark/landmarks/detail/surface_voxels.hpp>
#include <waymark/landmarks/surface_map.hpp>

namespace waymark {

struct SurfaceMapBuilderOptions {
  double voxel_size = 1.0;  ///< m: the edge of a surfel's voxel
  double min_range = 1.0;   ///< m: nearer points may be the vehicle, or whoever carries the sensor
  double max_range = 50.0;  ///< m: farther points add more to the map's size than to its worth
  /// For each metre driven, at five bytes each in a file. Beyond it, the surfels that were seen least are
  /// left out, but never those of more than a tenth of the points.
  double surfels_per_metre = 56.0;
  double parked_weight = 0.5;  ///< Surfel::weight of what is as low as a car, with nothing on top of it
  bool enabled = true;         ///< false: all input is ignored, for a map of landmarks alone
};

/// Makes the surface layer of a map from scans with known poses, or from a survey cloud. The map's z points
/// up. It leaves out what moved: voxels that more viewpoints saw through than had a return in.
class SurfaceMapBuilder {
 public:
  WAYMARK_API explicit SurfaceMapBuilder(const SurfaceMapBuilderOptions& options = {});

  /// Updates `base`, and keeps its voxel size. A surfel that is seen well again is replaced, one that scans
  /// see through is removed, and the others stay.
  WAYMARK_API SurfaceMapBuilder(SurfaceMap base, const SurfaceMapBuilderOptions& options);

  /// Adds a deskewed scan in the sensor's frame, at any mounting. Throws if the pose is not finite.
  WAYMARK_API void add(const Pose3& T_map_sensor, CloudView scan);

  /// Adds a survey cloud in the map's frame, or any part of one. It may be thinned to half the voxel size.
  WAYMARK_API void add_cloud(CloudView cloud);

  /// The map of all that was added so far.
  WAYMARK_API SurfaceMap build() const;

 private:
  /// Viewpoints that a free space waits before it is held against the voxels, so that it also refutes what
  /// drives up from behind. At most the bits of SurfaceVoxel::recent_hits.
  static constexpr std::size_t kDelay = 24;

  /// The first scan from a place. Later ones add their points, but no evidence: a vehicle may wait for long.
  struct Viewpoint {
    Vector3 position = Vector3::Zero();
    detail::FreeSpace free_space;
  };

  WAYMARK_API void add_viewpoint(const Pose3& T_map_sensor, CloudView scan);
  WAYMARK_API std::vector<detail::Cell3> seen_through(std::size_t viewpoint) const;

  SurfaceMapBuilderOptions options_;
  SurfaceMap base_;
  VoxelFilter thinner_;
  detail::SurfaceVoxels voxels_;
  detail::CellMap<detail::Cell3, std::uint32_t> misses_;  ///< the viewpoints that saw through each voxel
  std::vector<Viewpoint> recent_;                         ///< a ring of the last kDelay
  std::size_t viewpoints_ = 0;
  std::size_t scans_at_viewpoint_ = 0;
  double distance_ = 0.0;  ///< m from viewpoint to viewpoint
  Scan levelled_;
  std::vector<float> scratch_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(landmarks)
#include <algorithm>
#include <utility>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/filter/transform.hpp>
#include <waymark/landmarks/detail/parked_surfels.hpp>

namespace waymark {

SurfaceMapBuilder::SurfaceMapBuilder(const SurfaceMapBuilderOptions& options)
    : SurfaceMapBuilder(SurfaceMap(), options) {}

SurfaceMapBuilder::SurfaceMapBuilder(SurfaceMap base, const SurfaceMapBuilderOptions& options)
    : options_(options),
      base_(std::move(base)),
      voxels_(base_.empty() ? options.voxel_size : base_.voxel_size()) {
  detail::OptionCheck("SurfaceMapBuilderOptions")
      .between("voxel_size", options.voxel_size, 0.05, 10.0)
      .between("max_range", options.max_range, 1.0, 500.0)
      .between("min_range", options.min_range, 0.0, options.max_range)
      .positive("surfels_per_metre", options.surfels_per_metre)
      .between("parked_weight", options.parked_weight, 0.01, 1.0);
  thinner_ = VoxelFilter({voxels_.voxel_size() / 4.0});
}

void SurfaceMapBuilder::add(const Pose3& T_map_sensor, CloudView scan) {
  constexpr double kViewpointStep = 1.0;      // m
  constexpr std::size_t kMaxScansThere = 20;  // so that a sensor that stands still sees what passes, too
  if (!detail::all_finite(T_map_sensor.matrix()))
    throw Error("SurfaceMapBuilder: the scan's pose is not finite");
  if (!options_.enabled || scan.empty()) return;
  const double step =
      recent_.empty() ? 0.0
                      : (T_map_sensor.translation() - recent_[(viewpoints_ - 1) % kDelay].position).norm();
  if (recent_.empty() || step >= kViewpointStep || ++scans_at_viewpoint_ == kMaxScansThere) {
    add_viewpoint(T_map_sensor, scan);
    distance_ += step;
  }
  for (const CloudPoint& point : thinner_.filter(scan, Vector3::Zero(), options_.max_range).cloud) {
    const Vector3 p(point.x, point.y, point.z);
    if (p.norm() < options_.min_range) continue;
    if (detail::SurfaceVoxel* voxel = voxels_.add(T_map_sensor * p)) voxel->hit_from(viewpoints_ - 1);
  }
}

void SurfaceMapBuilder::add_cloud(CloudView cloud) {
  for (std::size_t i = 0; options_.enabled && i < cloud.size(); ++i) {
    const CloudPoint point = cloud[i];
    voxels_.add({point.x, point.y, point.z});
  }
}

SurfaceMap SurfaceMapBuilder::build() const {
  constexpr std::uint32_t kMinMisses = 2;  // one may have slipped past a post
  constexpr std::uint32_t kMinMissesOfBase = 3;
  constexpr double kPointsToReplace = 20.0;  // a glimpse from afar is worse than what the base has
  constexpr double kMaxDroppedShare = 0.1;   // of the points, which a matcher will count as misses
  constexpr double kStrayShare = 0.01;       // of a survey cloud's points, which have no drive to measure by
  constexpr double kMinDistance = 200.0;     // m: a shorter drive sees far more than its length suggests
  if (!options_.enabled) return {};
  auto misses = misses_;
  for (std::size_t viewpoint = viewpoints_ - recent_.size(); viewpoint < viewpoints_; ++viewpoint) {
    for (const detail::Cell3 cell : seen_through(viewpoint)) ++misses[cell];
  }
  const auto is_empty = [&](detail::Cell3 cell, std::uint32_t least) {
    const std::uint32_t* count = misses.find(cell);
    const detail::SurfaceVoxel* voxel = voxels_.find(cell);
    return count != nullptr && *count >= least && (voxel == nullptr || *count > voxel->hits);
  };

  std::vector<Surfel> seen = voxels_.fit([&](detail::Cell3 cell) { return !is_empty(cell, kMinMisses); });
  const double size = voxels_.voxel_size();
  detail::weigh_down_parked(seen, size, static_cast<float>(options_.parked_weight));

  if (viewpoints_ > 0) {
    const double distance = std::max(distance_, kMinDistance);
    voxels_.drop_least_seen(seen, options_.surfels_per_metre * distance, kMaxDroppedShare);
  } else {
    voxels_.drop_least_seen(seen, 0.0, kStrayShare);
  }

  // Of several surfels in a voxel, the first stays.
  const auto glimpsed = std::partition(seen.begin(), seen.end(), [&](const Surfel& surfel) {
    return voxels_.points_of(surfel) >= kPointsToReplace;
  });
  std::vector<Surfel> surfels(seen.begin(), glimpsed);
  for (const Surfel& surfel : base_.surfels()) {
    if (!is_empty(voxels_.cell_at(surfel.position), kMinMissesOfBase)) surfels.push_back(surfel);
  }
  surfels.insert(surfels.end(), glimpsed, seen.end());
  return {surfels, size};
}

void SurfaceMapBuilder::add_viewpoint(const Pose3& T_map_sensor, CloudView scan) {
  if (viewpoints_ < kDelay) {
    recent_.emplace_back();
  } else {
    for (const detail::Cell3 cell : seen_through(viewpoints_ - kDelay)) ++misses_[cell];
  }
  Viewpoint& viewpoint = recent_[viewpoints_++ % kDelay];
  viewpoint.position = T_map_sensor.translation();
  Pose3 T_level_sensor = T_map_sensor, T_map_level = Pose3::Identity();
  T_level_sensor.translation().setZero();
  T_map_level.translation() = viewpoint.position;
  transform(scan, T_level_sensor, levelled_);
  viewpoint.free_space.build(0.0, levelled_, T_map_level, scratch_);
  scans_at_viewpoint_ = 0;
}

/// The voxels, new or of the base, in which one of the recent viewpoints had no return and saw free space.
std::vector<detail::Cell3> SurfaceMapBuilder::seen_through(std::size_t number) const {
  constexpr double kRange = 25.0;  // m; farther off, a post slips between two shots
  constexpr float kMargin = 0.5F;  // m that the beams must end behind the voxel's mean
  const Viewpoint& viewpoint = recent_[number % kDelay];
  std::vector<detail::Cell3> cells;
  const auto test = [&](detail::Cell3 cell, const Vector3& mean) {
    const Eigen::Vector3f p = (mean - viewpoint.position).cast<float>();
    if (p.norm() < std::min(kRange, options_.max_range) &&
        viewpoint.free_space.count_inside(viewpoint.position, &p.x(), &p.y(), &p.z(), 1, kMargin) > 0)
      cells.push_back(cell);
  };
  voxels_.for_each_near(viewpoint.position.head<2>(), kRange,
                        [&](detail::Cell3 cell, const detail::SurfaceVoxel& voxel) {
                          if (!voxel.was_hit_from(number)) test(cell, voxels_.mean_of(cell, voxel));
                        });
  std::vector<Surfel> old;
  base_.find_within(viewpoint.position.head<2>(), kRange, old);
  for (const Surfel& surfel : old) {
    const detail::Cell3 cell = voxels_.cell_at(surfel.position);
    if (voxels_.find(cell) == nullptr) test(cell, surfel.position);
  }
  return cells;
}

}  // namespace waymark
#endif
