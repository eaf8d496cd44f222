#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/landmarks/detail/landmark_merger.hpp>
#include <waymark/landmarks/landmark_map.hpp>
#include <waymark/landmarks/surface_map_builder.hpp>

namespace waymark {

struct MapBuilderOptions {
  double merge_distance = 0.3;   ///< m: sightings closer than this are one landmark
  int min_sightings = 3;         ///< scans that must have seen a landmark; a drive with fewer needs them all
  double min_persistence = 0.2;  ///< share of the nearby scans that must have seen it, 0 to 1
  SurfaceMapBuilderOptions surfaces{};
};

/// Merges the sightings (observations) of scans with known poses into a map, and drops what does not persist.
class MapBuilder {
 public:
  WAYMARK_API explicit MapBuilder(const MapBuilderOptions& options = {});

  /// Adds what one scan saw. Throws if the pose is not finite.
  WAYMARK_API void add(const Pose3& T_map_sensor, const Sightings& sightings);

  /// Adds a deskewed scan, in the sensor's frame, to the surface layer. Throws if the pose is not finite.
  void add_surfaces(const Pose3& T_map_sensor, CloudView scan) { surfaces_.add(T_map_sensor, scan); }

  /// The map of all that was added so far.
  WAYMARK_API LandmarkMap build(const MapFrame& frame = {}) const;

 private:
  static constexpr double kViewpointCell = 32.0;  // m

  /// The scans that observed one of the merger's groups.
  struct Support {
    std::size_t scans = 0;
    std::size_t last_scan = 0;
    double summed_range = 0.0;  ///< m
  };

  WAYMARK_API bool persists(std::size_t group) const;

  MapBuilderOptions options_;
  detail::LandmarkMerger merger_;
  SurfaceMapBuilder surfaces_;
  std::vector<Support> support_;  ///< by group
  detail::CellMap<std::uint64_t, std::vector<Vector2>> viewpoints_;
  Vector2 last_viewpoint_{0.0, 0.0};
  std::size_t scans_ = 0;
};

}  // namespace waymark

#if WAYMARK_DEFINES(landmarks)
namespace waymark {

MapBuilder::MapBuilder(const MapBuilderOptions& options)
    : options_(options), merger_(options.merge_distance), surfaces_(options.surfaces) {
  detail::OptionCheck("MapBuilderOptions")
      .between("merge_distance", options.merge_distance, 0.01, 5.0)
      .at_least("min_sightings", options.min_sightings, 1)
      .between("min_persistence", options.min_persistence, 0.0, 1.0);
}

void MapBuilder::add(const Pose3& T_map_sensor, const Sightings& sightings) {
  // Only a new viewpoint counts. Otherwise a pedestrian beside a waiting vehicle would become a pole.
  constexpr double kMinViewpointStep = 0.5;  // m
  constexpr double kMaxRange = 1000.0;       // m: a sighting beyond this is invalid

  if (!detail::all_finite(T_map_sensor.matrix())) throw Error("MapBuilder: the scan's pose is not finite");
  const Pose2 pose = to_pose2(T_map_sensor);
  if (scans_ > 0 && (pose.translation() - last_viewpoint_).norm() < kMinViewpointStep) return;
  last_viewpoint_ = pose.translation();
  viewpoints_[detail::cell_key(detail::cell_of(pose.x, kViewpointCell),
                               detail::cell_of(pose.y, kViewpointCell))]
      .push_back(last_viewpoint_);
  ++scans_;

  for (const Landmark& sighting : sightings.landmarks) {
    const double range = sighting.position.norm();
    if (!detail::is_less(range + sighting.length, kMaxRange) ||
        !detail::is_less(0.0, sighting.covariance.determinant()))
      continue;
    Landmark in_map = transformed(pose, sighting);
    in_map.elevation += T_map_sensor(2, 3);
    const std::size_t group = merger_.add(in_map);
    support_.resize(merger_.groups().size());
    Support& support = support_[group];
    if (std::exchange(support.last_scan, scans_) == scans_) continue;
    ++support.scans;
    support.summed_range += range;
  }
}

LandmarkMap MapBuilder::build(const MapFrame& frame) const {
  std::vector<Landmark> kept;
  for (std::size_t group = 0; group < support_.size(); ++group) {
    if (!persists(group)) continue;
    kept.push_back(merger_.groups()[group].result());
    kept.back().sightings = static_cast<std::uint32_t>(support_[group].scans);
  }
  // Groups that began apart, from noisy far observations, may have converged on the same landmark.
  std::stable_sort(kept.begin(), kept.end(),
                   [](const auto& a, const auto& b) { return a.sightings > b.sightings; });
  detail::LandmarkMerger distinct(options_.merge_distance);
  for (const Landmark& landmark : kept) distinct.add(landmark);
  kept.clear();
  for (const auto& group : distinct.groups()) kept.push_back(group.result());
  return LandmarkMap(std::move(kept), frame, surfaces_.build());
}

/// Compares the scans that observed the group with those that could have: all that were about as near.
bool MapBuilder::persists(std::size_t group) const {
  // These widen "as near", so that what was seen only in passing, such as a pedestrian, has enough misses.
  constexpr double kRangeMargin = 6.0;  // m beyond the mean range of the observations
  constexpr double kMinRadius = 16.0;   // m

  const Support& support = support_[group];
  if (support.scans < std::min(static_cast<std::size_t>(options_.min_sightings), scans_)) return false;
  const auto observed = static_cast<double>(support.scans);
  const double radius = std::max(support.summed_range / observed + kRangeMargin, kMinRadius);
  const Vector2& position = merger_.groups()[group].mean().position;
  std::size_t nearby = 0;
  detail::for_cells_in_box(position, Vector2::Constant(radius), kViewpointCell, [&](std::uint64_t key) {
    const std::vector<Vector2>* listed = viewpoints_.find(key);
    if (listed == nullptr) return;
    for (const Vector2& viewpoint : *listed)
      nearby += static_cast<std::size_t>((viewpoint - position).norm() <= radius);
  });
  return observed >= options_.min_persistence * static_cast<double>(nearby);
}

}  // namespace waymark
#endif
