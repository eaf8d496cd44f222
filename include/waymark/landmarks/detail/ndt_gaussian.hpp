#pragma once

#include <array>
#include <cstdint>

#include <waymark/core/algebra.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/landmarks/surface_map.hpp>

// The Gaussian of the points in a voxel, for a map's surfels and for the grids of NDT alike.
namespace waymark::detail::ndt {

/// Sums over a cell's points, measured from the cell's lowest corner.
struct Moments {
  double count = 0.0;
  std::array<double, 3> sum{};
  std::array<double, 6> squares{};  ///< xx, xy, xz, yy, yz, zz
};

enum class Shape : std::uint8_t {
  unknown,  ///< too few points, or a single scan line: nothing to align to
  plane,
  pole,
  rough,  ///< foliage, a corner
};

struct Gaussian {
  std::array<float, 3> mean{};         ///< m from the cell's lowest corner
  std::array<float, 6> information{};  ///< xx, xy, xz, yy, yz, zz; zero along the surface
  Shape shape = Shape::unknown;
};

}  // namespace waymark::detail::ndt

#if WAYMARK_DEFINES(landmarks) || WAYMARK_DEFINES(registration)
#include <algorithm>
#include <cmath>

#include <Eigen/Eigenvalues>

namespace waymark::detail::ndt {

/// The cell that a point falls in, on a grid with `per_metre` cells to the metre.
inline Cell3 cell_at(const Vector3& point, double per_metre) {
  return {cell_of(point.x() * per_metre, 1.0), cell_of(point.y() * per_metre, 1.0),
          cell_of(point.z() * per_metre, 1.0)};
}

inline Vector3 corner_of(Cell3 cell, double size) { return Vector3(cell.x, cell.y, cell.z) * size; }

inline Cell3 parent_of(Cell3 cell) { return {cell.x >> 1, cell.y >> 1, cell.z >> 1}; }

inline void add_point(Moments& to, const Vector3& p) {
  to.count += 1.0;
  for (int i = 0, k = 0; i < 3; ++i) {
    to.sum[i] += p[i];
    for (int j = i; j < 3; ++j) to.squares[k++] += p[i] * p[j];
  }
}

/// Adds sums that were measured from a corner at `shift`.
inline void add_moments(Moments& to, const Moments& from, const Vector3& shift) {
  to.count += from.count;
  for (int i = 0, k = 0; i < 3; ++i) {
    const double moved = from.sum[i] + from.count * shift[i];
    to.sum[i] += moved;
    for (int j = i; j < 3; ++j, ++k)
      to.squares[k] += from.squares[k] + shift[i] * from.sum[j] + moved * shift[j];
  }
}

inline std::array<float, 6> upper_triangle(const Matrix3& m) {
  const Eigen::Matrix3f f = m.cast<float>();
  return {f(0, 0), f(0, 1), f(0, 2), f(1, 1), f(1, 2), f(2, 2)};
}

/// Gives a cell that has no shape of its own the plane of its parent, at the blur of its own grid.
inline void inherit_plane(Gaussian& gaussian, double blur, const Gaussian& parent, double parent_blur) {
  const auto& from = parent.information;
  const double variance = 1.0 / (from[0] + from[3] + from[5]);
  const double thickness = std::max(variance - parent_blur * parent_blur, 0.0);
  const auto scale = static_cast<float>(variance / (thickness + blur * blur));
  for (std::size_t i = 0; i < from.size(); ++i) gaussian.information[i] = from[i] * scale;
  gaussian.shape = Shape::plane;
}

/// The Gaussian of a cell. `parent` is that of the enclosing cell in the next coarser grid, or null.
///
/// It has no information along the surface. The spread in those directions shows only where the beams fell,
/// and would pull the rings of one scan onto those of the other, which biases the result to zero motion.
inline Gaussian fit_gaussian(const Moments& moments, double cell_size, double blur, const Gaussian* parent,
                             double parent_blur) {
  constexpr double kMinPoints = 5.0;      // Fewer fit a plane by chance.
  constexpr double kLineWidth = 0.1;      // cells; points that spread less than this sideways are a line
  constexpr double kFlatness = 0.05;      // a plane's variance across it, over the lesser one along it
  constexpr double kUpright = 0.9;        // the least vertical component of a pole's axis
  constexpr double kStripReach = 2.5;     // standard deviations; a uniform spread ends at 1.7
  constexpr double kStripFlatness = 0.2;  // as kFlatness; a rounder strip does not show its normal

  const Vector3 mean = Vector3(moments.sum.data()) / moments.count;
  Gaussian gaussian;
  Eigen::Map<Eigen::Vector3f>(gaussian.mean.data()) = mean.cast<float>();
  const bool on_plane = parent != nullptr && parent->shape == Shape::plane;
  if (moments.count < kMinPoints) {
    if (on_plane) inherit_plane(gaussian, blur, *parent, parent_blur);
    return gaussian;
  }

  const auto& s = moments.squares;
  const Matrix3 squares = (Matrix3() << s[0], s[1], s[2], s[1], s[3], s[4], s[2], s[4], s[5]).finished();
  Eigen::SelfAdjointEigenSolver<Matrix3> solver;
  solver.computeDirect((squares - moments.count * mean * mean.transpose()) / (moments.count - 1.0));
  const Vector3 variance = solver.eigenvalues().cwiseMax(0.0);
  const auto across = [&](int axis) -> Matrix3 {
    const Vector3 direction = solver.eigenvectors().col(axis);
    return direction * direction.transpose() / (variance[axis] + blur * blur);
  };

  const double line_width = kLineWidth * cell_size;
  const double line_variance = line_width * line_width;
  if (variance[1] > line_variance) {
    gaussian.shape = variance[0] < kFlatness * variance[1] ? Shape::plane : Shape::rough;
    gaussian.information = upper_triangle(across(0));
  } else if (on_plane) {
    inherit_plane(gaussian, blur, *parent, parent_blur);
  } else if (variance[2] > line_variance && std::abs(solver.eigenvectors()(2, 2)) > kUpright) {
    // A wall that clips the cell's edge also leaves an upright strip, but one that reaches the cell's faces.
    const Vector3 reach = solver.eigenvectors().col(1).cwiseAbs() * (kStripReach * std::sqrt(variance[1]));
    const bool strip = (mean - reach).minCoeff() < 0.0 || (mean + reach).maxCoeff() > cell_size;
    if (strip && variance[0] > kStripFlatness * variance[1]) return gaussian;
    gaussian.shape = strip ? Shape::rough : Shape::pole;
    gaussian.information = upper_triangle(strip ? across(0) : Matrix3(across(0) + across(1)));
  }
  return gaussian;
}

inline constexpr double kSurfelBlur = 0.04;  // voxels: as on the finest grid of an NdtTarget

inline Matrix3 symmetric(const std::array<float, 6>& u) {
  return (Matrix3() << u[0], u[1], u[2], u[1], u[3], u[4], u[2], u[4], u[5]).finished();
}

/// `gaussian` was fitted with kSurfelBlur.
inline Surfel to_surfel(const Gaussian& gaussian, Cell3 voxel, double size) {
  const bool pole = gaussian.shape == Shape::pole;
  Eigen::SelfAdjointEigenSolver<Matrix3> solver;
  solver.computeDirect(symmetric(gaussian.information));
  const double variance = (pole ? 2.0 : 1.0) / solver.eigenvalues().sum() - std::pow(kSurfelBlur * size, 2);
  const Vector3 mean = Eigen::Vector3f(gaussian.mean.data()).cast<double>();
  Surfel surfel;
  // Rounding must not carry the mean into the next voxel.
  surfel.position = corner_of(voxel, size) + mean.cwiseMax(1e-3 * size).cwiseMin(0.999 * size);
  surfel.axis = solver.eigenvectors().col(pole ? 0 : 2).normalized().cast<float>();
  surfel.thickness = static_cast<float>(std::sqrt(std::max(variance, 0.0)));
  surfel.shape = pole                             ? SurfelShape::pole
                 : gaussian.shape == Shape::plane ? SurfelShape::plane
                                                  : SurfelShape::rough;
  return surfel;
}

}  // namespace waymark::detail::ndt
#endif
