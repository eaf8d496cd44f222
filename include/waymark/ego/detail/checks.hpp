#pragma once

#include <string>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/ego/ego_filter.hpp>

// What the ego filter refuses.
namespace waymark::detail {

inline void require_of_ego(bool holds, const char* what, const char* fault) {
  if (!holds) throw Error(std::string("EgoFilter: ") + what + " " + fault);
}

inline void require_finite_vector(const char* what, const Vector3& value) {
  require_of_ego(value.allFinite(), what, "is not finite");
}

inline void require_rigid_pose(const char* what, const Pose3& pose) {
  constexpr double kRounding = 1e-4;  // of a calibration that was printed with few digits
  const Matrix3 rotation = pose.linear();
  require_of_ego(pose.matrix().allFinite(), what, "is not finite");
  require_of_ego((rotation.transpose() * rotation).isIdentity(kRounding) && rotation.determinant() > 0.0,
                 what, "is not a rotation and a translation");
}

inline void require_sigma(const char* what, double sigma) {
  require_of_ego(sigma > 0.0 && std::isnormal(sigma * sigma), what, "needs a positive, finite sigma");
}

inline void require_covariance(const char* what, const Matrix3& m) {
  constexpr double kRounding = 1e-6;
  require_of_ego(m.allFinite() && m.isApprox(m.transpose(), kRounding) && m(0, 0) > 0.0 &&
                     m(0, 0) * m(1, 1) > m(0, 1) * m(1, 0) && m.determinant() > 0.0,
                 what, "needs a symmetric, positive definite covariance");
}

inline void require_later(const char* what, double time, double last) {
  require_of_ego(std::isfinite(time), what, "has a time that is not finite");
  if (time > last) return;
  throw Error(std::string("EgoFilter: times must rise, but ") + what + " at " + to_text(time) +
              " follows one at " + to_text(last));
}

inline void require_imu_sample(const ImuSample& sample) {
  // Far beyond any vehicle, but not beyond raw counts.
  constexpr double kMostAcceleration = 2000.0;  // m/s^2
  constexpr double kMostRate = 100.0;           // rad/s
  require_finite_vector("an IMU sample's acceleration", sample.acceleration);
  require_finite_vector("an IMU sample's angular rate", sample.angular_rate);
  require_of_ego(sample.acceleration.norm() < kMostAcceleration && sample.angular_rate.norm() < kMostRate,
                 "an IMU sample", "is too large for m/s^2 and rad/s");
}

inline const EgoFilterOptions& checked_ego_options(const EgoFilterOptions& options) {
  require_rigid_pose("T_imu_sensor", options.T_imu_sensor);
  require_rigid_pose("T_imu_vehicle", options.T_imu_vehicle);
  require_finite_vector("antenna", options.antenna);
  OptionCheck("EgoFilterOptions")
      .positive("accelerometer_noise", options.accelerometer_noise)
      .positive("gyro_noise", options.gyro_noise)
      .at_least("accelerometer_bias_sigma", options.accelerometer_bias_sigma, 0.0)
      .at_least("gyro_bias_sigma", options.gyro_bias_sigma, 0.0)
      .at_least("accelerometer_bias_walk", options.accelerometer_bias_walk, 0.0)
      .at_least("gyro_bias_walk", options.gyro_bias_walk, 0.0)
      .at_least("wheel_scale_sigma", options.wheel_scale_sigma, 0.0)
      .positive("slip_sigma", options.slip_sigma)
      .positive("height_sigma_ratio", options.height_sigma_ratio)
      .positive("gravity", options.gravity)
      .positive("gate", options.gate)
      .positive("recover_after", options.recover_after)
      .positive("max_offset", options.max_offset);
  return options;
}

inline void require_start(const EgoStart& known) {
  require_rigid_pose("the start's pose", known.T_world_imu);
  require_finite_vector("the start's velocity", known.velocity);
  OptionCheck("EgoStart")
      .finite("time", known.time)
      .positive("position_sigma", known.position_sigma)
      .positive("velocity_sigma", known.velocity_sigma)
      .positive("tilt_sigma", known.tilt_sigma)
      .positive("heading_sigma", known.heading_sigma);
}

}  // namespace waymark::detail
