#pragma once

#include <limits>
#include <string>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/core/ins_record.hpp>
#include <waymark/ego/ego_state.hpp>
#include <waymark/ego/options.hpp>

// The ego filter's checks of its input.
namespace waymark::detail::ego {

inline void require(bool holds, const char* what, const char* fault) {
  if (!holds) throw Error(std::string("EgoFilter: ") + what + " " + fault);
}

inline void require_finite_vector(const char* what, const Vector3& value) {
  require(all_finite(value), what, "is not finite");
}

inline void require_rigid_pose(const char* what, const Pose3& pose) {
  constexpr double kRounding = 1e-4;  // of a calibration that was printed with few digits
  const Matrix3 rotation = pose.linear();
  require(all_finite(pose.matrix()), what, "is not finite");
  require((rotation.transpose() * rotation).isIdentity(kRounding) && rotation.determinant() > 0.0, what,
          "is not a rotation and a translation");
}

inline void require_sigma(const char* what, double sigma) {
  using Limits = std::numeric_limits<double>;
  require(is_less(0.0, sigma) && is_finite(sigma * sigma) && sigma * sigma >= Limits::min(), what,
          "needs a positive, finite sigma");
}

inline void require_covariance(const char* what, const Matrix3& m) {
  constexpr double kRounding = 1e-6;
  require(all_finite(m) && m.isApprox(m.transpose(), kRounding) && m(0, 0) > 0.0 &&
              m(0, 0) * m(1, 1) > m(0, 1) * m(1, 0) && m.determinant() > 0.0,
          what, "needs a symmetric, positive definite covariance");
}

inline void require_later(const char* what, double time, double last) {
  require(is_finite(time), what, "has a time that is not finite");
  if (time > last) return;
  throw Error(std::string("EgoFilter: times must rise, but ") + what + " at " + to_text(time) +
              " follows one at " + to_text(last));
}

inline void require_imu_sample(const ImuSample& sample) {
  // Far beyond any vehicle, but not beyond raw counts.
  constexpr double kMaxAcceleration = 2000.0;  // m/s^2
  constexpr double kMaxRate = 100.0;           // rad/s
  require_finite_vector("an IMU sample's acceleration", sample.acceleration);
  require_finite_vector("an IMU sample's angular rate", sample.angular_rate);
  require(sample.acceleration.norm() < kMaxAcceleration && sample.angular_rate.norm() < kMaxRate,
          "an IMU sample", "is too large for m/s^2 and rad/s");
}

inline const EgoFilterOptions& checked(const EgoFilterOptions& options) {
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

inline Pose3 ins_attitude(const InsRecord& record) {
  require_finite_vector("an INS record's attitude", {record.roll, record.pitch, record.yaw});
  require_finite_vector("an INS record's velocity", record.velocity_enu);
  return make_pose(Vector3::Zero(), record.roll, record.pitch, record.yaw);
}

inline double ins_velocity_sigma(const InsRecord& record) {
  constexpr double kMinSigma = 0.02;  // m/s, also for a record that states no accuracy
  const double sigma = is_less(kMinSigma, record.velocity_accuracy) ? record.velocity_accuracy : kMinSigma;
  require_sigma("an INS record's velocity", sigma);
  return sigma;
}

}  // namespace waymark::detail::ego
