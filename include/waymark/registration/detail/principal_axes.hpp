#pragma once

#include <cmath>
#include <utility>

#include <Eigen/Jacobi>

#include <waymark/core/algebra.hpp>

namespace waymark::detail {

struct PrincipalAxes {
  Vector6 values;  ///< rising
  Matrix6 axes;    ///< unit columns
};

/// The eigenvectors of a symmetric matrix, by Jacobi's rotations: Eigen's own solver does not compile for
/// unaligned matrices of this size.
inline PrincipalAxes principal_axes(Matrix6 matrix) {
  constexpr int kMostSweeps = 12;  // It converges quadratically, in four or five.
  const double negligible = 1e-9 * matrix.diagonal().cwiseAbs().sum();
  Matrix6 axes = Matrix6::Identity();
  bool turned = true;
  for (int sweep = 0; turned && sweep < kMostSweeps; ++sweep) {
    turned = false;
    for (int p = 0; p < 6; ++p) {
      for (int q = p + 1; q < 6; ++q) {
        if (!(std::abs(matrix(p, q)) > negligible)) continue;
        Eigen::JacobiRotation<double> rotation;
        rotation.makeJacobi(matrix, p, q);
        matrix.applyOnTheLeft(p, q, rotation.transpose());
        matrix.applyOnTheRight(p, q, rotation);
        axes.applyOnTheRight(p, q, rotation);
        turned = true;
      }
    }
  }
  Vector6 values = matrix.diagonal();
  for (int i = 0; i < 6; ++i) {
    for (int j = i + 1; j < 6; ++j) {
      if (values[i] <= values[j]) continue;
      std::swap(values[i], values[j]);
      axes.col(i).swap(axes.col(j));
    }
  }
  return {values, axes};
}

}  // namespace waymark::detail
