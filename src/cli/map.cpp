#include <waymark/filter/deskew.hpp>
#include <waymark/landmarks/extractor.hpp>
#include <waymark/landmarks/map_builder.hpp>
#include <waymark/velodyne/capture_file.hpp>

#include "cli/drive_input.hpp"
#include "cli/map_output.hpp"
#include "cli/progress.hpp"
#include "cli/scan_poses.hpp"
#include "io/file.hpp"
#include "landmark_io/formats.hpp"
#include "landmark_io/projection.hpp"

namespace waymark::cli {
namespace {

LandmarkMap map_of_drive(const Arguments& arguments, const MapFrame& frame, Report& report) {
  DriveReader drive = open_drive(arguments, "INPUT");
  if (arguments.has("--sigma")) throw Error("--sigma is for imported landmarks, not for a drive");
  ScanPoses poses = arguments.has("--poses") ? ScanPoses(arguments.path("--poses"), arguments.path("INPUT"))
                                             : ScanPoses(drive.read_poses(), arguments.text("INPUT"));
  LandmarkExtractor extractor;
  MapBuilder builder;
  Progress progress(drive.scan_count());
  for (StampedScan sweep; drive.next(sweep);) {
    progress.advance();
    const auto motion = poses.next(sweep.time);
    if (!motion) continue;
    if (sweep.scan.fields.time) deskew(sweep.scan, motion->twist, sweep.scan);
    builder.add(motion->T_world_sensor, extractor.extract(sweep.scan));
  }
  warn_about_capture(drive, report);
  if (const auto warning = poses.finish()) report.warnings.push_back(*warning);
  report.json = {{"scans", poses.scans()}, {"scans_used", poses.scans_with_pose()}};
  return builder.build(frame);
}

/// A map, or landmarks to import; the content says which.
LandmarkMap map_of_file(const Arguments& arguments, const MapFrame& frame) {
  refuse_capture_options(arguments);
  LandmarkImportOptions options{frame};
  if (arguments.has("--sigma")) options.sigma = arguments.numbers("--sigma", "METRES")[0];
  if (options.sigma <= 0.0) throw Error("--sigma must be positive");
  return detail::parse_file(arguments.path("INPUT"), [&](std::string_view bytes) {
    if (!detail::is_map_file(bytes)) return detail::parse_landmarks(bytes, options);
    if (arguments.has("--sigma")) throw Error("--sigma is for imported landmarks, not for a map");
    const LandmarkMap map = detail::parse_map_file(bytes);
    return LandmarkMap(map.landmarks(), detail::agreed_frame(map.frame(), frame));
  });
}

Report run_map(const Arguments& arguments) {
  const std::filesystem::path output = arguments.path("--output");
  check_map_name(output);
  const MapFrame frame = frame_from(arguments);
  std::error_code ignored;
  const bool is_drive = arguments.has("--poses") ||
                        std::filesystem::is_directory(arguments.path("INPUT"), ignored) ||
                        velodyne::is_capture_file(arguments.path("INPUT"));

  Report report;
  const LandmarkMap map = is_drive ? map_of_drive(arguments, frame, report) : map_of_file(arguments, frame);
  write_map(output, map, report);
  return report;
}

}  // namespace

Command map_command() {
  return {
      "map", "Make a landmark map from a drive, or import or export one",
      with_capture_options(
          {{"INPUT", "", Role::input, Need::required, "A drive, landmarks in CSV or GeoJSON, or a map"},
           {"--poses", "POSES", Role::input, Need::optional, "The sensor's poses, in TUM or KITTI format"},
           {"--output", "MAP", Role::output, Need::required,
            "The map to write; a name in .geojson exports it"},
           {"--crs", "CRS", Role::value, Need::optional, "The map's coordinate system, such as EPSG:32632"},
           {"--origin", "LAT,LON,HEIGHT", Role::value, Need::optional,
            "Or the place that x is east and y north of"},
           {"--sigma", "METRES", Role::value, Need::optional,
            "How exact imported landmarks are (default 0.1)"}}),
      run_map};
}

}  // namespace waymark::cli
