#include "cli/up_input.hpp"

#include <waymark/drive/scan_poses.hpp>
#include <waymark/ground/up_direction.hpp>
#include <waymark/offline/mounting.hpp>

#include "cli/drive_input.hpp"

namespace waymark::cli {
namespace {

/// Slopes and sway stay under this.
constexpr double kMostDegreesApart = 30.0;

double degrees_between(const Vector3& a, const Vector3& b) {
  return to_degrees(std::atan2(a.cross(b).norm(), a.dot(b)));
}

/// Up in the sensor's frame at this scan. The IMU's own acceleration tilts its answer, so where the scan
/// shows ground or walls, they refine it.
Vector3 up_at(const StampedScan& sweep, const Arguments& arguments, Report& report) {
  const Configuration& config = *arguments.config;
  const std::vector<ImuSample> samples = imu_from(arguments);
  const std::optional<Vector3> felt = up_from_imu(samples, sweep.time);
  if (!felt) {
    throw Error(arguments.text("--imu") + ": runs from " + fixed(samples.front().time, 2) + " to " +
                fixed(samples.back().time, 2) + " s, but the first scan is at " + fixed(sweep.time, 2) +
                " s");
  }
  const Vector3 up = config.T_sensor_imu.linear() * *felt;
  const std::optional<Vector3>& mounted = config.lidar_odometry.up;
  if (!mounted || degrees_between(up, *mounted) <= kMostDegreesApart)
    return UpEstimator().estimate(sweep.scan, up).up;
  report.warnings.push_back("the IMU's gravity is " + fixed(degrees_between(up, *mounted), 0) +
                            " degrees from the mounting's, and is not used; give the IMU's mount in --rig");
  return *mounted;
}

}  // namespace

Configuration config_with_up(const Arguments& arguments, const std::string& name, Report& report) {
  Configuration config = *arguments.config;
  if (!arguments.has("--imu")) return config;
  refuse_pipe(arguments, name);
  if (StampedScan first; open_drive(arguments, name).next(first))
    config.lidar_odometry.up = up_at(first, arguments, report);
  return config;
}

void check_up_of_poses(const Arguments& arguments, const std::string& name, Report& report) {
  if (!arguments.has("--imu") && !arguments.config->T_vehicle_sensor) return;
  refuse_pipe(arguments, name);
  DriveReader drive = open_drive(arguments, name);
  ScanPoses poses(arguments.path("--poses"), arguments.path(name));
  for (StampedScan sweep; drive.next(sweep);) {
    const std::optional<ScanMotion> motion = poses.next(sweep.time);
    if (!motion) continue;
    const Vector3 up = arguments.has("--imu")
                           ? up_at(sweep, arguments, report)
                           : arguments.config->lidar_odometry.up.value_or(Vector3::UnitZ());
    if (const double apart = degrees_between(up, motion->T_world_sensor.linear().row(2));
        apart > kMostDegreesApart) {
      report.warnings.push_back("up by --poses is " + fixed(apart, 0) + " degrees from up by " +
                                (arguments.has("--imu") ? "the IMU" : "the mounting") +
                                "; the poses must be the sensor's, in a world whose z points up");
    }
    return;
  }
}

}  // namespace waymark::cli
