#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>

#include <waymark/landmarks/landmark_map.hpp>
#include <waymark/landmarks/survey_extractor.hpp>

namespace waymark {

struct SurveyFileOptions {
  SurveyExtractorOptions extractor{};
  /// What the cloud's coordinates mean. If left empty, it is the system that the file names.
  MapFrame frame{};
  /// Points that may wait in memory, at 12 bytes each. The rest wait in the system's temporary folder.
  std::size_t buffered_points = 4'000'000;
};

struct SurveyMap {
  LandmarkMap map;
  std::size_t points = 0;          ///< in the file
  std::size_t dropped_points = 0;  ///< of those, the ones that were not finite, or lay off the Earth
};

/// How far map_survey_file has come. It reads the whole file before it maps any of it.
struct SurveyProgress {
  double read = 0.0;    ///< share of the points; 0 to the last if the file does not say how many it holds
  double mapped = 0.0;  ///< share of the points whose landmarks were found
};

/// Maps a cloud file as SurveyExtractor does, in bounded memory if CloudReader streams its format.
/// Throws if the file cannot be read, its frame contradicts the given one, or the temporary folder is full.
SurveyMap map_survey_file(const std::filesystem::path& path, const SurveyFileOptions& options = {});

/// The same, calling `on_progress` after each chunk and tile. What that throws ends the work.
SurveyMap map_survey_file(const std::filesystem::path& path, const SurveyFileOptions& options,
                          const std::function<void(const SurveyProgress&)>& on_progress);

}  // namespace waymark
