#include <algorithm>
#include <utility>

#include <waymark/config/configuration.hpp>
#include <waymark/io/odometry_file.hpp>
#include <waymark/io/trajectory_file.hpp>
#include <waymark/landmark_io/map_file.hpp>
#include <waymark/localization/localizer.hpp>
#include <waymark/registration/lidar_odometry.hpp>

#include "cli/drive_input.hpp"
#include "cli/near.hpp"
#include "cli/progress.hpp"
#include "cli/report_page.hpp"

namespace waymark::cli {
namespace {

using report::RecordingLocalizer;

RecordingLocalizer localizer_from(const Arguments& arguments) {
  const Configuration& config = *arguments.config;
  RecordingLocalizer localizer(current_page(), read_landmark_map(arguments.path("--map")), config.localizer,
                               config.extractor, config.matcher);
  if (const auto near = near_from(arguments)) localizer.start_near(*near);
  return localizer;
}

/// When the last point was measured, which is when a vehicle would have the sweep.
double end_of(const StampedScan& sweep) {
  float latest = 0.0F;
  if (sweep.scan.fields.time) {
    for (const ScanPoint& point : sweep.scan) latest = std::max(latest, point.time);
  }
  return sweep.time + latest;
}

/// Stands in for the wheels.
class LidarWheels {
 public:
  explicit LidarWheels(const LidarOdometryOptions& options) : odometry_(options) {}

  /// Tells the localizer of the step to this sweep, and returns the cloud to localize.
  const Scan& feed(const StampedScan& sweep, RecordingLocalizer& localizer) {
    if (sweep.time <= last_time_) odometry_.reset();
    const double from = std::exchange(last_time_, sweep.time);
    const LidarOdometryResult& step = odometry_.add_scan(sweep.time, sweep.scan);
    if (!step.tracking()) return sweep.scan;
    localizer.add_motion(from, sweep.time, step.T_previous_sensor, step.covariance);
    return odometry_.deskewed();
  }

 private:
  LidarOdometry odometry_;
  double last_time_ = -INFINITY;
};

struct Replay {
  Trajectory poses;
  std::size_t scans = 0;
  std::size_t matched = 0;
  double first_time = 0.0;
  double last_time = 0.0;
};

/// Feeds the localizer in the order in which a vehicle would, so that no pose knows of the future.
Replay replay_drive(Drive& drive, LidarWheels lidar, const std::vector<OdometrySample>& odometry,
                    RecordingLocalizer& localizer) {
  Replay replay;
  Progress progress(drive);
  auto sample = odometry.begin();
  for (StampedScan sweep; drive.next(sweep); progress.advance()) {
    for (const double end = end_of(sweep); sample != odometry.end() && sample->time <= end; ++sample) {
      localizer.add_odometry(*sample);
    }
    const Scan& scan = odometry.empty() ? lidar.feed(sweep, localizer) : sweep.scan;
    const LocalizationResult& result = localizer.record_scan(sweep.time, scan);
    if (result.pose && result.outcome != ScanOutcome::bad_time)
      replay.poses.push_back({sweep.time, to_pose3(*result.pose)});
    if (result.matched()) ++replay.matched;
    if (replay.scans++ == 0) replay.first_time = sweep.time;
    replay.last_time = sweep.time;
  }
  return replay;
}

void report_errors(const Trajectory& poses, const Trajectory& truth, Report& report) {
  std::size_t compared = 0;
  double sum = 0.0;
  double squares = 0.0;
  double worst = 0.0;
  double yaw_sum = 0.0;
  for (const StampedPose& pose : poses) {
    const auto true_pose = truth.pose_at(pose.time);
    if (!true_pose) continue;
    const Pose2 error = to_pose2(*true_pose).inverse() * to_pose2(pose.T_world_sensor);
    const double distance = error.translation().norm();
    ++compared;
    sum += distance;
    squares += distance * distance;
    worst = std::max(worst, distance);
    yaw_sum += std::abs(error.yaw);
  }
  report.json.emplace_back("compared", compared);
  if (compared == 0) {
    report.warnings.emplace_back("no pose lies within the times of --truth");
    return;
  }
  const auto count = static_cast<double>(compared);
  const double rms = std::sqrt(squares / count);
  report.json.insert(report.json.end(), {{"mean_error", sum / count},
                                         {"rms_error", rms},
                                         {"max_error", worst},
                                         {"mean_yaw_error", yaw_sum / count}});
  report.summary += "\nerror of " + std::to_string(compared) + " poses: mean " + fixed(sum / count, 3) +
                    " m, RMS " + fixed(rms, 3) + " m, worst " + fixed(worst, 3) + " m; heading " +
                    fixed(to_degrees(yaw_sum / count), 3) + " degrees";
}

void check_overlap(const std::vector<OdometrySample>& odometry, const Replay& replay, Report& report) {
  constexpr double kSlack = 1.0;  // s: recorders do not start and stop together
  if (odometry.empty()) return;
  if (odometry.front().time <= replay.first_time + kSlack &&
      odometry.back().time >= replay.last_time - kSlack)
    return;
  report.warnings.push_back("the odometry runs from " + fixed(odometry.front().time, 2) + " to " +
                            fixed(odometry.back().time, 2) + " s, but the scans from " +
                            fixed(replay.first_time, 2) + " to " + fixed(replay.last_time, 2) + " s");
}

Report run_localize(const Arguments& arguments) {
  RecordingLocalizer localizer = localizer_from(arguments);
  Drive drive = open_drive(arguments);
  const auto odometry = arguments.has("--odometry") ? read_odometry(arguments.path("--odometry"))
                                                    : std::vector<OdometrySample>();
  const Trajectory truth =
      arguments.has("--truth") ? read_trajectory(arguments.path("--truth")) : Trajectory();
  const Replay replay =
      replay_drive(drive, LidarWheels(arguments.config->lidar_odometry), odometry, localizer);
  if (report::Page* page = current_page()) page->compare_with(truth);

  Report report;
  report.trustworthy = !replay.poses.empty();
  report.json = {{"scans", replay.scans},
                 {"matched", replay.matched},
                 {"poses", replay.poses.size()},
                 {"state", to_string(localizer.state())}};
  report.summary =
      std::to_string(replay.matched) + " of " + std::to_string(replay.scans) + " scans matched; " +
      (report.trustworthy ? std::to_string(replay.poses.size()) + " poses written" : "nothing was written");
  warn_if_off_the_map(arguments, localizer.map(), report);
  warn_about_capture(drive, report);
  check_overlap(odometry, replay, report);
  if (!report.trustworthy) return report;
  write_trajectory(arguments.path("--output"), replay.poses);
  if (!truth.empty()) report_errors(replay.poses, truth, report);
  return report;
}

}  // namespace

Command localize_command() {
  return {"localize", "Follow a drive through a landmark map",
          with_capture_options(
              {{"DRIVE", "", Role::input, Need::required,
                "A folder of clouds, a KITTI drive or a packet capture"},
               {"--map", "MAP", Role::input, Need::required, "The landmark map"},
               {"--output", "TUM", Role::output, Need::required,
                "The poses to write, each as it was known at its scan"},
               {"--odometry", "CSV", Role::input, Need::optional,
                "Columns time, speed and yaw_rate (default: motion from the LiDAR)"},
               {"--near", "X,Y", Role::value, Need::optional,
                "The start, good to about 10 m (default: anywhere)"},
               {"--mount", "X,Y,YAW", Role::value, Need::optional,
                "The sensor from the rear axle's middle, in m and rad"},
               {"--truth", "TUM", Role::input, Need::optional, "True poses, to print the errors"}}),
          run_localize};
}

}  // namespace waymark::cli
