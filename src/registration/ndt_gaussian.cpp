#include <algorithm>
#include <cmath>

#include <Eigen/Eigenvalues>

#include <waymark/registration/detail/ndt_pyramid.hpp>

namespace waymark::detail {
namespace {

constexpr double kLeastCellPoints = 5.0;  // Fewer fit a plane by chance.
constexpr double kLineWidth = 0.1;        // cells; points that spread less than this sideways are a line
constexpr double kFlatness = 0.05;        // a plane's variance across it, over the lesser one along it
constexpr double kUpright = 0.9;          // the least vertical part of a pole's axis
constexpr double kStripReach = 2.5;       // standard deviations; an even spread ends at 1.7
constexpr double kStripFlatness = 0.2;    // as kFlatness; a rounder strip does not show which way it faces

std::array<float, 6> upper_triangle(const Matrix3& m) {
  const Eigen::Matrix3f f = m.cast<float>();
  return {f(0, 0), f(0, 1), f(0, 2), f(1, 1), f(1, 2), f(2, 2)};
}

/// Gives a cell that has no shape of its own the plane of its parent, at the blur of its own grid.
void inherit_plane(NdtGaussian& gaussian, double blur, const NdtGaussian& parent, double parent_blur) {
  const auto& from = parent.information;
  const double variance = 1.0 / (from[0] + from[3] + from[5]);
  const double thickness = std::max(variance - parent_blur * parent_blur, 0.0);
  const auto scale = static_cast<float>(variance / (thickness + blur * blur));
  for (std::size_t i = 0; i < from.size(); ++i) gaussian.information[i] = from[i] * scale;
  gaussian.shape = NdtShape::plane;
}

}  // namespace

// The spread of points along a surface tells where the beams fell and where the cell ends, not where the
// surface is. Kept in the Gaussian, it pulls the rings of one scan onto those of the other: to zero motion.
NdtGaussian fit_gaussian(const NdtMoments& moments, const NdtGrid& grid, const NdtGaussian* parent,
                         double parent_blur) {
  const Vector3 mean = Vector3(moments.sum.data()) / moments.count;
  NdtGaussian gaussian;
  Eigen::Map<Eigen::Vector3f>(gaussian.mean.data()) = mean.cast<float>();
  const bool on_plane = parent != nullptr && parent->shape == NdtShape::plane;
  if (moments.count < kLeastCellPoints) {
    if (on_plane) inherit_plane(gaussian, grid.blur, *parent, parent_blur);
    return gaussian;
  }

  const auto& s = moments.squares;
  const Matrix3 squares = (Matrix3() << s[0], s[1], s[2], s[1], s[3], s[4], s[2], s[4], s[5]).finished();
  Eigen::SelfAdjointEigenSolver<Matrix3> solver;
  solver.computeDirect((squares - moments.count * mean * mean.transpose()) / (moments.count - 1.0));
  const Vector3 variance = solver.eigenvalues().cwiseMax(0.0);
  const auto across = [&](int axis) -> Matrix3 {
    const Vector3 direction = solver.eigenvectors().col(axis);
    return direction * direction.transpose() / (variance[axis] + grid.blur * grid.blur);
  };

  const double line_width = kLineWidth * grid.cell_size;
  const double line_variance = line_width * line_width;
  if (variance[1] > line_variance) {
    gaussian.shape = variance[0] < kFlatness * variance[1] ? NdtShape::plane : NdtShape::rough;
    gaussian.information = upper_triangle(across(0));
  } else if (on_plane) {
    inherit_plane(gaussian, grid.blur, *parent, parent_blur);
  } else if (variance[2] > line_variance && std::abs(solver.eigenvectors()(2, 2)) > kUpright) {
    // A wall that clips the cell's edge leaves an upright strip too, but one that runs into the cell's faces.
    const Vector3 reach = solver.eigenvectors().col(1).cwiseAbs() * (kStripReach * std::sqrt(variance[1]));
    const bool strip = (mean - reach).minCoeff() < 0.0 || (mean + reach).maxCoeff() > grid.cell_size;
    if (strip && variance[0] > kStripFlatness * variance[1]) return gaussian;
    gaussian.shape = strip ? NdtShape::rough : NdtShape::pole;
    gaussian.information = upper_triangle(strip ? across(0) : Matrix3(across(0) + across(1)));
  }
  return gaussian;
}

}  // namespace waymark::detail
