#include <algorithm>
#include <utility>

#include <waymark/offline/localization.hpp>
#include <waymark/report/recorders.hpp>

#include "offline/passes.hpp"

namespace waymark {
namespace {

/// When the last point was measured, which is when a vehicle would have the sweep.
double sweep_end(const StampedScan& sweep) {
  float latest = 0.0F;
  if (sweep.scan.fields.time) {
    for (const ScanPoint& point : sweep.scan) latest = std::max(latest, point.time);
  }
  return sweep.time + latest;
}

/// Gives the localizer its motion from LiDAR odometry, where there are no wheels.
class LidarMotionFeed {
 public:
  explicit LidarMotionFeed(const LidarOdometryOptions& options) : odometry_(options) {}

  /// Tells the localizer of the step to this sweep, and returns the cloud to localize.
  const Scan& feed(const StampedScan& sweep, report::RecordingLocalizer& localizer) {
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

}  // namespace

DriveLocalization localize_drive(DriveReader& drive, const LandmarkMap& map, const LocalizationAids& aids,
                                 const Configuration& config, const ReplayHooks& hooks) {
  report::RecordingLocalizer localizer(hooks.page, map, config.localizer, config.extractor, config.matcher);
  if (aids.start) localizer.start_near(*aids.start);
  LidarMotionFeed lidar(config.lidar_odometry);
  DriveLocalization run;
  auto sample = aids.odometry.begin();
  detail::for_each_scan(drive, hooks, [&](const StampedScan& sweep) {
    for (const double end = sweep_end(sweep); sample != aids.odometry.end() && sample->time <= end; ++sample)
      localizer.add_odometry(*sample);
    const Scan& scan = aids.odometry.empty() ? lidar.feed(sweep, localizer) : sweep.scan;
    const LocalizationResult& result = localizer.record_scan(sweep.time, scan);
    if (result.pose && result.outcome != ScanOutcome::bad_time)
      run.poses.push_back({sweep.time, to_pose3(*result.pose)});
    if (result.matched()) ++run.matched;
    if (run.scans++ == 0) run.first_time = sweep.time;
    run.last_time = sweep.time;
  });
  run.state = localizer.state();
  return run;
}

}  // namespace waymark
