#pragma once

#include <Eigen/LU>

#include <waymark/core/algebra.hpp>

namespace waymark::detail {

/// An extended Kalman filter over an object's x, y, z, vx, vy and yaw, at constant velocity.
struct ObjectFilter {
  static constexpr int kVelocity = 3;
  static constexpr int kYaw = 5;

  Vector6 state = Vector6::Zero();
  Matrix6 covariance = Matrix6::Identity();

  Vector3 position() const { return state.head<3>(); }
  Vector2 velocity() const { return state.segment<2>(kVelocity); }

  void predict(double dt, double acceleration) {
    constexpr double kTurnRate = 0.5;   // rad/s
    constexpr double kClimbRate = 1.0;  // m/s
    state.head<2>() += dt * velocity();
    covariance.topRows<2>() += dt * covariance.middleRows<2>(kVelocity);
    covariance.leftCols<2>() += dt * covariance.middleCols<2>(kVelocity);
    // White acceleration, as strong as a steady one that changes every tenth of a second.
    const double density = 0.1 * acceleration * acceleration;
    for (int axis = 0; axis < 2; ++axis) {
      const int speed = kVelocity + axis;
      covariance(axis, axis) += density * dt * dt * dt / 3.0;
      covariance(axis, speed) += density * dt * dt / 2.0;
      covariance(speed, axis) += density * dt * dt / 2.0;
      covariance(speed, speed) += density * dt;
    }
    covariance(2, 2) += kClimbRate * kClimbRate * dt * dt;
    covariance(kYaw, kYaw) += kTurnRate * kTurnRate * dt * dt;
  }

  /// `innovation` is the measured value less the expected one.
  template <int N>
  void correct(const Matrix<N, 6>& jacobian, const Matrix<N, 1>& innovation, const Matrix<N, N>& noise) {
    const Matrix<6, N> cross = covariance * jacobian.transpose();
    const Matrix<N, N> spread = jacobian * cross + noise;
    const Matrix<6, N> gain = cross * spread.inverse();
    state += gain * innovation;
    state[kYaw] = wrap_angle(state[kYaw]);
    const Matrix6 shrunk = covariance - gain * cross.transpose();
    covariance = (shrunk + shrunk.transpose()) / 2.0;
  }

  /// Forgets one value, and starts it anew.
  void reset(int index, double value, double sigma) {
    state[index] = value;
    covariance.row(index).setZero();
    covariance.col(index).setZero();
    covariance(index, index) = sigma * sigma;
  }
};

}  // namespace waymark::detail
