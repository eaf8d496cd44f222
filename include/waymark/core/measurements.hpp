#pragma once

#include <waymark/core/algebra.hpp>

namespace waymark {

/// One reading of wheel odometry and gyro.
struct OdometrySample {
  double time = 0.0;      ///< s
  double speed = 0.0;     ///< m/s, forward, at the middle of the rear axle
  double yaw_rate = 0.0;  ///< rad/s, anticlockwise
};

/// One reading of an IMU, in its own frame.
struct ImuSample {
  double time = 0.0;                       ///< s
  Vector3 acceleration = Vector3::Zero();  ///< m/s^2, as measured: it points up at rest
  Vector3 angular_rate = Vector3::Zero();  ///< rad/s
};

/// A satellite position in a metric frame such as UTM.
struct GnssFix {
  double time = 0.0;                   ///< s
  Vector3 position = Vector3::Zero();  ///< m
  double sigma = 1.0;                  ///< m, standard deviation along each horizontal axis
};

}  // namespace waymark
