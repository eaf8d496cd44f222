#include <waymark/config/configuration.hpp>
#include <waymark/landmark_io/exchange.hpp>
#include <waymark/velodyne_io/capture_file.hpp>

#include "cli/drive_input.hpp"
#include "cli/drive_slam.hpp"
#include "cli/map_drive.hpp"
#include "cli/map_output.hpp"
#include "cli/map_survey.hpp"
#include "cli/report_page.hpp"

namespace waymark::cli {
namespace {

/// A map, or landmarks to import; the content says which.
LandmarkMap map_of_file(const Arguments& arguments, const MapFrame& frame) {
  refuse_drive_options(arguments);
  const LandmarkFile file =
      read_landmark_file(arguments.path("INPUT"), {frame, arguments.config->landmark_import.sigma});
  if (!file.imported && arguments.has("--sigma"))
    throw Error(arguments.text("INPUT") + ": --sigma is for imported landmarks, not for a map");
  return arguments.config->updater.builder.surfaces.enabled
             ? file.map
             : LandmarkMap(file.map.landmarks(), file.map.frame());
}

Report run_map(const Arguments& arguments) {
  const std::filesystem::path output = arguments.path("--output");
  check_map_name(output);
  const MapFrame frame = frame_from(arguments);
  std::error_code ignored;
  const bool is_drive = arguments.has("--poses") || arguments.has("--update") ||
                        std::filesystem::is_directory(arguments.path("INPUT"), ignored) ||
                        velodyne::is_capture_file(arguments.path("INPUT"));

  if (arguments.has("--near") && (!arguments.has("--update") || arguments.has("--poses")))
    throw Error("--near is for --update without --poses");

  Report report;
  if (is_drive) {
    if (const auto map = map_of_drive(arguments, report)) write_map(output, *map, report);
    return report;
  }
  refuse_slam_options(arguments, "on this input");
  const LandmarkMap map =
      is_survey(arguments) ? map_of_survey(arguments, frame, report) : map_of_file(arguments, frame);
  if (report::Page* page = current_page()) page->show_map(map);
  write_map(output, map, report);
  return report;
}

}  // namespace

Command map_command() {
  return {
      "map", "Make a map from a drive or a survey cloud, or import or export one",
      with_slam_options(
          {{"INPUT", "", Role::input, Need::required,
            "A drive, a cloud, landmarks in CSV or GeoJSON, or a map"},
           {"--poses", "POSES", Role::input, Need::optional,
            "The sensor's poses, in TUM or KITTI format (default: by SLAM)"},
           {"--update", "MAP", Role::input, Need::optional, "An old map to bring up to date with the drive"},
           {"--near", "X,Y", Role::value, Need::optional,
            "Where on the old map the drive starts (default: anywhere)"},
           {"--output", "MAP", Role::output, Need::required,
            "The map to write; a name in .geojson exports it"},
           {"--crs", "CRS", Role::value, Need::optional, "The map's coordinate system, such as EPSG:32632"},
           {"--origin", "LAT,LON,HEIGHT", Role::value, Need::optional,
            "Or the place that x is east and y north of"},
           {"--no-surfaces", "", Role::flag, Need::optional, "Landmarks alone: a tenth of the size"},
           {"--sigma", "METRES", Role::value, Need::optional,
            "How exact imported landmarks are (default 0.1)"}}),
      run_map};
}

}  // namespace waymark::cli
