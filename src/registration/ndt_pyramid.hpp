#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include <waymark/core/algebra.hpp>

#include "filter/cell_index.hpp"

namespace waymark::detail {

/// Sums over a cell's points, measured from the cell's lowest corner.
struct NdtMoments {
  double count = 0.0;
  std::array<double, 3> sum{};
  std::array<double, 6> squares{};  ///< xx, xy, xz, yy, yz, zz
};

enum class NdtShape : std::uint8_t {
  unknown,  ///< too few points, or a single scan line: nothing to align to
  plane,
  pole,
  rough,  ///< foliage, a corner
};

struct NdtGaussian {
  std::array<float, 3> mean{};         ///< m from the cell's lowest corner
  std::array<float, 6> information{};  ///< xx, xy, xz, yy, yz, zz; zero along the surface
  NdtShape shape = NdtShape::unknown;
};

struct NdtGrid {
  double cell_size = 0.0;
  double blur = 0.0;  ///< m, the standard deviation that is added to every Gaussian
  CellIndex index;
  std::vector<NdtMoments> moments;
  std::vector<NdtGaussian> gaussians;

  // The cells that the cloud being added touches, and its share of their sums.
  CellIndex touched;
  std::vector<NdtMoments> added;
};

struct NdtPyramid {
  std::vector<NdtGrid> grids;  ///< finest first
};

/// The Gaussian of a cell. `parent` is that of the cell around it in the next grid, or null.
NdtGaussian fit_gaussian(const NdtMoments& moments, const NdtGrid& grid, const NdtGaussian* parent,
                         double parent_blur);

}  // namespace waymark::detail
