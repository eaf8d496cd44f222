#include <waymark/ego/detail/inertial.hpp>

namespace waymark::detail {
namespace {

using S = EgoState;
using EgoCovariance = Matrix<S::kSize, S::kSize>;

// How a car's acceleration (m/s^2/sqrt(s)) and rates (rad/s/sqrt(s)) wander while nothing measures them.
// This is nothing at 100 Hz, most of the noise at 10 Hz, and what widens the covariance over a gap.
constexpr double kAccelerationWander = 1.0;
constexpr double kTiltRateWander = 0.1;
constexpr double kYawRateWander = 0.04;

constexpr double kWheelScaleWalk = 1e-4;  // per sqrt(s), as tyres warm up

Matrix3 cross_matrix(const Vector3& v) {
  return (Matrix3() << 0.0, -v.z(), v.y(), v.z(), 0.0, -v.x(), -v.y(), v.x(), 0.0).finished();
}

Matrix3 isotropic(double variance) { return variance * Matrix3::Identity(); }

Matrix3 acceleration_wander() { return isotropic(kAccelerationWander * kAccelerationWander); }

Matrix3 rate_wander() {
  return Vector3(kTiltRateWander, kTiltRateWander, kYawRateWander).cwiseAbs2().asDiagonal();
}

/// The covariance of a reading's integral over `dt`. Of its path, only the `change` from end to end is known.
Matrix3 integral_noise(double density, const Matrix3& wander, const Vector3& change, double dt) {
  return isotropic(density * density * dt) + (wander * dt + change * change.transpose()) * (dt * dt / 12.0);
}

/// Multiplies by the error's transition matrix from the left, using that most of it is the identity.
void apply_transition(EgoCovariance& m, const Matrix3& rotation, const Vector3& force, double dt) {
  using Rows = Matrix<3, S::kSize>;
  const Rows turn = (-dt * rotation).lazyProduct(m.middleRows<3>(S::kGyroBias));
  const Rows tilt = m.middleRows<3>(S::kRotation) + 0.5 * turn;
  const Rows push = -dt * (cross_matrix(force).lazyProduct(tilt) +
                           rotation.lazyProduct(m.middleRows<3>(S::kAccelerometerBias)));
  m.middleRows<3>(S::kPosition) += dt * (m.middleRows<3>(S::kVelocity) + 0.5 * push);
  m.middleRows<3>(S::kVelocity) += push;
  m.middleRows<3>(S::kRotation) += turn;
}

void add_process_noise(EgoCovariance& p, const Matrix3& push, const Matrix3& turn, double dt,
                       const EgoFilterOptions& options) {
  p.block<3, 3>(S::kPosition, S::kPosition) += push * (dt * dt / 3.0);
  p.block<3, 3>(S::kPosition, S::kVelocity) += push * (dt / 2.0);
  p.block<3, 3>(S::kVelocity, S::kPosition) += push * (dt / 2.0);
  p.block<3, 3>(S::kVelocity, S::kVelocity) += push;
  p.block<3, 3>(S::kRotation, S::kRotation) += turn;
  p.block<3, 3>(S::kAccelerometerBias, S::kAccelerometerBias) +=
      isotropic(options.accelerometer_bias_walk * options.accelerometer_bias_walk * dt);
  p.block<3, 3>(S::kGyroBias, S::kGyroBias) +=
      isotropic(options.gyro_bias_walk * options.gyro_bias_walk * dt);
  p(S::kWheelScale, S::kWheelScale) += kWheelScaleWalk * kWheelScaleWalk * dt;
}

/// One Newton step towards the nearest rotation, which keeps rounding errors from piling up.
Matrix3 orthonormal(const Matrix3& r) { return 0.5 * r * (isotropic(3.0) - r.transpose() * r); }

}  // namespace

EgoResidual EgoPrediction::against(const Vector3& measured, const Vector3& sigmas) const {
  return {measured - value, jacobian, noise + Matrix3(sigmas.cwiseAbs2().asDiagonal())};
}

EgoMoment::EgoMoment(const EgoState& state, const ImuSample& imu, double gravity, double time)
    : offset_(time - state.time), rate_(imu.angular_rate - state.gyro_bias), pose_(state.T_world_imu) {
  const Matrix3 rotation = pose_.linear();
  const Vector3 acceleration =
      rotation * (imu.acceleration - state.accelerometer_bias) - gravity * Vector3::UnitZ();
  velocity_ = state.velocity + offset_ * acceleration;
  pose_.translation() += 0.5 * offset_ * (state.velocity + velocity_);
  pose_.linear() = rotation * rotation_exp(offset_ * rate_);
}

EgoPrediction EgoMoment::position(const Vector3& lever) const {
  const Vector3 arm = pose_.linear() * lever;
  EgoPrediction result;
  result.value = pose_.translation() + arm;
  result.jacobian.middleCols<3>(S::kPosition) = isotropic(1.0);
  result.jacobian.middleCols<3>(S::kVelocity) = isotropic(offset_);
  result.jacobian.middleCols<3>(S::kRotation) = -cross_matrix(arm);
  result.noise = acceleration_wander() * (std::pow(std::abs(offset_), 5) / 20.0);
  return result;
}

EgoPrediction EgoMoment::world_velocity(const Vector3& lever) const {
  const Matrix3 rotation = pose_.linear();
  const Vector3 swing = rotation * rate_.cross(lever);
  EgoPrediction result;
  result.value = velocity_ + swing;
  result.jacobian.middleCols<3>(S::kVelocity) = isotropic(1.0);
  result.jacobian.middleCols<3>(S::kRotation) = -cross_matrix(swing);
  result.jacobian.middleCols<3>(S::kGyroBias) = rotation * cross_matrix(lever);
  result.noise = acceleration_wander() * (std::pow(std::abs(offset_), 3) / 3.0);
  return result;
}

EgoPrediction EgoMoment::body_velocity(const Pose3& T_imu_frame) const {
  const Matrix3 to_frame = (pose_.linear() * T_imu_frame.linear()).transpose();
  EgoPrediction world = world_velocity(T_imu_frame.translation());
  world.jacobian.middleCols<3>(S::kRotation) += cross_matrix(world.value);
  return {to_frame * world.value, to_frame.lazyProduct(world.jacobian), world.noise};
}

EgoPrediction EgoMoment::rotation() const {
  EgoPrediction result;
  result.jacobian.middleCols<3>(S::kRotation) = isotropic(1.0);
  result.noise = rate_wander() * (std::pow(std::abs(offset_), 3) / 3.0);
  return result;
}

EgoPrediction EgoMoment::planar_pose(const Pose3& T_imu_frame) const {
  constexpr double kLeastLevel = 1e-6;  // An x axis that points straight up has no yaw.
  const Vector3 ahead = pose_.linear() * T_imu_frame.linear().col(0);
  const double slope = ahead.z() / std::max(ahead.head<2>().squaredNorm(), kLeastLevel);
  EgoPrediction result = position(T_imu_frame.translation());
  result.value.z() = std::atan2(ahead.y(), ahead.x());
  result.jacobian.row(2).setZero();
  result.jacobian.block<1, 3>(2, S::kRotation) << -slope * ahead.x(), -slope * ahead.y(), 1.0;
  result.noise(2, 2) = rotation().noise(2, 2);
  return result;
}

void propagate(EgoState& state, const ImuSample& from, const ImuSample& to, const EgoFilterOptions& options) {
  const double dt = to.time - state.time;
  const Matrix3 before = state.T_world_imu.linear();
  const Matrix3 half_turn =
      rotation_exp(0.5 * dt * (0.5 * (from.angular_rate + to.angular_rate) - state.gyro_bias));
  const Matrix3 middle = before * half_turn;
  const Matrix3 after = middle * half_turn;
  const Vector3 force = middle * (0.5 * (from.acceleration + to.acceleration) - state.accelerometer_bias);
  const Vector3 gain = dt * (force - options.gravity * Vector3::UnitZ());

  state.time = to.time;
  state.T_world_imu.translation() += dt * (state.velocity + 0.5 * gain);
  state.T_world_imu.linear() = orthonormal(after);
  state.velocity += gain;

  apply_transition(state.covariance, middle, force, dt);
  state.covariance.transposeInPlace();
  apply_transition(state.covariance, middle, force, dt);
  add_process_noise(
      state.covariance,
      integral_noise(options.accelerometer_noise, acceleration_wander(),
                     middle * (to.acceleration - from.acceleration), dt),
      integral_noise(options.gyro_noise, rate_wander(), middle * (to.angular_rate - from.angular_rate), dt),
      dt, options);
}

Matrix3 covariance_of(const EgoState& state, const EgoJacobian& a, const EgoJacobian& b) {
  const EgoJacobian spread = a.lazyProduct(state.covariance);
  return spread.lazyProduct(b.transpose());
}

double squared_mahalanobis(const EgoState& state, const EgoResidual& residual) {
  const Matrix3 innovation = covariance_of(state, residual.jacobian, residual.jacobian) + residual.noise;
  return residual.value.dot(innovation.inverse() * residual.value);
}

void correct(EgoState& state, const EgoResidual& residual) {
  using Gain = Matrix<S::kSize, 3>;
  const EgoJacobian& h = residual.jacobian;
  const Gain cross = state.covariance.lazyProduct(h.transpose());
  const Matrix3 innovation = h.lazyProduct(cross) + residual.noise;
  const Gain gain = cross.lazyProduct(Matrix3(innovation.inverse()));

  // Joseph's form, which stays positive when a precise measurement meets a wide covariance.
  EgoCovariance p = state.covariance - gain.lazyProduct(cross.transpose());
  const Gain rest = gain.lazyProduct(residual.noise) - p.lazyProduct(h.transpose());
  p += rest.lazyProduct(gain.transpose());
  state.covariance = 0.5 * (p + p.transpose());

  const Matrix<S::kSize, 1> error = gain.lazyProduct(residual.value);
  state.T_world_imu.translation() += error.segment<3>(S::kPosition);
  state.T_world_imu.linear() = rotation_exp(error.segment<3>(S::kRotation)) * state.T_world_imu.linear();
  state.velocity += error.segment<3>(S::kVelocity);
  state.accelerometer_bias += error.segment<3>(S::kAccelerometerBias);
  state.gyro_bias += error.segment<3>(S::kGyroBias);
  state.wheel_scale += error(S::kWheelScale);
}

}  // namespace waymark::detail
