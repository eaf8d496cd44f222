#pragma once

#include <Eigen/Cholesky>

#include <waymark/core/detail/finite.hpp>
#include <waymark/core/pose.hpp>

// The algebra of planar poses and their covariances. Include it only where definitions are compiled.
namespace waymark::detail {

inline Vector3 as_vector(const Pose2& pose) { return {pose.x, pose.y, pose.yaw}; }
inline Pose2 as_pose(const Vector3& values) { return {values[0], values[1], wrap_angle(values[2])}; }

/// a - b, with the yaw wrapped.
inline Vector3 difference(const Pose2& a, const Pose2& b) {
  return {a.x - b.x, a.y - b.y, wrap_angle(a.yaw - b.yaw)};
}

/// The vector turned left by a right angle.
inline Vector2 left_of(const Vector2& vector) { return {-vector.y(), vector.x()}; }

/// The Jacobian of a * b by a.
inline Matrix3 compose_by_first(const Pose2& a, const Pose2& b) {
  Matrix3 jacobian = Matrix3::Identity();
  jacobian.block<2, 1>(0, 2) = left_of(a.rotation() * b.translation());
  return jacobian;
}

/// The Jacobian of a * b by b.
inline Matrix3 compose_by_second(const Pose2& a) {
  Matrix3 jacobian = Matrix3::Identity();
  jacobian.topLeftCorner<2, 2>() = a.rotation();
  return jacobian;
}

/// The square root of the information: the inverse Cholesky factor of a positive definite covariance.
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
  return all_finite(matrix) && matrix.llt().info() == Eigen::Success;
}

}  // namespace waymark::detail
