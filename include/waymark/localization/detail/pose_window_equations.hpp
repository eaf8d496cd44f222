#pragma once

#include <waymark/localization/detail/pose_window_factors.hpp>

// What is done to the normal equations of the window's state, of which only the lower triangle counts.
namespace waymark::detail::smoother {

inline void apply_step(const double* step, NodeState& node) {
  node.pose.translation() += Vector3(step + kPosition);
  node.pose.linear() = rotation_exp(Vector3(step + kRotation)) * node.pose.linear();
  node.twist.linear += Vector3(step + kVelocity);
  node.twist.angular += Vector3(step + kAngularRate);
}

inline void apply_step(const double* step, SharedState& shared) {
  shared.imu_bias.gyro += Vector3(step + kImuBias);
  shared.imu_bias.accelerometer += Vector3(step + kImuBias + 3);
  shared.R_map_level *= rotation_exp({step[kTilt], step[kTilt + 1], 0.0});
  shared.wheel_scale += step[kWheelScale];
  shared.wheel_bias += step[kWheelBias];
  shared.T_sensor_vehicle.linear() *= rotation_exp(Vector3(step + kMounting));
  shared.T_sensor_vehicle.translation() += Vector3(step + kLever);
}

/// The marginal's equations about another state.
inline StateMatrix recentred(const Marginal& marginal, const NodeState& node, const SharedState& shared) {
  const SharedState& old = marginal.shared;
  StateVector step = StateVector::Zero();
  const auto set = [&](int first, const Vector3& values) { step.segment<3>(first) = values; };
  step.head<6>() = pose_difference(node.pose, marginal.node.pose);
  set(kVelocity, node.twist.linear - marginal.node.twist.linear);
  set(kAngularRate, node.twist.angular - marginal.node.twist.angular);
  set(kImuBias, shared.imu_bias.gyro - old.imu_bias.gyro);
  set(kImuBias + 3, shared.imu_bias.accelerometer - old.imu_bias.accelerometer);
  step.segment<2>(kTilt) = rotation_log(old.R_map_level.transpose() * shared.R_map_level).head<2>();
  step[kWheelScale] = shared.wheel_scale - old.wheel_scale;
  step[kWheelBias] = shared.wheel_bias - old.wheel_bias;
  set(kMounting, rotation_log(old.T_sensor_vehicle.linear().transpose() * shared.T_sensor_vehicle.linear()));
  set(kLever, shared.T_sensor_vehicle.translation() - old.T_sensor_vehicle.translation());

  StateMatrix equations = marginal.equations;
  for (int j = 0; j < kStateSize; ++j) {
    equations(kStateSize, j) += equations(j, j) * step[j];
    for (int i = j + 1; i < kStateSize; ++i) {
      equations(kStateSize, j) += equations(i, j) * step[i];
      equations(kStateSize, i) += equations(i, j) * step[j];
    }
  }
  return equations;
}

/// Adds variance along a direction, by Sherman and Morrison's formula. An `information` of zero frees it.
inline void loosen(StateMatrix& equations, const StateVector& direction, double information) {
  StateVector column = StateVector::Zero();
  for (int j = 0; j < kStateSize; ++j) {
    if (direction[j] == 0.0) continue;
    for (int i = 0; i <= kStateSize; ++i)
      column[i] += equations(std::max(i, j), std::min(i, j)) * direction[j];
  }
  const double total = information + column.dot(direction);
  if (total < kDamping) return;
  for (int j = 0; j < kStateSize; ++j)
    add_scaled(&equations(j, j), &column[j], -column[j] / total, kStateSize + 1 - j);
}

/// Adds independent noise to `count` unknowns.
inline void loosen(StateMatrix& equations, int first, int count, double sigma) {
  if (sigma == 0.0) return;
  for (int i = first; i < first + count; ++i) loosen(equations, StateVector::Unit(i), 1.0 / square(sigma));
}

/// The equations of a state, as those of a link's older node.
inline LinkMatrix as_link(const StateMatrix& equations) {
  constexpr int kRest = kStateSize + 1 - kNodeSize;
  LinkMatrix link = LinkMatrix::Zero();
  link.topLeftCorner<kNodeSize, kNodeSize>() = equations.topLeftCorner<kNodeSize, kNodeSize>();
  link.bottomLeftCorner<kRest, kNodeSize>() = equations.bottomLeftCorner<kRest, kNodeSize>();
  link.bottomRightCorner<kRest, kRest>() = equations.bottomRightCorner<kRest, kRest>();
  return link;
}

inline void add_pose_residuals(StateMatrix& equations, const NodeResiduals& residuals) {
  equations.topLeftCorner<6, 6>() += residuals.information();
  equations.bottomLeftCorner<1, 6>() += residuals.values.transpose().lazyProduct(residuals.jacobian);
}

}  // namespace waymark::detail::smoother
