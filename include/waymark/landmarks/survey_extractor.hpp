#pragma once

#include <cstddef>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/landmarks/landmark.hpp>

namespace waymark {

struct SurveyExtractorOptions {
  double min_height = 1.7;  ///< m above the ground that a landmark must reach, which leaves out parked cars
  double max_pole_radius = 0.4;  ///< m: anything thicker is no pole
  double min_wall_length = 1.0;  ///< m: anything shorter is no wall
  double tile_size = 48.0;       ///< m: the side of the squares that are worked on one at a time
};

/// The landmarks of a survey cloud, in the cloud's frame. All walls are two-sided.
struct SurveyLandmarks {
  std::vector<Landmark> landmarks;
  std::size_t dropped_points = 0;  ///< points that were not finite, or lay off the Earth
};

/// Finds the poles, corners and walls in a survey cloud, where a LandmarkExtractor finds them in a scan.
class SurveyExtractor {
 public:
  explicit SurveyExtractor(const SurveyExtractorOptions& options = {});

  /// `cloud` is in metres with z up, anywhere and in any order. For a file that is too large for memory, see
  /// map_survey_file.
  SurveyLandmarks extract(CloudView cloud) const;

 private:
  SurveyExtractorOptions options_;
};

}  // namespace waymark
