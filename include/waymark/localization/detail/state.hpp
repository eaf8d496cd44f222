#pragma once

#include <waymark/core/detail/linkage.hpp>
#include <waymark/estimation/detail/odometry_buffer.hpp>

namespace waymark::detail::localization {

/// A pose in the map with the covariance of its x, y and yaw.
struct PoseWithCovariance {
  Pose2 pose{};
  Matrix3 covariance = Matrix3::Zero();
};

/// What the localizer estimates at one time: a joint Gaussian over the pose and the odometry's calibration.
struct StateEstimate {
  static constexpr int kPoseSize = 3;
  static constexpr int kCalibrationSize = 4;
  static constexpr int kSize = kPoseSize + kCalibrationSize;
  using Covariance = Matrix<kSize, kSize>;

  double time = 0.0;
  Pose2 pose{};
  OdometryParameters calibration = OdometryParameters::Zero();
  Covariance covariance = Covariance::Identity();
};

}  // namespace waymark::detail::localization

#if WAYMARK_DEFINES(localization)
#include <cmath>

#include <waymark/estimation/detail/motion.hpp>

namespace waymark::detail::localization {

/// The pose's part of the covariance, which can be assigned to.
template <class State>
auto pose_covariance(State& state) {
  return state.covariance.template topLeftCorner<StateEstimate::kPoseSize, StateEstimate::kPoseSize>();
}

/// The same for the calibration.
template <class State>
auto calibration_covariance(State& state) {
  constexpr int kSize = StateEstimate::kCalibrationSize;
  return state.covariance.template bottomRightCorner<kSize, kSize>();
}

/// The prediction step: the state after a motion that was integrated with its calibration and ends at `time`.
inline StateEstimate propagate(const StateEstimate& state, const PlanarMotion& motion, double time) {
  using Covariance = StateEstimate::Covariance;
  // Of the speed scale, the gyro bias (rad/s), and the mounting's x (m) and yaw (rad), per sqrt(s): tyres
  // warm up and loads shift.
  const OdometryParameters random_walk(2e-4, 2e-5, 1e-3, 5e-5);

  const Matrix3 to_map = compose_by_second(state.pose);
  Covariance transition = Covariance::Identity();
  transition.topRows<StateEstimate::kPoseSize>() << compose_by_first(state.pose, motion.T_from_to),
      to_map * motion.calibration_jacobian;

  StateEstimate next{time, state.pose * motion.T_from_to, state.calibration};
  const Covariance half = transition.lazyProduct(state.covariance);
  next.covariance = half.lazyProduct(transition.transpose());
  pose_covariance(next) += to_map * motion.covariance * to_map.transpose();
  calibration_covariance(next).diagonal() += random_walk.cwiseAbs2() * std::abs(time - state.time);
  return next;
}

/// m: the standard deviation of a position along its least certain direction.
inline double position_sigma(const Matrix3& c) {
  return std::sqrt(0.5 * (c(0, 0) + c(1, 1)) + std::hypot(0.5 * (c(0, 0) - c(1, 1)), c(0, 1)));
}

inline double squared_mahalanobis(const Vector3& error, const Matrix3& covariance) {
  return error.dot(covariance.inverse() * error);
}

/// The covariance of a pose with these standard deviations.
inline Matrix3 diagonal_covariance(double metres, double radians) {
  return Vector3(metres * metres, metres * metres, radians * radians).asDiagonal();
}

}  // namespace waymark::detail::localization
#endif
