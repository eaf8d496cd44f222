#pragma once

#include <waymark/core/algebra.hpp>
#include <waymark/core/detail/linkage.hpp>

namespace waymark {

/// What a motion model gives to the prediction step of a track's extended Kalman filter.
///
/// A motion model is any movable type with these members:
///
///     static constexpr int kStateSize = N;    // 6 to 12
///     MotionStep<N> predict(const Matrix<N, 1>& state, double dt) const;
///     double initial_sigma(int index) const;  // only if N > 6
///
/// The state begins with x, y, z, vx, vy and yaw, in the world's frame. The values from index 6 on are the
/// model's own; they start at zero, with the standard deviation `initial_sigma(index)`. `dt` is in seconds
/// and may be zero. The tracker ties a mover's yaw to its direction of travel, so the yaw needs process
/// noise. With more than one thread, `predict` is called concurrently.
template <int N>
struct MotionStep {
  Matrix<N, 1> state = Matrix<N, 1>::Zero();         ///< f(x), the state after `dt`
  Matrix<N, N> jacobian = Matrix<N, N>::Identity();  ///< F, the derivative of f
  Matrix<N, N> noise = Matrix<N, N>::Zero();         ///< Q, the covariance of the process noise over `dt`
};

struct CoordinatedTurnOptions {
  double acceleration = 2.5;   ///< m/s^2: the sigma of an acceleration that changes ten times a second
  double turn_noise = 0.3;     ///< rad and rad/s: the random walk of yaw and of turn rate in one second
  double turn_duration = 1.5;  ///< s: the time constant with which the turn rate decays
  double climb_rate = 1.0;     ///< m/s: the sigma of the vertical speed
};

/// The tracker's default motion model: constant speed, and a turn rate that decays, so that it tends to
/// constant velocity. Its state is x, y, z, vx, vy, yaw and turn rate.
class CoordinatedTurnModel {
 public:
  static constexpr int kStateSize = 7;

  WAYMARK_API explicit CoordinatedTurnModel(const CoordinatedTurnOptions& options = {});

  WAYMARK_API MotionStep<kStateSize> predict(const Matrix<kStateSize, 1>& state, double dt) const;

  double initial_sigma(int /*index*/) const { return kInitialTurnRateSigma; }

 private:
  static constexpr double kInitialTurnRateSigma = 0.1;  // rad/s

  CoordinatedTurnOptions options_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(tracking)
#include <cmath>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/pose.hpp>

namespace waymark {

CoordinatedTurnModel::CoordinatedTurnModel(const CoordinatedTurnOptions& options) : options_(options) {
  detail::OptionCheck("CoordinatedTurnOptions")
      .positive("acceleration", options.acceleration)
      .positive("turn_noise", options.turn_noise)
      .positive("turn_duration", options.turn_duration)
      .positive("climb_rate", options.climb_rate);
}

MotionStep<CoordinatedTurnModel::kStateSize> CoordinatedTurnModel::predict(const Matrix<kStateSize, 1>& state,
                                                                           double dt) const {
  constexpr int kZ = 2, kVx = 3, kYaw = 5, kTurnRate = 6;
  constexpr double kAccelerationPeriod = 0.1;  // s: turns the acceleration's variance into a spectral density

  // The angle turned is the turn rate times `turn_time`. The position follows by the midpoint rule.
  const double turn_time = -options_.turn_duration * std::expm1(-dt / options_.turn_duration);
  const double decay = 1.0 - turn_time / options_.turn_duration;
  const Matrix2 half_turn = Pose2{0.0, 0.0, state[kTurnRate] * turn_time / 2.0}.rotation();
  const Vector2 mid_velocity = half_turn * state.segment<2>(kVx);
  const Vector2 end_velocity = half_turn * mid_velocity;

  MotionStep<kStateSize> step{state};
  step.state.head<2>() += dt * mid_velocity;
  step.state.segment<2>(kVx) = end_velocity;
  step.state[kYaw] += state[kTurnRate] * turn_time;
  step.state[kTurnRate] *= decay;

  step.jacobian.block<2, 2>(0, kVx) = dt * half_turn;
  step.jacobian.block<2, 1>(0, kTurnRate) =
      Vector2(-mid_velocity.y(), mid_velocity.x()) * (dt * turn_time / 2.0);
  step.jacobian.block<2, 2>(kVx, kVx) = half_turn * half_turn;
  step.jacobian.block<2, 1>(kVx, kTurnRate) = Vector2(-end_velocity.y(), end_velocity.x()) * turn_time;
  step.jacobian(kYaw, kTurnRate) = turn_time;
  step.jacobian(kTurnRate, kTurnRate) = decay;

  // Continuous white-noise acceleration along x and y.
  const double density = kAccelerationPeriod * options_.acceleration * options_.acceleration;
  for (int axis = 0; axis < 2; ++axis) {
    step.noise(axis, axis) = density * dt * dt * dt / 3.0;
    step.noise(axis, kVx + axis) = step.noise(kVx + axis, axis) = density * dt * dt / 2.0;
    step.noise(kVx + axis, kVx + axis) = density * dt;
  }
  step.noise(kZ, kZ) = options_.climb_rate * options_.climb_rate * dt * dt;
  step.noise(kYaw, kYaw) = step.noise(kTurnRate, kTurnRate) = options_.turn_noise * options_.turn_noise * dt;
  return step;
}

}  // namespace waymark
#endif
