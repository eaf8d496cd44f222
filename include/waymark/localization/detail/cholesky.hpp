#pragma once

#include <algorithm>
#include <cmath>

#include <waymark/core/algebra.hpp>
#include <waymark/core/detail/linkage.hpp>

// Cholesky's method on the lower triangle of a small matrix. Unlike Eigen's, it can stop part of the way and
// leave the Schur complement, and it takes singular matrices.
//
// Normal equations are held as one symmetric matrix: J^T J, with the gradient J^T r as a further last row.
namespace waymark::detail::smoother {

/// Information that is added to each unknown, so that none is wholly free: a standard deviation of 10^4.
inline constexpr double kDamping = 1e-8;

inline void add_scaled(double* to, const double* from, double factor, int count) {
  for (int i = 0; i < count; ++i) to[i] += factor * from[i];
}

/// Turns the first `count` columns into those of the factor L, and the rest into their Schur complement.
/// A pivot of at most `tolerance` times its diagonal element is rounding, and counts as zero.
template <int N>
void eliminate(Matrix<N, N>& matrix, int count, double damping = kDamping, double tolerance = 0.0) {
  const Matrix<N, 1> diagonal = matrix.diagonal();
  for (int k = 0; k < count; ++k) {
    double* column = &matrix(0, k);
    if (column[k] <= tolerance * diagonal[k]) std::fill(column + k, column + N, 0.0);
    column[k] = std::sqrt(column[k] + damping);
    const double inverse = column[k] > 0.0 ? 1.0 / column[k] : 0.0;
    for (int i = k + 1; i < N; ++i) column[i] *= inverse;
    for (int j = k + 1; j < N; ++j) {
      if (column[j] != 0.0) add_scaled(&matrix(j, j), column + j, -column[j], N - j);
    }
  }
}

/// Multiplies the first `count` values by the inverse of L. If a last value follows that is the residual of
/// this row of a Jacobian, it becomes the residual at the solution.
template <int N>
void substitute_forwards(const Matrix<N, N>& factor, int count, double* values) {
  for (int k = 0; k < count; ++k) {
    if (values[k] == 0.0) continue;
    values[k] /= factor(k, k);
    add_scaled(values + k + 1, &factor(k, k) + 1, -values[k], N - k - 1);
  }
}

/// Finds the first `count` values of the Gauss-Newton step from the others, of which the last must be 1.
template <int N>
void substitute_back(const Matrix<N, N>& factor, int count, Matrix<N, 1>& step) {
  for (int k = count - 1; k >= 0; --k) {
    double sum = 0.0;
    for (int i = k + 1; i < N; ++i) sum += factor(i, k) * step[i];
    step[k] = -sum / factor(k, k);
  }
}

/// L with L L^T = information, which may be singular.
inline Matrix6 information_root(Matrix6 information) {
  constexpr double kRounding = 1e-9;
  eliminate(information, 6, 0.0, kRounding);
  return information.triangularView<Eigen::Lower>();
}

/// The matrix that turns errors with this covariance into independent ones of variance 1.
inline Matrix6 whitening_of(Matrix6 covariance) {
  constexpr double kRounding = 1e-14;  // A huge variance along one motion drowns small ones along the others.
  constexpr double kLeastVariance = 1e-12;
  covariance.diagonal() *= 1.0 + kRounding;
  eliminate(covariance, 6, kLeastVariance);
  Matrix6 inverse = Matrix6::Identity();
  for (int column = 0; column < 6; ++column) substitute_forwards(covariance, 6, &inverse(0, column));
  return inverse;
}

/// a b a^T
inline Matrix6 sandwich(const Matrix6& a, const Matrix6& b) {
  const Matrix6 half = a.lazyProduct(b);
  return half.lazyProduct(a.transpose());
}

/// Whitened residuals of a measurement against a prediction that was made without it.
struct Innovation {
  Vector6 residual = Vector6::Zero();
  Matrix6 covariance = Matrix6::Zero();  ///< of the prediction alone; the measurement's is the identity
  int count = 6;                         ///< residuals; the others are zero

  /// The squared Mahalanobis distance, if the measurement's variance is `scale` times what it claims.
  double distance(double scale) const { return whitening(scale).lazyProduct(residual).squaredNorm(); }

  /// Whether that distance is beyond the 99.9 % quantile of chi-square, to which this line is close.
  bool is_outlier(double scale) const { return distance(scale) > 9.0 + 2.3 * count; }

  /// `scale`, or for an outlier one that makes the measurement as uncertain as it is wrong.
  double robust_scale(double scale) const {
    if (!is_outlier(scale)) return scale;
    return std::max(scale, residual.squaredNorm());
  }

  /// The next estimate of `scale`, by variance component estimation: the squared residuals that remain after
  /// the fit are held against their redundancy. Where the prediction is too vague to tell, it stays.
  double adapted_scale(double scale) const {
    constexpr double kRate = 0.1;       // About ten scans are remembered.
    constexpr double kMaxGrowth = 2.0;  // So that one outlier does not discredit a source.
    constexpr double kMaxScale = 1e8;
    const Matrix6 root = whitening(scale);
    const Vector6 whitened = root.lazyProduct(residual);
    double excess = root.transpose().lazyProduct(whitened).squaredNorm();
    for (int i = 0; i < count; ++i) excess -= root.col(i).squaredNorm();
    const double growth = std::min(kRate * scale * excess / std::min(count, 3), kMaxGrowth);
    return std::clamp(scale * (1.0 + growth), 1.0, kMaxScale);
  }

 private:
  Matrix6 whitening(double scale) const { return whitening_of(covariance + scale * Matrix6::Identity()); }
};

}  // namespace waymark::detail::smoother
