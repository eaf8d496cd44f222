#pragma once

#include <waymark/mapping/slam_result.hpp>
#include <waymark/registration/lidar_odometry.hpp>

namespace waymark::detail::mapping {

/// A frame that is fixed to the sensor, and level at the first scan. SLAM works in it, because the graph's
/// roll and pitch must stay small. For a sensor that is about upright, it is the sensor's own.
class UprightFrame {
 public:
  bool is_turned() const { return turned_; }

  /// Odometry's result for this frame. The scan that starts odometry fixes the frame.
  WAYMARK_API LidarOdometryResult convert(LidarOdometryResult step);
  WAYMARK_API CloudView convert(CloudView scan);
  WAYMARK_API LoopClosure convert(LoopClosure closure) const;
  WAYMARK_API Vector3 convert_point(const Vector3& point) const;

  /// Makes the poses and closures the sensor's again.
  WAYMARK_API void restore(SlamResult& result) const;

 private:
  bool fixed_ = false;
  bool turned_ = false;
  Pose3 T_sensor_upright_ = Pose3::Identity();
  Scan scan_;
};

}  // namespace waymark::detail::mapping

#if WAYMARK_DEFINES(mapping)
#include <utility>

#include <waymark/filter/transform.hpp>
#include <waymark/ground/up_direction.hpp>

namespace waymark::detail::mapping {

LidarOdometryResult UprightFrame::convert(LidarOdometryResult step) {
  constexpr double kMaxTilt = to_radians(7.0);  // up to which the result stays in the first scan's frame
  if (step.status != LidarOdometryStatus::coasting && !std::exchange(fixed_, true)) {
    T_sensor_upright_ = ground::level_frame(step.up, kMaxTilt);
    turned_ = !T_sensor_upright_.linear().isIdentity();
  }
  if (!turned_) return step;
  const Pose3 T_upright_sensor = T_sensor_upright_.inverse();
  Matrix6 axes = Matrix6::Zero();
  axes.topLeftCorner<3, 3>() = axes.bottomRightCorner<3, 3>() = T_upright_sensor.linear();
  step.T_world_sensor = T_upright_sensor * step.T_world_sensor * T_sensor_upright_;
  step.covariance = axes * step.covariance * axes.transpose();
  step.up = convert_point(step.up);
  return step;
}

CloudView UprightFrame::convert(CloudView scan) {
  if (!turned_) return scan;
  transform(scan, T_sensor_upright_.inverse(), scan_);
  return scan_;
}

LoopClosure UprightFrame::convert(LoopClosure closure) const {
  closure.T_earlier_later = T_sensor_upright_.inverse() * closure.T_earlier_later * T_sensor_upright_;
  return closure;
}

Vector3 UprightFrame::convert_point(const Vector3& point) const {
  return T_sensor_upright_.inverse() * point;
}

void UprightFrame::restore(SlamResult& result) const {
  if (!turned_) return;
  const Pose3 T_upright_sensor = T_sensor_upright_.inverse();
  Trajectory poses;
  for (const StampedPose& pose : result.trajectory)
    poses.push_back({pose.time, pose.T_world_sensor * T_upright_sensor});
  result.trajectory = std::move(poses);
  for (auto* closures : {&result.closures, &result.rejected_closures}) {
    for (LoopClosure& closure : *closures)
      closure.T_earlier_later = T_sensor_upright_ * closure.T_earlier_later * T_upright_sensor;
  }
}

}  // namespace waymark::detail::mapping
#endif
