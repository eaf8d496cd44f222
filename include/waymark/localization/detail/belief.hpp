#pragma once

#include <waymark/estimation/detail/motion.hpp>

namespace waymark::detail {

/// A joint Gaussian over the pose and the calibration at one time.
struct Belief {
  double time = 0.0;
  Pose2 pose{};
  Calibration calibration = Calibration::Zero();
  Matrix<7, 7> covariance = Matrix<7, 7>::Identity();

  Matrix3 pose_covariance() const { return covariance.topLeftCorner<3, 3>(); }
};

/// The belief after a motion that was worked out with its calibration and ends at `time`.
inline Belief moved(const Belief& belief, const Motion& motion, double time) {
  // How far each part of the calibration wanders in one second, as tyres warm up and loads shift.
  const Calibration drift(2e-4, 2e-5, 1e-3, 5e-5);

  const Matrix3 to_map = compose_by_second(belief.pose);
  Matrix<7, 7> carry = Matrix<7, 7>::Identity();
  carry.topLeftCorner<3, 3>() = compose_by_first(belief.pose, motion.T_from_to);
  carry.topRightCorner<3, 4>() = to_map * motion.by_calibration;

  Belief out{time, belief.pose * motion.T_from_to, belief.calibration};
  const Matrix<7, 7> half = carry.lazyProduct(belief.covariance);
  out.covariance = half.lazyProduct(carry.transpose());
  out.covariance.topLeftCorner<3, 3>() += to_map * motion.covariance * to_map.transpose();
  out.covariance.diagonal().tail<4>() += drift.cwiseAbs2() * std::abs(time - belief.time);
  return out;
}

/// m: the standard deviation of a position along its least certain direction.
inline double position_sigma(const Matrix3& c) {
  return std::sqrt(0.5 * (c(0, 0) + c(1, 1)) + std::hypot(0.5 * (c(0, 0) - c(1, 1)), c(0, 1)));
}

/// The square of an error, in standard deviations.
inline double squared_sigmas(const Vector3& error, const Matrix3& covariance) {
  return error.dot(covariance.inverse() * error);
}

/// The covariance of a pose with these standard deviations.
inline Matrix3 pose_variances(double metres, double radians) {
  return Vector3(metres * metres, metres * metres, radians * radians).asDiagonal();
}

}  // namespace waymark::detail
