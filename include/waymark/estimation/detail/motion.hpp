#pragma once

#include <Eigen/Cholesky>

#include <waymark/core/pose.hpp>

namespace waymark::detail {

/// The odometry's speed scale and gyro bias, and the sensor's forward offset and mounting yaw.
using Calibration = Matrix<4, 1>;
inline constexpr int kSpeedScale = 0;
inline constexpr int kGyroBias = 1;
inline constexpr int kMountX = 2;
inline constexpr int kMountYaw = 3;

/// How the sensor moved between two times. A source that needs no calibration, such as scan matching,
/// leaves `by_calibration` at zero.
struct Motion {
  Pose2 T_from_to{};
  Matrix3 covariance = Matrix3::Zero();                ///< of x, y and yaw, in the first frame
  Calibration calibration = Calibration::Zero();       ///< what was assumed
  Matrix<3, 4> by_calibration = Matrix<3, 4>::Zero();  ///< the derivative of T_from_to
};

inline Vector3 as_vector(const Pose2& pose) { return {pose.x, pose.y, pose.yaw}; }
inline Pose2 as_pose(const Vector3& values) { return {values[0], values[1], wrap_angle(values[2])}; }

/// a - b, with the shorter turn.
inline Vector3 difference(const Pose2& a, const Pose2& b) {
  return {a.x - b.x, a.y - b.y, wrap_angle(a.yaw - b.yaw)};
}

/// The vector turned left by a right angle.
inline Vector2 left_of(const Vector2& vector) { return {-vector.y(), vector.x()}; }

/// The derivative of a * b by a.
inline Matrix3 compose_by_first(const Pose2& a, const Pose2& b) {
  Matrix3 jacobian = Matrix3::Identity();
  jacobian.block<2, 1>(0, 2) = left_of(a.rotation() * b.translation());
  return jacobian;
}

/// The derivative of a * b by b.
inline Matrix3 compose_by_second(const Pose2& a) {
  Matrix3 jacobian = Matrix3::Identity();
  jacobian.topLeftCorner<2, 2>() = a.rotation();
  return jacobian;
}

/// The matrix that turns errors with this positive definite covariance into independent ones of variance 1.
template <int N, int Options>
Matrix<N, N> whitening(const Eigen::Matrix<double, N, N, Options>& covariance) {
  const Matrix<N, N> lower = covariance.llt().matrixL();
  Matrix<N, N> inverse = Matrix<N, N>::Identity();
  for (int row = 0; row < N; ++row) {
    for (int k = 0; k < row; ++k) inverse.row(row) -= lower(row, k) * inverse.row(k);
    inverse.row(row) /= lower(row, row);
  }
  return inverse;
}

/// Whether the matrix is finite and positive definite.
template <int N, int Options>
bool is_covariance(const Eigen::Matrix<double, N, N, Options>& matrix) {
  return matrix.allFinite() && matrix.llt().info() == Eigen::Success;
}

}  // namespace waymark::detail
