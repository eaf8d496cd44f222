#include "cli/map_survey.hpp"

#include <fstream>

#include <waymark/config/configuration.hpp>
#include <waymark/io/cloud_file.hpp>
#include <waymark/landmark_io/survey_file.hpp>

#include "cli/drive_input.hpp"
#include "cli/progress.hpp"
#include "cli/report_page.hpp"
#include "io/cloud_formats.hpp"
#include "io/file.hpp"
#include "io/table.hpp"
#include "landmark_io/formats.hpp"

namespace waymark::cli {
namespace {

/// The whole lines among a file's first bytes. A pipe gives none, since it can be read only once.
std::string head_of(const std::filesystem::path& path) {
  constexpr std::size_t kHeadSize = 1 << 20;
  if (std::error_code ignored; !std::filesystem::is_regular_file(path, ignored)) return {};
  std::string head(kHeadSize, '\0');
  std::ifstream file(path, std::ios::binary);
  file.read(head.data(), kHeadSize);
  head.resize(file ? head.rfind('\n') + 1 : static_cast<std::size_t>(file.gcount()));
  return head;
}

/// Landmarks may have just x, y and z too, but no cloud has so few rows, nor their other columns.
bool is_table_of_points(std::string_view head) {
  constexpr int kFewestRows = 5000;
  constexpr std::size_t kLandmarkColumn = 3;
  try {
    detail::Table table(
        head, {{{"x", "easting", "east", "points:0", "points_m_xyz:0"}, detail::Quantity::length},
               {{"y", "northing", "north", "points:1", "points_m_xyz:1"}, detail::Quantity::length},
               {{"z", "elevation", "height", "points:2", "points_m_xyz:2"}, detail::Quantity::length},
               {{"kind", "type", "radius", "sigma", "x2", "x_end"}, detail::Quantity::other, false}});
    if (table.has_header() && table.has(kLandmarkColumn)) return false;
    int rows = 0;
    while (rows < kFewestRows && table.next()) ++rows;
    return rows == kFewestRows;
  } catch (const Error&) {
    return false;  // The importer says what is wrong with it.
  }
}

/// A survey is mapped in tiles, but drawn whole, so a large one is left off the page.
void draw_survey(const std::filesystem::path& path, report::Page& page) {
  constexpr std::uintmax_t kLargestFile = 256U << 20U;
  if (std::error_code ignored; std::filesystem::file_size(path, ignored) <= kLargestFile)
    page.cloud = report::outline(read_cloud(path), report::Page::kMaxCloudPoints);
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
  if (!detail::may_be_cloud_file(path)) return false;
  const std::string head = head_of(path);
  if (detail::is_map_file(head)) return false;
  const std::string extension = detail::extension_of(path);
  if (extension != ".csv" && extension != ".tsv" && extension != ".txt") return true;
  return !arguments.has("--sigma") && is_table_of_points(head);
}

LandmarkMap map_of_survey(const Arguments& arguments, const MapFrame& frame, Report& report) {
  refuse_capture_options(arguments);
  if (arguments.has("--sigma")) throw Error("--sigma is for imported landmarks, not for a cloud");
  SurveyFileOptions options = arguments.config->survey;
  options.frame = frame;
  const SurveyMap survey = map_with_progress(arguments.path("INPUT"), options);
  report.json = {{"points", survey.points - survey.dropped_points}};
  if (report::Page* page = current_page()) draw_survey(arguments.path("INPUT"), *page);
  return survey.map;
}

}  // namespace waymark::cli
