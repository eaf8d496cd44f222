#pragma once

#include <algorithm>
#include <cmath>

#include <waymark/ego/detail/inertial.hpp>

namespace waymark::detail::ego {

/// Three values that the state predicts, and the noise that extrapolating them in time adds.
struct Prediction {
  Vector3 value = Vector3::Zero();
  Jacobian jacobian = Jacobian::Zero();
  Matrix3 noise = Matrix3::Zero();

  Innovation against(const Vector3& measured, const Vector3& sigmas) const {
    return {measured - value, jacobian, noise + Matrix3(sigmas.cwiseAbs2().asDiagonal())};
  }
};

/// Predicts measurements from the state, which it extrapolates to their time with the latest IMU sample.
class MeasurementModel {
 public:
  MeasurementModel(const EgoState& state, const ImuSample& imu, double gravity, double time);

  const Pose3& T_world_imu() const { return pose_; }
  const Vector3& angular_rate() const { return rate_; }

  /// Of a point that is fixed in the IMU's frame.
  Prediction position(const Vector3& lever) const;
  Prediction world_velocity(const Vector3& lever) const;
  /// Of a frame, along its own axes.
  Prediction body_velocity(const Pose3& T_imu_frame) const;
  /// The rotation's error, so its value is zero.
  Prediction rotation() const;
  /// x, y and yaw.
  Prediction planar_pose(const Pose3& T_imu_frame) const;

 private:
  double offset_;
  Vector3 rate_;
  Vector3 velocity_;
  Pose3 pose_;
};

inline MeasurementModel::MeasurementModel(const EgoState& state, const ImuSample& imu, double gravity,
                                          double time)
    : offset_(time - state.time), rate_(imu.angular_rate - state.gyro_bias), pose_(state.T_world_imu) {
  const Matrix3 rotation = pose_.linear();
  const Vector3 acceleration =
      rotation * (imu.acceleration - state.accelerometer_bias) - gravity * Vector3::UnitZ();
  velocity_ = state.velocity + offset_ * acceleration;
  pose_.translation() += 0.5 * offset_ * (state.velocity + velocity_);
  pose_.linear() = rotation * rotation_exp(offset_ * rate_);
}

inline Prediction MeasurementModel::position(const Vector3& lever) const {
  const Vector3 arm = pose_.linear() * lever;
  Prediction result;
  result.value = pose_.translation() + arm;
  result.jacobian.middleCols<3>(EgoState::kPosition) = isotropic(1.0);
  result.jacobian.middleCols<3>(EgoState::kVelocity) = isotropic(offset_);
  result.jacobian.middleCols<3>(EgoState::kRotation) = -cross_matrix(arm);
  result.noise =
      acceleration_walk() * (std::pow(std::abs(offset_), 5) / 20.0);  // The walk, integrated twice.
  return result;
}

inline Prediction MeasurementModel::world_velocity(const Vector3& lever) const {
  const Matrix3 rotation = pose_.linear();
  const Vector3 tangential = rotation * rate_.cross(lever);
  Prediction result;
  result.value = velocity_ + tangential;
  result.jacobian.middleCols<3>(EgoState::kVelocity) = isotropic(1.0);
  result.jacobian.middleCols<3>(EgoState::kRotation) = -cross_matrix(tangential);
  result.jacobian.middleCols<3>(EgoState::kGyroBias) = rotation * cross_matrix(lever);
  result.noise = acceleration_walk() * (std::pow(std::abs(offset_), 3) / 3.0);
  return result;
}

inline Prediction MeasurementModel::body_velocity(const Pose3& T_imu_frame) const {
  const Matrix3 to_frame = (pose_.linear() * T_imu_frame.linear()).transpose();
  Prediction world = world_velocity(T_imu_frame.translation());
  world.jacobian.middleCols<3>(EgoState::kRotation) += cross_matrix(world.value);
  return {to_frame * world.value, to_frame.lazyProduct(world.jacobian), world.noise};
}

inline Prediction MeasurementModel::rotation() const {
  Prediction result;
  result.jacobian.middleCols<3>(EgoState::kRotation) = isotropic(1.0);
  result.noise = rate_walk() * (std::pow(std::abs(offset_), 3) / 3.0);
  return result;
}

inline Prediction MeasurementModel::planar_pose(const Pose3& T_imu_frame) const {
  constexpr double kMinHorizontal = 1e-6;  // An x axis that points straight up has no yaw.
  const Vector3 x_axis = pose_.linear() * T_imu_frame.linear().col(0);
  const double slope = x_axis.z() / std::max(x_axis.head<2>().squaredNorm(), kMinHorizontal);
  Prediction result = position(T_imu_frame.translation());
  result.value.z() = std::atan2(x_axis.y(), x_axis.x());
  result.jacobian.row(2).setZero();
  result.jacobian.block<1, 3>(2, EgoState::kRotation) << -slope * x_axis.x(), -slope * x_axis.y(), 1.0;
  result.noise(2, 2) = rotation().noise(2, 2);
  return result;
}

}  // namespace waymark::detail::ego
