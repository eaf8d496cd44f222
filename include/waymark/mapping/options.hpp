#pragma once

#include <waymark/core/algebra.hpp>
#include <waymark/landmarks/map_builder.hpp>
#include <waymark/matching/cluster_match.hpp>

namespace waymark {

struct SlamOptions {
  double keyframe_distance = 2.0;     ///< m between the scans whose landmarks are kept
  Vector3 antenna = Vector3::Zero();  ///< m, where the GNSS antenna is in the sensor's frame
  bool level = false;           ///< without GNSS: tilt the first scan's frame so that z points straight up
  bool close_loops = true;      ///< whether to look for places that were seen before
  int threads = 1;              ///< for the default odometry; the result is the same with any number
  MapBuilderOptions builder{};  ///< how sightings become the map; its scans are the keyframes
  ClusterMatcherOptions matcher{};  ///< for the default loop detector, and to check every closure
  double min_loop_length = 80.0;    ///< m of driving; the default loop detector looks for no shorter loop
};

}  // namespace waymark
