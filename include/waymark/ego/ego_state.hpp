#pragma once

#include <cstddef>
#include <limits>

#include <waymark/core/measurements.hpp>
#include <waymark/core/pose.hpp>

namespace waymark {

/// What is known when an EgoFilter starts. The sigmas are standard deviations along each axis.
struct EgoStart {
  double time = 0.0;                      ///< s
  Pose3 T_world_imu = Pose3::Identity();  ///< the world's z points up
  Vector3 velocity = Vector3::Zero();     ///< m/s, in the world
  double position_sigma = 5.0;            ///< m
  double velocity_sigma = 1.0;            ///< m/s
  double tilt_sigma = 0.05;               ///< rad
  double heading_sigma = 0.2;             ///< rad; the heading must be right to about 0.5
};

/// An EgoFilter's estimate.
struct EgoState {
  /// Where each error begins in `covariance`. The first three are along the world's axes: the true rotation
  /// is rotation_exp(error) times the estimate.
  static constexpr int kPosition = 0;
  static constexpr int kVelocity = 3;
  static constexpr int kRotation = 6;
  static constexpr int kAccelerometerBias = 9;
  static constexpr int kGyroBias = 12;
  static constexpr int kWheelScale = 15;
  static constexpr int kSize = 16;

  double time = 0.0;  ///< s, of the latest IMU sample
  Pose3 T_world_imu = Pose3::Identity();
  Vector3 velocity = Vector3::Zero();            ///< m/s, of the IMU, in the world
  Vector3 accelerometer_bias = Vector3::Zero();  ///< m/s^2: the reading less the truth
  Vector3 gyro_bias = Vector3::Zero();           ///< rad/s
  double wheel_scale = 1.0;                      ///< the wheels' reading over the true speed
  Matrix<kSize, kSize> covariance = Matrix<kSize, kSize>::Zero();

  /// s since a GNSS fix or a pose was last used; infinite before the first
  double since_fix = std::numeric_limits<double>::infinity();
  std::size_t rejected = 0;    ///< measurements that the gate has kept out
  std::size_t recoveries = 0;  ///< times that the filter gave way to them
};

/// The sensor at one time.
struct EgoPose {
  Pose3 T_world_sensor = Pose3::Identity();
  Twist twist{};                         ///< in the sensor's frame, as `deskew` takes it
  Matrix6 covariance = Matrix6::Zero();  ///< of position (m), then rotation (rad), along the world's axes
};

}  // namespace waymark
