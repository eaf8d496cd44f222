#pragma once

#include <waymark/core/pose.hpp>

namespace waymark {

/// Sums IMU readings into one measurement of relative motion, which depends neither on the pose and velocity
/// at its start nor on gravity. After Forster, Carlone, Dellaert and Scaramuzza 2017, "On-Manifold
/// Preintegration for Real-Time Visual-Inertial Odometry".
///
/// With attitude R, position p, velocity v and gravity g in the world, the state after `duration()` t is
///
///     R * rotation,    p + v t + g t^2 / 2 + R * position,    v + g t + R * velocity.
class ImuPreintegration {
 public:
  /// Where each error begins in `covariance` and `by_bias`. All are along the axes of the first frame: the
  /// true rotation is rotation_exp(error) times the estimate.
  static constexpr int kRotation = 0;
  static constexpr int kPosition = 3;
  static constexpr int kVelocity = 6;

  /// The reading less the truth.
  struct Bias {
    Vector3 gyro = Vector3::Zero();           ///< rad/s
    Vector3 accelerometer = Vector3::Zero();  ///< m/s^2
  };

  /// The densities of white noise.
  struct Noise {
    double gyro = 5e-4;           ///< rad/s/sqrt(Hz)
    double accelerometer = 0.02;  ///< m/s^2/sqrt(Hz)
  };

  /// The motion against a frame that falls freely from the start.
  struct Delta {
    Matrix3 rotation = Matrix3::Identity();
    Vector3 position = Vector3::Zero();  ///< m
    Vector3 velocity = Vector3::Zero();  ///< m/s
  };

  ImuPreintegration() = default;

  /// `bias` is taken off every reading.
  explicit ImuPreintegration(const Bias& bias) : bias_(bias) {}

  /// Adds the mean readings (rad/s, m/s^2) of a short time. A negative duration goes back in time.
  WAYMARK_API void integrate(const Vector3& angular_rate, const Vector3& acceleration, double duration,
                             const Noise& noise);

  double duration() const { return duration_; }
  const Delta& delta() const { return delta_; }

  /// What another bias would have given, to first order.
  WAYMARK_API Delta delta(const Bias& bias) const;

  const Matrix<9, 9>& covariance() const { return covariance_; }

  /// The derivative of `delta` by the gyro's bias, and then by the accelerometer's.
  const Matrix<9, 6>& by_bias() const { return by_bias_; }

 private:
  Bias bias_;
  Delta delta_;
  double duration_ = 0.0;
  Matrix<9, 9> covariance_ = Matrix<9, 9>::Zero();
  Matrix<9, 6> by_bias_ = Matrix<9, 6>::Zero();
};

}  // namespace waymark

#if WAYMARK_DEFINES(estimation)
namespace waymark {

void ImuPreintegration::integrate(const Vector3& angular_rate, const Vector3& acceleration, double duration,
                                  const Noise& noise) {
  // The midpoint rule: the force acts at the attitude that is reached halfway.
  const double dt = duration;
  const Matrix3 half_turn = rotation_exp(0.5 * dt * (angular_rate - bias_.gyro));
  const Matrix3 halfway = delta_.rotation * half_turn;
  const Vector3 force = halfway * (acceleration - bias_.accelerometer);
  delta_.position += dt * (delta_.velocity + 0.5 * dt * force);
  delta_.velocity += dt * force;
  delta_.rotation = halfway * half_turn;
  duration_ += dt;

  // Moves nine errors on by this step, in which the force has an error of its own.
  const auto propagate = [&](double* errors, const Vector3& force_error) {
    Eigen::Map<Vector3> position(errors + kPosition);
    Eigen::Map<Vector3> velocity(errors + kVelocity);
    const Vector3 gain = dt * (Vector3(errors + kRotation).cross(force) + force_error);
    position += dt * (velocity + 0.5 * gain);
    velocity += gain;
  };
  for (int axis = 0; axis < 3; ++axis) {
    const Vector3 turn = -dt * halfway.col(axis);
    propagate(&by_bias_(0, axis), 0.5 * turn.cross(force));
    by_bias_.block<3, 1>(kRotation, axis) += turn;
    propagate(&by_bias_(0, 3 + axis), -halfway.col(axis));
  }

  const double turn_variance = noise.gyro * noise.gyro * std::abs(dt);
  const double speed_variance = noise.accelerometer * noise.accelerometer * std::abs(dt);
  for (int i = 0; i < 3; ++i) covariance_(kRotation + i, kRotation + i) += 0.5 * turn_variance;
  for (int column = 0; column < 9; ++column) propagate(&covariance_(0, column), Vector3::Zero());
  covariance_.transposeInPlace();
  for (int column = 0; column < 9; ++column) propagate(&covariance_(0, column), Vector3::Zero());
  for (int i = 0; i < 3; ++i) {
    covariance_(kRotation + i, kRotation + i) += 0.5 * turn_variance;
    covariance_(kPosition + i, kPosition + i) += speed_variance * dt * dt / 3.0;
    covariance_(kPosition + i, kVelocity + i) += speed_variance * dt / 2.0;
    covariance_(kVelocity + i, kPosition + i) += speed_variance * dt / 2.0;
    covariance_(kVelocity + i, kVelocity + i) += speed_variance;
  }
}

ImuPreintegration::Delta ImuPreintegration::delta(const Bias& bias) const {
  Vector6 change;
  change << bias.gyro - bias_.gyro, bias.accelerometer - bias_.accelerometer;
  const Matrix<9, 1> error = by_bias_.lazyProduct(change);
  return {rotation_exp(error.segment<3>(kRotation)) * delta_.rotation,
          delta_.position + error.segment<3>(kPosition), delta_.velocity + error.segment<3>(kVelocity)};
}

}  // namespace waymark
#endif
