#pragma once

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/landmarks/landmark.hpp>

namespace waymark {

struct LandmarkExtractorOptions {
  double max_range = 50.0;  ///< m: landmarks farther away are ignored
  double min_height = 1.7;  ///< m above the ground that a landmark must reach, which leaves out parked cars
  double max_pole_radius = 0.4;  ///< m: anything thicker is no pole
  double min_wall_length = 1.0;  ///< m: anything shorter is no wall
  double range_noise = 0.02;     ///< m: standard deviation of the sensor's ranges
};

/// Finds the poles, corners and walls in a scan (section III-A of the localization paper).
class LandmarkExtractor {
 public:
  explicit LandmarkExtractor(const LandmarkExtractorOptions& options = {});

  /// `scan` is one deskewed sweep in the sensor's frame. The result lasts until the next call.
  const Sightings& extract(CloudView scan);

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
