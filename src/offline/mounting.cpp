#include <algorithm>

#include <waymark/offline/mounting.hpp>

namespace waymark {

void set_mounting(Configuration& config, const Pose3& T_vehicle_sensor) {
  constexpr double kUprightCosine = 0.7;  // 45 degrees; beyond that, the sensor's x gives no heading
  const Vector3 up = T_vehicle_sensor.linear().row(2);
  config.T_vehicle_sensor = T_vehicle_sensor;
  config.lidar_odometry.up = up;
  if (up.z() > kUprightCosine) config.localizer.T_vehicle_sensor = to_pose2(T_vehicle_sensor);
}

void set_rig(Configuration& config, const Rig& rig) {
  if (rig.lidars.empty()) throw Error("the rig has no LiDAR");
  const Pose3& T_vehicle_sensor = rig.lidars[0].T_vehicle_sensor;
  set_mounting(config, T_vehicle_sensor);
  config.T_sensor_imu = Pose3::Identity();
  if (rig.T_vehicle_imu) config.T_sensor_imu = T_vehicle_sensor.inverse() * *rig.T_vehicle_imu;
  config.drive.rig = rig;
}

std::optional<Vector3> up_from_imu(const std::vector<ImuSample>& samples, double time) {
  constexpr double kLongestGap = 1.0;  // s
  constexpr double kSpan = 5.0;        // s: long against a step or a gear change, short against gyro drift
  auto sample =
      std::partition_point(samples.begin(), samples.end(), [&](const ImuSample& s) { return s.time < time; });
  if (sample == samples.end() && !samples.empty()) --sample;
  Matrix3 R_start_imu = Matrix3::Identity();
  Vector3 sum = Vector3::Zero();
  for (double last = time; sample != samples.end() && sample->time <= time + kSpan; ++sample) {
    if (std::abs(sample->time - last) > kLongestGap) break;
    R_start_imu = R_start_imu * rotation_exp(sample->angular_rate * (sample->time - last));
    sum += R_start_imu * sample->acceleration;
    last = sample->time;
  }
  if (!(sum.norm() > 0.0)) return std::nullopt;
  return Vector3(sum.normalized());
}

}  // namespace waymark
