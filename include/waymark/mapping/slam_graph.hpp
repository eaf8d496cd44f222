#pragma once

#include <vector>

#include <waymark/core/measurements.hpp>
#include <waymark/landmarks/map_builder.hpp>
#include <waymark/mapping/keyframes.hpp>

namespace waymark {

/// What is known of a drive beside its keyframes. Samples and fixes may be in any order; those that Slam
/// would refuse are ignored.
struct SlamMeasurements {
  std::vector<LoopClosure> closures;
  std::vector<OdometrySample> wheels;
  std::vector<GnssFix> fixes;
  MapFrame gnss_frame;  ///< becomes the map's frame if the result is georeferenced
};

struct SlamGraphOptions {
  Vector3 antenna = Vector3::Zero();  ///< m, where the GNSS antenna is in the sensor's frame
  bool level = false;           ///< without GNSS: tilt the first scan's frame so that z points straight up
  MapBuilderOptions builder{};  ///< how sightings become the map; its scans are the keyframes
};

/// Finds the poses and landmarks that fit everything best (section III-B of the localization paper).
/// Closures pass through `check_loop_closures` first.
SlamResult solve_slam_graph(const KeyframeLog& log, const SlamMeasurements& measurements,
                            const SlamGraphOptions& options = {});

}  // namespace waymark
