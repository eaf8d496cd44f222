#pragma once

#include <waymark/core/pose.hpp>

namespace waymark::detail {

/// An extended Kalman filter over an object's x, y, z, vx, vy, yaw and turn rate, at constant speed and turn.
struct ObjectFilter {
  static constexpr int kVelocity = 3;
  static constexpr int kYaw = 5;
  static constexpr int kTurn = 6;

  Matrix<7, 1> state = Matrix<7, 1>::Zero();
  Matrix<7, 7> covariance = Matrix<7, 7>::Identity();

  Vector3 position() const { return state.head<3>(); }
  Vector2 velocity() const { return state.segment<2>(kVelocity); }

  void predict(double dt, double acceleration) {
    constexpr double kSteering = 0.3;   // rad/s by which the turn rate changes in a second
    constexpr double kClimbRate = 1.0;  // m/s
    constexpr double kTurnTime = 1.5;   // s that a turn lasts
    const double turning_for = kTurnTime * (1.0 - std::exp(-dt / kTurnTime));
    const Matrix2 half_turn = Pose2{0.0, 0.0, state[kTurn] * turning_for / 2.0}.rotation();
    const Vector2 midway = half_turn * velocity();
    const Vector2 after = half_turn * midway;
    Matrix<7, 7> step = Matrix<7, 7>::Identity();
    step.block<2, 2>(0, kVelocity) = dt * half_turn;
    step.block<2, 1>(0, kTurn) = Vector2(-midway.y(), midway.x()) * (dt * turning_for / 2.0);
    step.block<2, 2>(kVelocity, kVelocity) = half_turn * half_turn;
    step.block<2, 1>(kVelocity, kTurn) = Vector2(-after.y(), after.x()) * turning_for;
    step(kYaw, kTurn) = turning_for;
    step(kTurn, kTurn) = 1.0 - turning_for / kTurnTime;
    state.head<2>() += dt * midway;
    state.segment<2>(kVelocity) = after;
    state[kYaw] = wrap_angle(state[kYaw] + state[kTurn] * turning_for);
    state[kTurn] *= step(kTurn, kTurn);
    const Matrix<7, 7> half_done = step.lazyProduct(covariance);
    covariance = half_done.lazyProduct(step.transpose());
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
    covariance(kYaw, kYaw) += kSteering * kSteering * dt;
    covariance(kTurn, kTurn) += kSteering * kSteering * dt;
  }

  /// `innovation` is the measured value less the expected one.
  template <int N>
  void correct(const Matrix<N, 7>& jacobian, const Matrix<N, 1>& innovation, const Matrix<N, N>& noise) {
    const Matrix<7, N> cross = covariance * jacobian.transpose();
    const Matrix<N, N> spread = jacobian * cross + noise;
    const Matrix<7, N> gain = cross * spread.inverse();
    state += gain * innovation;
    state[kYaw] = wrap_angle(state[kYaw]);
    const Matrix<7, 7> shrunk = covariance - gain * cross.transpose();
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
