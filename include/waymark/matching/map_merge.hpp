#pragma once

#include <cstddef>
#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/landmarks/map_update.hpp>
#include <waymark/matching/map_alignment.hpp>

namespace waymark {

struct MapMergeOptions {
  double merge_distance = MapBuilderOptions().merge_distance;  ///< m: closer landmarks become one
  /// m that maps in one frame may be off each other. A fit that moves one farther is a street that looks
  /// alike.
  double max_frame_error = 30.0;
};

struct MapToMerge {
  LandmarkMap map;
  bool in_base_frame = false;  ///< its coordinates are the base map's, give or take the error of GNSS
};

/// How one map went into the result.
struct MapMergeStep {
  std::size_t index = 0;     ///< among the maps that were given
  MapAlignment alignment{};  ///< unless it is accepted, the map was taken where it lay
  /// It was taken where it lay although it resembles the others, so shared landmarks may be doubled.
  bool doubtful = false;
  std::size_t confirmed = 0;  ///< landmarks that it shares with the maps before it
  std::size_t added = 0;      ///< its other landmarks
};

struct MapMerge {
  LandmarkMap map;                  ///< in the base map's frame
  std::vector<MapMergeStep> steps;  ///< in the order of merging
  std::vector<std::size_t>
      left_out;  ///< indices of maps in other frames that share no street with the result
};

/// Merges any number of maps into `base`, in whatever order connects them. Each is fitted to the streets that
/// it shares with those already merged. Only when none fits is one in the base's frame taken where it lies.
WAYMARK_API MapMerge align_and_merge_maps(const LandmarkMap& base, const std::vector<MapToMerge>& others,
                                          const MapMergeOptions& options = {});

}  // namespace waymark

#if WAYMARK_DEFINES(matching)
#include <algorithm>
#include <numeric>
#include <optional>

#include <waymark/core/detail/option_check.hpp>

namespace waymark {
namespace detail {

/// How far an alignment moves the centroid of a map, in metres.
inline double centroid_shift(const LandmarkMap& map, const Pose3& T_base_map) {
  Vector2 centroid = Vector2::Zero();
  for (const Landmark& landmark : map.landmarks()) centroid += landmark.position;
  centroid /= static_cast<double>(map.size());
  return (to_pose2(T_base_map) * centroid - centroid).norm();
}

/// The first waiting map that fits the result so far, or else the first that is in its frame.
inline std::optional<MapMergeStep> next_merge_step(const MapMerge& merge,
                                                   const std::vector<MapToMerge>& others,
                                                   double max_frame_error) {
  std::optional<MapMergeStep> unfitted;
  for (const std::size_t index : merge.left_out) {
    const MapToMerge& other = others[index];
    const MapAlignment alignment = align_maps(other.map, merge.map);
    if (alignment.accepted() &&
        (!other.in_base_frame || centroid_shift(other.map, alignment.T_target_source) <= max_frame_error))
      return MapMergeStep{index, alignment};
    if (other.in_base_frame && !unfitted)
      unfitted = MapMergeStep{index, MapAlignment(), alignment.status != MatchStatus::no_match};
  }
  return unfitted;
}

}  // namespace detail

MapMerge align_and_merge_maps(const LandmarkMap& base, const std::vector<MapToMerge>& others,
                              const MapMergeOptions& options) {
  detail::OptionCheck("MapMergeOptions")
      .positive("merge_distance", options.merge_distance)
      .at_least("max_frame_error", options.max_frame_error, 0.0);
  MapMerge merge{base, {}, std::vector<std::size_t>(others.size())};
  std::iota(merge.left_out.begin(), merge.left_out.end(), std::size_t{0});
  while (auto step = detail::next_merge_step(merge, others, options.max_frame_error)) {
    const MapUpdate update = merge_maps(merge.map, others[step->index].map, step->alignment.T_target_source,
                                        options.merge_distance);
    step->confirmed = update.confirmed;
    step->added = update.added;
    merge.map = update.map;
    merge.steps.push_back(*step);
    merge.left_out.erase(std::find(merge.left_out.begin(), merge.left_out.end(), step->index));
  }
  return merge;
}

}  // namespace waymark
#endif
