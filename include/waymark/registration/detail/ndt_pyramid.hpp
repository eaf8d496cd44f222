#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include <waymark/core/algebra.hpp>
#include <waymark/core/detail/cell_index.hpp>

namespace waymark::detail {

/// The cell that a point falls in, on a grid with `per_metre` cells to the metre.
inline Cell3 cell_at(const Vector3& point, double per_metre) {
  return {cell_of(point.x() * per_metre, 1.0), cell_of(point.y() * per_metre, 1.0),
          cell_of(point.z() * per_metre, 1.0)};
}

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

/// A set of cells that wraps around, and so may claim a cell wrongly, but never denies one. Asking it costs
/// far less than a search of the index that finds nothing.
class CellSieve {
 public:
  void clear() { columns_.fill(0); }
  void insert(Cell3 cell) { columns_[column(cell)] |= static_cast<std::uint16_t>(1U << layer(cell)); }
  bool may_hold(Cell3 cell) const { return (columns_[column(cell)] >> layer(cell) & 1) != 0; }

 private:
  static constexpr std::size_t kSide = 128;

  static std::size_t column(Cell3 cell) {
    return static_cast<std::size_t>(cell.y) % kSide * kSide + static_cast<std::size_t>(cell.x) % kSide;
  }
  static unsigned layer(Cell3 cell) { return static_cast<unsigned>(cell.z) % 16U; }

  std::array<std::uint16_t, kSide * kSide> columns_{};
};

struct NdtGrid {
  double cell_size = 0.0;
  double blur = 0.0;  ///< m, the standard deviation that is added to every Gaussian
  CellIndex<Cell3> index;
  CellSieve shaped;  ///< the cells whose shape is known
  std::vector<NdtMoments> moments;
  std::vector<NdtGaussian> gaussians;

  // The cells that the cloud being added touches, and its share of their sums.
  CellIndex<Cell3> touched;
  std::vector<NdtMoments> added;
};

struct NdtPyramid {
  std::vector<NdtGrid> grids;  ///< finest first
};

/// The Gaussian of a cell. `parent` is that of the cell around it in the next grid, or null.
NdtGaussian fit_gaussian(const NdtMoments& moments, const NdtGrid& grid, const NdtGaussian* parent,
                         double parent_blur);

}  // namespace waymark::detail
