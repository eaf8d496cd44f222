#include "cli/drive_slam.hpp"

#include <waymark/gnss/gnss_log.hpp>
#include <waymark/io/odometry_file.hpp>
#include <waymark/landmark_io/projection.hpp>
#include <waymark/mapping/trajectory_metrics.hpp>
#include <waymark/offline/mapping.hpp>

#include "cli/drive_input.hpp"
#include "cli/map_output.hpp"
#include "cli/progress.hpp"
#include "cli/up_input.hpp"

namespace waymark::cli {
namespace {

std::vector<Parameter> slam_options() {
  return {{"--gnss", "CSV", Role::input, Need::optional,
           "Columns time, latitude and longitude; or the word drive, for its own OXTS or NMEA"},
          {"--antenna", "X,Y,Z", Role::value, Need::optional, "The GNSS antenna in the sensor's frame"},
          {"--odometry", "CSV", Role::input, Need::optional, "Columns time, speed and yaw_rate"}};
}

bool wants_own_fixes(const Arguments& arguments) {
  return arguments.has("--gnss") && arguments.text("--gnss") == "drive";
}

GnssLog fixes_from(const Arguments& arguments, const std::string& name, const DriveReader& drive) {
  const GnssLogOptions options{frame_from(arguments), arguments.config->gnss.sigma};
  if (!arguments.has("--gnss")) {
    if (!is_local(options.frame))
      throw Error("--crs and --origin need --gnss: SLAM alone cannot know where on Earth the drive is");
    if (arguments.has("--antenna")) throw Error("--antenna needs --gnss");
    return {};
  }
  const std::string& source = arguments.text(wants_own_fixes(arguments) ? name : "--gnss");
  GnssLog log = wants_own_fixes(arguments) && !drive.capture_status()
                    ? to_gnss_log(drive.read_ins_records(), options)
                    : read_gnss(source, options);
  if (log.fixes.empty()) throw Error(source + ": holds no GNSS fix");
  return log;
}

template <class Series>
std::string time_span(const Series& series) {
  return "from " + fixed(series.front().time, 2) + " to " + fixed(series.back().time, 2) + " s";
}

template <class Series>
void warn_of_other_clock(const std::string& what, const Series& series, const Trajectory& poses,
                         Report& report) {
  if (series.empty() || poses.empty()) return;
  if (series.front().time <= poses.back().time && series.back().time >= poses.front().time) return;
  report.warnings.push_back(what + " runs " + time_span(series) + ", but the scans " + time_span(poses));
}

void describe_slam(const SlamResult& result, Report& report) {
  const Trajectory& poses = result.trajectory;
  const double length = path_length(poses);
  report.trustworthy = result.solved();
  report.json = {{"scans", poses.size()},
                 {"status", to_string(result.status)},
                 {"length", length},
                 {"closures", result.closures.size()},
                 {"rejected_closures", result.rejected_closures.size()},
                 {"pieces", result.pieces.size()},
                 {"georeferenced", result.georeference.valid}};
  report.summary =
      std::to_string(poses.size()) + " scans over " + fixed(length, 1) + " m, loop closures " +
      std::to_string(result.closures.size()) + ": " +
      (result.status == SlamStatus::no_scans ? "none has enough points in range" : to_string(result.status));
  for (const DrivePiece& piece : result.pieces) {
    if (piece.placed) continue;
    report.warnings.push_back("nothing ties scans " + std::to_string(piece.first_scan) + " to " +
                              std::to_string(piece.first_scan + piece.scans - 1) + " to the rest");
  }
}

void describe_georeference(const Georeference& fit, const GnssLog& log, Report& report) {
  report.json.insert(report.json.end(), {{"fixes_used", fit.fixes_used},
                                         {"fixes_rejected", fit.fixes_rejected},
                                         {"outages", log.outages},
                                         {"gnss_rms", fit.valid ? fit.rms : JsonText()}});
  report.trustworthy &= fit.valid;
  report.summary += fit.valid
                        ? "\n" + std::to_string(fit.fixes_used) + " of " + std::to_string(log.fixes.size()) +
                              " fixes fit, to " + fixed(fit.rms, 2) + " m RMS"
                        : "\nthe fixes within the drive are too few or too close together to place it";
}

}  // namespace

std::vector<Parameter> with_slam_options(std::vector<Parameter> parameters) {
  for (Parameter& option : slam_options()) parameters.push_back(std::move(option));
  return with_drive_options(std::move(parameters));
}

void refuse_slam_options(const Arguments& arguments, const std::string& where) {
  for (const Parameter& option : slam_options()) {
    if (arguments.has(option.name)) throw Error(option.name + " is for SLAM, which is not run " + where);
  }
}

SlamResult solve_drive(const Arguments& arguments, const std::string& name, Report& report, bool level) {
  DriveReader drive = open_drive(arguments, name);
  SlamAids aids{fixes_from(arguments, name, drive)};
  if (arguments.has("--odometry")) aids.odometry = read_odometry(arguments.path("--odometry"));
  Configuration config = config_with_up(arguments, name, report);
  config.slam.level |= level;
  if (!config.slam_antenna && wants_own_fixes(arguments))
    config.slam_antenna = Vector3(drive.read_T_sensor_imu().value_or(Pose3::Identity()).translation());
  auto [result, scans_out_of_order] = slam_drive(drive, aids, config, Progress(drive).hooks());

  describe_slam(result, report);
  if (!aids.gnss.fixes.empty()) describe_georeference(result.georeference, aids.gnss, report);
  warn_about_capture(drive, report);
  warn_about_time_order(drive, scans_out_of_order, report);
  warn_of_other_clock("the GNSS", aids.gnss.fixes, result.trajectory, report);
  warn_of_other_clock("the odometry", aids.odometry, result.trajectory, report);
  if (!report.trustworthy) report.summary += "; nothing was written";
  return std::move(result);
}

}  // namespace waymark::cli
