#pragma once

#include <cmath>
#include <utility>

#include <Eigen/Jacobi>

#include <waymark/core/detail/finite.hpp>
#include <waymark/core/pose.hpp>

// A motion is a translation of a pose's origin, then a rotation vector about it, both along the fixed axes.
namespace waymark::detail::ndt {

inline Pose3 apply_motion(const Pose3& pose, const Vector6& motion) {
  Pose3 moved = pose;
  moved.translation() += motion.head<3>();
  moved.linear() = rotation_exp(motion.tail<3>()) * pose.linear();
  return moved;
}

inline Vector6 motion_between(const Pose3& from, const Pose3& to) {
  Vector6 motion;
  motion << to.translation() - from.translation(), rotation_log(to.linear() * from.linear().transpose());
  return motion;
}

/// The eigenvalues and eigenvectors of a Hessian, which show the degenerate directions. Rotations are first
/// scaled to the metres by which they move the points, so that they compare with translations.
class Spectrum {
 public:
  explicit Spectrum(const Matrix6& hessian) : total_(hessian.topLeftCorner<3, 3>().trace()) {
    const double lever = total_ > 0.0 ? std::sqrt(hessian.bottomRightCorner<3, 3>().trace() / total_) : 0.0;
    to_motion_.tail<3>().setConstant(lever > 1e-6 ? 1.0 / lever : 1.0);
    decompose(to_motion_.asDiagonal() * hessian * to_motion_.asDiagonal());
  }

  /// The information along an axis. Axis 0 has the least.
  double eigenvalue(int axis) const { return values_[axis]; }

  /// The motion along an axis that moves the points by about a metre.
  Vector6 motion(int axis) const { return to_motion_.cwiseProduct(axes_.col(axis)); }

  /// How many axes hold at most this share of the information on translation.
  int count_below(double share) const {
    return static_cast<int>((values_.array() <= share * total_).count());
  }

  /// m that a motion moves the points.
  double length(const Vector6& motion) const { return motion.cwiseQuotient(to_motion_).norm(); }

  /// The part of a motion that runs along the first `count` axes.
  Vector6 project(const Vector6& whole, int count) const {
    Vector6 part = Vector6::Zero();
    for (int i = 0; i < count; ++i) part += motion(i) * axes_.col(i).dot(whole.cwiseQuotient(to_motion_));
    return part;
  }

 private:
  /// The cyclic Jacobi method. Eigen's own solver does not compile for unaligned matrices of this size.
  void decompose(Matrix6 matrix) {
    constexpr int kMaxSweeps = 12;  // It converges quadratically, in four or five.
    const double negligible = 1e-9 * matrix.diagonal().cwiseAbs().sum();
    bool rotated = true;
    for (int sweep = 0; rotated && sweep < kMaxSweeps; ++sweep) {
      rotated = false;
      for (int p = 0; p < 6; ++p) {
        for (int q = p + 1; q < 6; ++q) {
          if (!is_less(negligible, std::abs(matrix(p, q)))) continue;
          Eigen::JacobiRotation<double> rotation;
          rotation.makeJacobi(matrix, p, q);
          matrix.applyOnTheLeft(p, q, rotation.transpose());
          matrix.applyOnTheRight(p, q, rotation);
          axes_.applyOnTheRight(p, q, rotation);
          rotated = true;
        }
      }
    }
    values_ = matrix.diagonal();
    for (int i = 0; i < 6; ++i) {
      for (int j = i + 1; j < 6; ++j) {
        if (values_[i] <= values_[j]) continue;
        std::swap(values_[i], values_[j]);
        axes_.col(i).swap(axes_.col(j));
      }
    }
  }

  double total_;
  Vector6 to_motion_ = Vector6::Ones();
  Vector6 values_;
  Matrix6 axes_ = Matrix6::Identity();  ///< unit columns
};

}  // namespace waymark::detail::ndt
