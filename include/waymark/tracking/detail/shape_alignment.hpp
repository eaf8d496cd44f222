#pragma once

#include <algorithm>
#include <cmath>

#include <Eigen/LU>

#include <waymark/core/algebra.hpp>
#include <waymark/tracking/detail/chamfer.hpp>

// Measures an object's displacement by registering its points in two scans, in x and y only.
namespace waymark::detail::tracking {

inline constexpr double kAlignmentSigma = 0.03;  // m, of a shift that all points agree on

/// The Chamfer distance between two samples of an object, as a function of the shift between them.
struct AlignmentError {
  static constexpr float kCap = 0.3F * 0.3F;  ///< m^2: a point with no neighbour this near has no counterpart

  const ObjectPoints& before;
  const ObjectPoints& after;
  Vector3 origin_shift;  ///< the origin of `after`, less that of `before`
  /// If both show the same part of the object, the distance is symmetric, so that the object's ends count.
  /// Otherwise an end may be the edge of an occlusion, and one sample only has to lie within the other.
  bool same_view;

  double operator()(const Vector2& shift) const {
    const auto dx = static_cast<float>(shift.x() - origin_shift.x());
    const auto dy = static_cast<float>(shift.y() - origin_shift.y());
    const auto dz = static_cast<float>(-origin_shift.z());
    const float forward = chamfer_distance(before, after, dx, dy, dz, kCap);
    const float backward = chamfer_distance(after, before, -dx, -dy, -dz, kCap);
    return same_view ? (forward + backward) / 2.0F : std::min(forward, backward);
  }
};

struct Alignment {
  Vector2 shift;
  Matrix2 covariance;  ///< large along a flat side whose ends are not seen
  bool fits;           ///< the residual is small, and smaller than without any shift
};

/// A pattern search for the least error plus a Gaussian prior. Where the points leave the shift open, it
/// stays at `predicted`.
inline Vector2 search_shift(const AlignmentError& error, const Vector2& predicted,
                            const Matrix2& covariance) {
  constexpr double kMinPriorSigma = 0.1;    // m: keeps a confident filter from overruling the points
  constexpr double kWidePrior = 0.1;        // m^2 of total variance, above which the search starts wide
  constexpr double kWideStep = 0.64;        // m
  constexpr double kNarrowStep = 0.16;      // m
  constexpr double kMinStep = 0.015;        // m: about the sensor's range noise
  constexpr double kMinDiagonalStep = 0.1;  // m: finer steps go along the axes only
  constexpr double kDiagonal = 0.7;         // about the root of one half
  constexpr int kMaxRepeats = 3;            // of a step that succeeded

  const Matrix2 prior_weight =
      (covariance + kMinPriorSigma * kMinPriorSigma * Matrix2::Identity()).inverse() *
      (kAlignmentSigma * kAlignmentSigma);
  const auto cost = [&](const Vector2& shift) {
    return error(shift) + (shift - predicted).dot(prior_weight * (shift - predicted));
  };
  Vector2 best = predicted;
  double least_cost = cost(best);
  const auto try_shift = [&](const Vector2& shift) {
    const double value = cost(shift);
    if (value >= least_cost) return false;
    best = shift, least_cost = value;
    return true;
  };
  try_shift(error.origin_shift.head<2>());
  for (double step = covariance.trace() > kWidePrior ? kWideStep : kNarrowStep; step > kMinStep;
       step /= 2.0) {
    for (const Vector2& axis : {Vector2(1.0, 0.0), Vector2(0.0, 1.0), Vector2(kDiagonal, kDiagonal),
                                Vector2(kDiagonal, -kDiagonal)}) {
      if (step < kMinDiagonalStep && axis.x() * axis.y() != 0.0) break;
      const double sign = try_shift(best + step * axis) ? 1.0 : -1.0;
      for (int repeats = 0; repeats < kMaxRepeats && try_shift(best + sign * step * axis);) ++repeats;
    }
  }
  return best;
}

/// Half the error's Hessian at its minimum, by finite differences. Along each direction, that is the share of
/// the points that constrain the shift.
inline Matrix2 error_curvature(const AlignmentError& error, const Vector2& shift, double residual) {
  constexpr double kStep = 0.15;           // m: above the spacing of the points, and below the cap
  constexpr double kMinCurvature = 0.002;  // Keeps the matrix invertible.
  const auto along = [&](const Vector2& axis) {
    const double ahead = error(shift + kStep * axis), behind = error(shift - kStep * axis);
    // A partial view may be constrained at one end only, so its flatter side counts.
    const double beside = error.same_view ? (ahead + behind) / 2.0 : std::min(ahead, behind);
    return std::max(beside - residual, 0.0) / (kStep * kStep);
  };
  const double xx = along({1.0, 0.0}), yy = along({0.0, 1.0});
  const double limit = std::sqrt(xx * yy);
  const double xy = std::clamp(along(Vector2(1.0, 1.0).normalized()) - (xx + yy) / 2.0, -limit, limit);
  return (Matrix2() << xx + kMinCurvature, xy, xy, yy + kMinCurvature).finished();
}

/// The shift that lays `error.before` on `error.after`, given the filter's prediction of it.
inline Alignment align_points(const AlignmentError& error, const Vector2& predicted,
                              const Matrix2& covariance) {
  constexpr double kMaxResidual = 0.65 * AlignmentError::kCap;  // m^2: most points then have no counterpart
  constexpr double kSmallShift = 0.2;        // m: a larger shift must explain the points better than none,
  constexpr double kMaxResidualRatio = 0.8;  // by this ratio
  const Vector2 shift = search_shift(error, predicted, covariance);
  const double residual = error(shift);
  const auto queries = static_cast<double>(std::min(error.before.queries(), error.after.queries()));
  const double variance = kAlignmentSigma * kAlignmentSigma / 2.0 + residual / queries;
  const bool fits = residual < kMaxResidual &&
                    (shift.norm() < kSmallShift || residual < kMaxResidualRatio * error(Vector2::Zero()));
  return {shift, error_curvature(error, shift, residual).inverse() * variance, fits};
}

}  // namespace waymark::detail::tracking
