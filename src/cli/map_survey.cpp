#include "cli/map_survey.hpp"

#include <waymark/config/configuration.hpp>
#include <waymark/io/cloud_file.hpp>
#include <waymark/landmark_io/survey_file.hpp>
#include <waymark/offline/file_kind.hpp>

#include "cli/drive_input.hpp"
#include "cli/progress.hpp"
#include "cli/report_page.hpp"

namespace waymark::cli {
namespace {

/// A survey is mapped in tiles, but drawn whole, so a large one is left off the page.
void draw_survey(const std::filesystem::path& path, report::Page& page) {
  constexpr std::uintmax_t kLargestFile = 256U << 20U;
  if (std::error_code ignored; std::filesystem::file_size(path, ignored) <= kLargestFile)
    page.show_cloud(read_cloud(path));
}

SurveyMap map_with_progress(const std::filesystem::path& path, const SurveyFileOptions& options) {
  StatusLine status("reading the cloud");
  Pace reading;
  Pace mapping;
  return map_survey_file(path, options, [&](const SurveyProgress& progress) {
    if (progress.mapped > 0.0) {
      if (mapping.due()) status.show("finding landmarks" + mapping.outlook(progress.mapped));
      return;
    }
    mapping = Pace();
    if (reading.due()) status.show("reading the cloud" + reading.outlook(progress.read));
  });
}

}  // namespace

bool is_survey(const Arguments& arguments) {
  const std::filesystem::path path = arguments.path("INPUT");
  if (arguments.has("--sigma") && has_extension(path, {".csv", ".tsv", ".txt"})) return false;
  return is_survey_file(path);
}

LandmarkMap map_of_survey(const Arguments& arguments, const MapFrame& frame, Report& report) {
  refuse_drive_options(arguments);
  if (arguments.has("--sigma")) throw Error("--sigma is for imported landmarks, not for a cloud");
  SurveyFileOptions options = arguments.config->survey;
  options.frame = frame;
  options.extractor.surfaces = arguments.config->updater.builder.surfaces;
  const SurveyMap survey = map_with_progress(arguments.path("INPUT"), options);
  report.json = {{"points", survey.points - survey.dropped_points}};
  if (report::Page* page = current_page()) draw_survey(arguments.path("INPUT"), *page);
  return survey.map;
}

}  // namespace waymark::cli
