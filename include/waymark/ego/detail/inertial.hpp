#pragma once

#include <algorithm>
#include <cmath>

#include <waymark/ego/ego_state.hpp>
#include <waymark/ego/options.hpp>

// The prediction and correction steps of the ego filter, after Solà, "Quaternion kinematics for the
// error-state Kalman filter", 2017, with the rotation's error in the world's frame.
namespace waymark::detail::ego {

using Jacobian = Matrix<3, EgoState::kSize>;
using Covariance = Matrix<EgoState::kSize, EgoState::kSize>;

/// A measurement of up to three values, linearized. An unused row is zero, with a variance of 1.
struct Innovation {
  Vector3 value = Vector3::Zero();  ///< measured less predicted
  Jacobian jacobian = Jacobian::Zero();
  Matrix3 noise = Matrix3::Zero();
};

// The random walk of a car's acceleration (m/s^2/sqrt(s)) and rates (rad/s/sqrt(s)) between IMU samples. It
// is negligible at 100 Hz, most of the noise at 10 Hz, and what widens the covariance over a gap.
inline constexpr double kAccelerationWalk = 1.0;
inline constexpr double kTiltRateWalk = 0.1;
inline constexpr double kYawRateWalk = 0.04;

inline constexpr double kWheelScaleWalk = 1e-4;  // per sqrt(s), as tyres warm up

inline Matrix3 cross_matrix(const Vector3& v) {
  return (Matrix3() << 0.0, -v.z(), v.y(), v.z(), 0.0, -v.x(), -v.y(), v.x(), 0.0).finished();
}

inline Matrix3 isotropic(double variance) { return variance * Matrix3::Identity(); }

inline Matrix3 acceleration_walk() { return isotropic(kAccelerationWalk * kAccelerationWalk); }

inline Matrix3 rate_walk() {
  return Vector3(kTiltRateWalk, kTiltRateWalk, kYawRateWalk).cwiseAbs2().asDiagonal();
}

/// The covariance of a reading's integral over `dt`. Of its path, only the `change` from end to end is known.
inline Matrix3 integral_noise(double density, const Matrix3& walk, const Vector3& change, double dt) {
  return isotropic(density * density * dt) + (walk * dt + change * change.transpose()) * (dt * dt / 12.0);
}

/// Multiplies by the error's transition matrix from the left, using that most of it is the identity.
inline void apply_transition(Covariance& m, const Matrix3& rotation, const Vector3& force, double dt) {
  using Rows = Matrix<3, EgoState::kSize>;
  const Rows rotation_change = (-dt * rotation).lazyProduct(m.middleRows<3>(EgoState::kGyroBias));
  const Rows mean_rotation = m.middleRows<3>(EgoState::kRotation) + 0.5 * rotation_change;
  const Rows velocity_change = -dt * (cross_matrix(force).lazyProduct(mean_rotation) +
                                      rotation.lazyProduct(m.middleRows<3>(EgoState::kAccelerometerBias)));
  m.middleRows<3>(EgoState::kPosition) += dt * (m.middleRows<3>(EgoState::kVelocity) + 0.5 * velocity_change);
  m.middleRows<3>(EgoState::kVelocity) += velocity_change;
  m.middleRows<3>(EgoState::kRotation) += rotation_change;
}

inline void add_process_noise(Covariance& p, const Matrix3& velocity_noise, const Matrix3& rotation_noise,
                              double dt, const EgoFilterOptions& options) {
  p.block<3, 3>(EgoState::kPosition, EgoState::kPosition) += velocity_noise * (dt * dt / 3.0);
  p.block<3, 3>(EgoState::kPosition, EgoState::kVelocity) += velocity_noise * (dt / 2.0);
  p.block<3, 3>(EgoState::kVelocity, EgoState::kPosition) += velocity_noise * (dt / 2.0);
  p.block<3, 3>(EgoState::kVelocity, EgoState::kVelocity) += velocity_noise;
  p.block<3, 3>(EgoState::kRotation, EgoState::kRotation) += rotation_noise;
  p.block<3, 3>(EgoState::kAccelerometerBias, EgoState::kAccelerometerBias) +=
      isotropic(options.accelerometer_bias_walk * options.accelerometer_bias_walk * dt);
  p.block<3, 3>(EgoState::kGyroBias, EgoState::kGyroBias) +=
      isotropic(options.gyro_bias_walk * options.gyro_bias_walk * dt);
  p(EgoState::kWheelScale, EgoState::kWheelScale) += kWheelScaleWalk * kWheelScaleWalk * dt;
}

/// One Newton step towards the nearest rotation, which keeps rounding errors from piling up.
inline Matrix3 orthonormal(const Matrix3& r) { return 0.5 * r * (isotropic(3.0) - r.transpose() * r); }

/// Moves the state from its own time to that of `to`, with readings that change evenly between the samples.
inline void propagate(EgoState& state, const ImuSample& from, const ImuSample& to,
                      const EgoFilterOptions& options) {
  const double dt = to.time - state.time;
  const Matrix3 before = state.T_world_imu.linear();
  const Matrix3 half_turn =
      rotation_exp(0.5 * dt * (0.5 * (from.angular_rate + to.angular_rate) - state.gyro_bias));
  const Matrix3 middle = before * half_turn;
  const Matrix3 after = middle * half_turn;
  const Vector3 force = middle * (0.5 * (from.acceleration + to.acceleration) - state.accelerometer_bias);
  const Vector3 velocity_change = dt * (force - options.gravity * Vector3::UnitZ());

  state.time = to.time;
  state.T_world_imu.translation() += dt * (state.velocity + 0.5 * velocity_change);
  state.T_world_imu.linear() = orthonormal(after);
  state.velocity += velocity_change;

  apply_transition(state.covariance, middle, force, dt);
  state.covariance.transposeInPlace();
  apply_transition(state.covariance, middle, force, dt);
  add_process_noise(
      state.covariance,
      integral_noise(options.accelerometer_noise, acceleration_walk(),
                     middle * (to.acceleration - from.acceleration), dt),
      integral_noise(options.gyro_noise, rate_walk(), middle * (to.angular_rate - from.angular_rate), dt), dt,
      options);
}

/// The covariance of two linear functions of the state's error.
inline Matrix3 covariance_of(const EgoState& state, const Jacobian& a, const Jacobian& b) {
  const Jacobian product = a.lazyProduct(state.covariance);
  return product.lazyProduct(b.transpose());
}

inline double squared_mahalanobis(const EgoState& state, const Innovation& innovation) {
  const Matrix3 covariance =
      covariance_of(state, innovation.jacobian, innovation.jacobian) + innovation.noise;
  return innovation.value.dot(covariance.inverse() * innovation.value);
}

/// The Kalman update.
inline void correct(EgoState& state, const Innovation& innovation) {
  using Gain = Matrix<EgoState::kSize, 3>;
  const Jacobian& h = innovation.jacobian;
  const Gain cross = state.covariance.lazyProduct(h.transpose());
  const Matrix3 covariance = h.lazyProduct(cross) + innovation.noise;
  const Gain gain = cross.lazyProduct(Matrix3(covariance.inverse()));

  // Joseph's form, which stays positive when a precise measurement meets a wide covariance.
  Covariance p = state.covariance - gain.lazyProduct(cross.transpose());
  const Gain rest = gain.lazyProduct(innovation.noise) - p.lazyProduct(h.transpose());
  p += rest.lazyProduct(gain.transpose());
  state.covariance = 0.5 * (p + p.transpose());

  const Matrix<EgoState::kSize, 1> error = gain.lazyProduct(innovation.value);
  state.T_world_imu.translation() += error.segment<3>(EgoState::kPosition);
  state.T_world_imu.linear() =
      rotation_exp(error.segment<3>(EgoState::kRotation)) * state.T_world_imu.linear();
  state.velocity += error.segment<3>(EgoState::kVelocity);
  state.accelerometer_bias += error.segment<3>(EgoState::kAccelerometerBias);
  state.gyro_bias += error.segment<3>(EgoState::kGyroBias);
  state.wheel_scale += error(EgoState::kWheelScale);
}

}  // namespace waymark::detail::ego
