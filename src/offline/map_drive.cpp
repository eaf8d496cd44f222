#include <waymark/filter/voxel_filter.hpp>
#include <waymark/landmarks/leveller.hpp>
#include <waymark/offline/mapping.hpp>
#include <waymark/registration/surface_matcher.hpp>
#include <waymark/report/recorders.hpp>

#include "offline/passes.hpp"

namespace waymark {
namespace {

/// Extracts each posed scan's landmarks for `add(T_map_sensor, scan, sightings)`, and records the scan.
/// Pose and scan are those of an upright sensor in the same place.
template <class Add>
report::MappingRecorder extract_along(DriveReader& drive, ScanPoses& poses, const Configuration& config,
                                      const ReplayHooks& hooks, const Add& add) {
  LandmarkExtractor extractor(config.extractor);
  Leveller leveller;
  report::MappingRecorder recorder(hooks.page);
  detail::for_each_posed_scan(drive, poses, hooks, [&](const Pose3& T_map_sensor, const StampedScan& sweep) {
    const report::Stopwatch watch;
    const Scan scan = to_scan(leveller.level(sweep.scan, T_map_sensor.linear().row(2)));
    const Pose3 T_map_level = T_map_sensor * leveller.T_sensor_level();
    const Sightings& sightings = extractor.extract(scan);
    add(T_map_level, scan, sightings);
    recorder.add(sweep.time, scan, sightings, T_map_level, watch.milliseconds());
  });
  return recorder;
}

}  // namespace

LandmarkMap map_drive(DriveReader& drive, ScanPoses& poses, const MapFrame& frame,
                      const Configuration& config, const ReplayHooks& hooks) {
  MapBuilder builder(config.updater.builder);
  const auto add = [&](const Pose3& pose, const Scan& scan, const Sightings& seen) {
    builder.add(pose, seen);
    builder.add_surfaces(pose, scan);
  };
  report::MappingRecorder recorder = extract_along(drive, poses, config, hooks, add);
  LandmarkMap map = builder.build(frame);
  recorder.finish(map);
  return map;
}

MapUpdate update_map(DriveReader& drive, ScanPoses& poses, const LandmarkMap& map,
                     const Configuration& config, const ReplayHooks& hooks) {
  MapUpdater updater(map, config.updater);
  const auto add = [&](const Pose3& pose, const Scan& scan, const Sightings& seen) {
    updater.add(pose, scan, seen);
  };
  report::MappingRecorder recorder = extract_along(drive, poses, config, hooks, add);
  MapUpdate update = updater.build();
  recorder.finish(map, update);
  return update;
}

Cloud merge_scans(DriveReader& drive, ScanPoses& poses, const Configuration& config,
                  const ReplayHooks& hooks) {
  VoxelFilter filter({config.cloud_voxel});
  Cloud merged;
  std::size_t thinned = 0;
  const auto thin = [&] {
    merged = filter.filter(merged).cloud;
    thinned = merged.size();
  };
  const auto add = [&](const Pose3& T_world_sensor, const StampedScan& sweep) {
    for (const ScanPoint& point : sweep.scan) {
      const Vector3 place = T_world_sensor * Vector3(point.x, point.y, point.z);
      merged.points.push_back({place.x(), place.y(), place.z()});
    }
    if (merged.size() > 2 * thinned) thin();
  };
  detail::for_each_posed_scan(drive, poses, {nullptr, hooks.after_scan}, add);
  thin();
  return merged;
}

DriveSlam slam_drive(DriveReader& drive, const SlamAids& aids, const Configuration& config,
                     const ReplayHooks& hooks) {
  SlamOptions options = config.slam;
  options.builder = config.updater.builder;
  options.antenna = config.slam_antenna.value_or(options.antenna);
  Slam slam(options, LidarOdometry(config.lidar_odometry), LandmarkExtractor(config.extractor));
  for (const GnssFix& fix : aids.gnss.fixes) slam.add_gnss(fix);
  for (const OdometrySample& sample : aids.odometry) slam.add_odometry(sample);
  report::MappingRecorder recorder(hooks.page, config.extractor);
  const auto add = [&](std::size_t, const StampedScan& sweep) {
    const report::Stopwatch watch;
    slam.add_scan(sweep.time, sweep.scan);
    recorder.add_raw(sweep.time, sweep.scan, slam.last_odometry(), watch.milliseconds());
  };
  const std::size_t skipped = detail::for_each_scan_in_order(drive, hooks, add);
  if (hooks.before_solve) hooks.before_solve();
  DriveSlam solved{slam.solve(aids.gnss.frame), skipped};
  recorder.finish(solved.result);
  return solved;
}

std::vector<TrajectoryAnchor> find_anchors(DriveReader& drive, const Trajectory& trajectory,
                                           const LandmarkMap& map, const std::optional<Vector2>& start,
                                           const Configuration& config, const ReplayHooks& hooks) {
  constexpr int kSamplesPerScan = 5;  // of odometry: 50 Hz at 10 scans a second, as wheels give it
  ScanPoses poses(trajectory);
  report::RecordingLocalizer localizer(hooks.page, map, config.localizer, config.extractor, config.matcher);
  if (start) localizer.start_near(*start);
  SurfaceMatcher surfaces(map.surfaces());
  VoxelFilter thinner;
  std::vector<TrajectoryAnchor> anchors;
  double last_time = trajectory.front().time;
  Leveller leveller;
  const auto add = [&](const Pose3& T_drive_sensor, const StampedScan& sweep) {
    const CloudView scan = leveller.level(sweep.scan, T_drive_sensor.linear().row(2));
    const Matrix3 R_level_sensor = leveller.T_sensor_level().linear().transpose();
    const double step = (sweep.time - last_time) / kSamplesPerScan;
    for (int i = kSamplesPerScan; step > 0.0 && i-- > 0;) {
      const double time = sweep.time - i * step;
      const Twist own = trajectory.twist_at(time);
      const Twist twist{R_level_sensor * own.linear, R_level_sensor * own.angular};
      const Pose2& mounting = config.localizer.T_vehicle_sensor;
      const double speed =
          (mounting.rotation() * twist.linear.head<2>()).x() + twist.angular.z() * mounting.y;
      localizer.add_odometry({time, speed, twist.angular.z()});
    }
    last_time = sweep.time;
    const LocalizationResult& result = localizer.record_scan(sweep.time, scan);
    // The localizer may follow a clock that steps back, but the trajectory does not.
    const bool in_order = anchors.empty() || sweep.time > anchors.back().time;
    if (!in_order || !result.pose || !result.matched() || result.state != LocalizerState::tracking) return;
    Pose3 T_map_sensor = to_pose3(*result.pose) * leveller.T_sensor_level().inverse();
    if (!map.surfaces().empty()) {
      // Landmarks leave height and tilt too far off for the new surfaces to continue the old ones.
      const SurfaceMatch& match = surfaces.refine(thinner.filter(sweep.scan).cloud, T_map_sensor);
      if (match.accepted() && match.free_count == 0) T_map_sensor = match.T_map_sensor;
    }
    anchors.push_back({sweep.time, T_map_sensor * T_drive_sensor.inverse()});
  };
  detail::for_each_posed_scan(drive, poses, {nullptr, hooks.after_scan}, add);
  return anchors;
}

}  // namespace waymark
