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

}  // namespace

DriveLocalization localize_drive(DriveReader& drive, const LandmarkMap& map, const LocalizationAids& aids,
                                 const Configuration& config, const ReplayHooks& hooks,
                                 const OnNavigation& on_result) {
  NavigatorOptions options = navigator_options(config);
  options.track_objects = on_result != nullptr;
  report::RecordingNavigator navigator(hooks.page, map, options);
  if (aids.start) navigator.start_near(*aids.start);
  DriveLocalization run;
  auto wheels = aids.odometry.begin();
  auto imu = aids.imu.begin();
  detail::for_each_scan(drive, hooks, [&](const StampedScan& sweep) {
    const double end = sweep_end(sweep);
    for (; wheels != aids.odometry.end() && wheels->time <= end; ++wheels) navigator.add_odometry(*wheels);
    for (; imu != aids.imu.end() && imu->time <= end; ++imu) navigator.add_imu(*imu);
    const NavigationResult& result = navigator.record_scan(sweep.time, sweep.scan);
    if (result.pose && (run.poses.empty() || sweep.time > run.poses.back().time))
      run.poses.push_back({sweep.time, result.pose->T_map_sensor});
    if (result.matched()) ++run.matched;
    for (const Diagnostic diagnostic : result.diagnostics) ++run.diagnostics[diagnostic];
    if (on_result) on_result(run.scans, result);
    if (run.scans++ == 0) run.first_time = sweep.time;
    run.last_time = sweep.time;
  });
  run.state = navigator.state();
  return run;
}

}  // namespace waymark
