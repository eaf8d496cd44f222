#include <waymark/io/odometry_file.hpp>
#include <waymark/io/trajectory_file.hpp>
#include <waymark/landmark_io/map_file.hpp>
#include <waymark/mapping/trajectory_metrics.hpp>
#include <waymark/offline/localization.hpp>
#include <waymark/offline/tracking.hpp>

#include "cli/drive_input.hpp"
#include "cli/near.hpp"
#include "cli/progress.hpp"
#include "cli/report_page.hpp"

namespace waymark::cli {
namespace {

void report_errors(const PlanarErrors& errors, Report& report) {
  report.json.emplace_back("compared", errors.compared);
  if (errors.compared == 0) {
    report.warnings.emplace_back("no pose lies within the times of --truth");
    return;
  }
  report.json.insert(report.json.end(), {{"mean_error", errors.mean},
                                         {"rms_error", errors.rms},
                                         {"max_error", errors.max},
                                         {"mean_yaw_error", errors.mean_yaw}});
  report.summary += "\nerror of " + std::to_string(errors.compared) + " poses: mean " +
                    fixed(errors.mean, 3) + " m, RMS " + fixed(errors.rms, 3) + " m, worst " +
                    fixed(errors.max, 3) + " m; heading " + fixed(to_degrees(errors.mean_yaw), 3) +
                    " degrees";
}

void check_overlap(const std::vector<OdometrySample>& odometry, const DriveLocalization& replay,
                   Report& report) {
  constexpr double kSlack = 1.0;  // s: recorders do not start and stop together
  if (odometry.empty()) return;
  if (odometry.front().time <= replay.first_time + kSlack &&
      odometry.back().time >= replay.last_time - kSlack)
    return;
  report.warnings.push_back("the odometry runs from " + fixed(odometry.front().time, 2) + " to " +
                            fixed(odometry.back().time, 2) + " s, but the scans from " +
                            fixed(replay.first_time, 2) + " to " + fixed(replay.last_time, 2) + " s");
}

/// A doubt about a scan or two is routine, and the report page has it.
void warn_of_diagnostics(const DriveLocalization& replay, Report& report) {
  constexpr std::size_t kScansPerRoutineDoubt = 10;
  for (const auto& [diagnostic, scans] : replay.diagnostics) {
    if (scans > std::max<std::size_t>(replay.scans / kScansPerRoutineDoubt, 2))
      report.warnings.push_back("in " + std::to_string(scans) + " scans, " + to_string(diagnostic));
  }
  if (replay.poses.empty())
    report.warnings.emplace_back("no scan was found on the map; --report shows why for each");
}

Report run_localize(const Arguments& arguments) {
  const LandmarkMap map = read_landmark_map(arguments.path("--map"));
  LocalizationAids aids;
  aids.start = localizer_start_from(arguments);
  DriveReader drive = open_drive(arguments);
  if (arguments.has("--odometry")) aids.odometry = read_odometry(arguments.path("--odometry"));
  aids.imu = imu_from(arguments);
  const Trajectory truth =
      arguments.has("--truth") ? read_trajectory(arguments.path("--truth")) : Trajectory();
  std::optional<TrackTableWriter> tracks;
  OnNavigation write_tracks;
  if (arguments.has("--tracks")) {
    tracks.emplace(arguments.path("--tracks"));
    write_tracks = [&](std::size_t scan, const NavigationResult& result) {
      if (result.pose) tracks->add(scan, result.objects, result.pose->T_map_sensor);
    };
  }
  const DriveLocalization replay =
      localize_drive(drive, map, aids, *arguments.config, Progress(drive).hooks(), write_tracks);
  if (report::Page* page = current_page()) page->compare_with(truth);

  Report report;
  report.trustworthy = !replay.poses.empty();
  report.json = {{"scans", replay.scans},
                 {"matched", replay.matched},
                 {"poses", replay.poses.size()},
                 {"state", to_string(replay.state)}};
  report.summary =
      std::to_string(replay.matched) + " of " + std::to_string(replay.scans) + " scans matched; " +
      (report.trustworthy ? std::to_string(replay.poses.size()) + " poses written" : "nothing was written");
  warn_if_off_the_map(arguments, map, report);
  warn_about_capture(drive, report);
  check_overlap(aids.odometry, replay, report);
  warn_of_diagnostics(replay, report);
  if (!report.trustworthy) return report;
  if (tracks) tracks->commit();
  write_trajectory(arguments.path("--output"), replay.poses);
  if (!truth.empty()) report_errors(planar_errors(replay.poses, truth), report);
  return report;
}

}  // namespace

Command localize_command() {
  return {"localize", "Follow a drive through a map",
          with_drive_options(
              {{"DRIVE", "", Role::input, Need::required,
                "A folder of clouds, a KITTI drive or a packet capture"},
               {"--map", "MAP", Role::input, Need::required, "The map"},
               {"--output", "TUM", Role::output, Need::required,
                "The poses to write, each as it was known at its scan"},
               {"--odometry", "CSV", Role::input, Need::optional,
                "Columns time, speed and yaw_rate (default: motion from the LiDAR)"},
               {"--near", "X,Y", Role::value, Need::optional,
                "The start, good to about 10 m (default: anywhere)"},
               {"--tracks", "CSV", Role::output, Need::optional,
                "Also track objects, and write them as `track` does"},
               {"--truth", "TUM", Role::input, Need::optional, "True poses, to print the errors"}}),
          run_localize};
}

}  // namespace waymark::cli
