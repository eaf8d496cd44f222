#pragma once

#include <waymark/core/pose.hpp>

namespace waymark {

/// The defaults suit a car with a MEMS IMU that is read at 10 Hz or more.
struct EgoFilterOptions {
  Pose3 T_imu_sensor = Pose3::Identity();   ///< the LiDAR: the frame of add_pose and pose_at
  Pose3 T_imu_vehicle = Pose3::Identity();  ///< the middle of the rear axle, with x forward
  Vector3 antenna = Vector3::Zero();        ///< m, in the IMU's frame

  double accelerometer_noise = 0.01;       ///< m/s^2/sqrt(Hz)
  double gyro_noise = 3e-4;                ///< rad/s/sqrt(Hz)
  double accelerometer_bias_sigma = 0.1;   ///< m/s^2, at the start
  double gyro_bias_sigma = 0.002;          ///< rad/s, at the start
  double accelerometer_bias_walk = 0.001;  ///< m/s^2/sqrt(s)
  double gyro_bias_walk = 2e-5;            ///< rad/s/sqrt(s)
  double wheel_scale_sigma = 0.02;         ///< of EgoState::wheel_scale, at the start
  double slip_sigma = 0.2;                 ///< m/s with which the rear axle moves sideways, and up and down
  double height_sigma_ratio = 2.0;         ///< a GNSS fix's vertical sigma over its horizontal one
  double gravity = 9.81;                   ///< m/s^2

  double gate = 16.0;          ///< a measurement at a larger squared Mahalanobis distance is rejected
  double recover_after = 3.0;  ///< s of rejections after which the filter widens its covariance instead
  double max_offset = 0.25;    ///< s that a measurement or pose_at may lie from the latest IMU sample
};

}  // namespace waymark
