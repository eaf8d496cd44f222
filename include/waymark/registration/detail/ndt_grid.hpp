#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/cell_index.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/landmarks/detail/ndt_gaussian.hpp>

namespace waymark::detail::ndt {

/// A Bloom filter of cells, with one bit for each cell of a box that wraps around. Most neighbours of a point
/// in an empty cell are empty too, and this rejects them faster than a failed search of the CellIndex.
/// Without it, aligning two street scans takes about a fifth longer.
class CellFilter {
 public:
  void clear() { columns_.fill(0); }
  void insert(Cell3 cell) { columns_[column(cell)] |= static_cast<std::uint16_t>(1U << layer(cell)); }
  bool may_hold(Cell3 cell) const { return (columns_[column(cell)] >> layer(cell) & 1) != 0; }

 private:
  static constexpr std::size_t kSide = 128;  // cells; the bits then fit a first-level cache of 32 kB

  static std::size_t column(Cell3 cell) {
    return static_cast<std::size_t>(cell.y) % kSide * kSide + static_cast<std::size_t>(cell.x) % kSide;
  }
  static unsigned layer(Cell3 cell) { return static_cast<unsigned>(cell.z) % 16U; }

  std::array<std::uint16_t, kSide * kSide> columns_{};
};

/// One resolution of an NdtTarget.
struct Grid {
  double cell_size = 0.0;
  double blur = 0.0;  ///< m, the standard deviation that is added to every Gaussian
  CellIndex<Cell3> index;
  CellFilter shaped;  ///< the cells whose shape is known
  std::vector<Moments> moments;
  std::vector<Gaussian> gaussians;

  // The cells that the cloud being added touches, and its share of their sums.
  CellIndex<Cell3> touched;
  std::vector<Moments> added;
};

}  // namespace waymark::detail::ndt

#if WAYMARK_DEFINES(registration)
namespace waymark::detail::ndt {

inline constexpr std::size_t kBlockSize = 256;  // points whose cells are looked up together

/// Must precede touching `count` more cells.
inline void make_room_to_add(Grid& grid, std::size_t count) {
  grid.touched.make_room(count);
  if (grid.added.size() < grid.touched.capacity()) grid.added.resize(grid.touched.capacity());
}

/// Adds up to kBlockSize points to the sums of the cells that they touch. Returns how many it dropped.
inline std::size_t add_block(Grid& grid, CloudView cloud, std::size_t first, std::size_t count,
                             const Pose3& pose) {
  constexpr double kMaxCell = 1e9;  // leaves room in an int32 for neighbours and half cells
  const double size = grid.cell_size;
  const double per_metre = 1.0 / size;
  const Matrix3 rotation = pose.linear();
  std::array<Vector3, kBlockSize> points;
  std::array<Cell3, kBlockSize> cells;
  std::array<std::uint32_t, kBlockSize> numbers;
  std::size_t kept = 0;
  for (std::size_t i = first; i < first + count; ++i) {
    const CloudPoint point = cloud[i];
    points[kept] = rotation.col(0) * point.x + rotation.col(1) * point.y + rotation.col(2) * point.z +
                   pose.translation();
    kept += static_cast<std::size_t>(is_less(points[kept].cwiseAbs().sum(), kMaxCell * size));
  }
  for (std::size_t i = 0; i < kept; ++i) cells[i] = cell_at(points[i], per_metre);
  make_room_to_add(grid, kept);
  grid.touched.insert(cells.data(), kept, numbers.data());
  for (std::size_t i = 0; i < kept; ++i)
    add_point(grid.added[numbers[i]], points[i] - corner_of(cells[i], size));
  return count - kept;
}

/// Adds the new sums of a grid to those of the next coarser one.
inline void add_to_parents(const Grid& fine, Grid& coarse) {
  for (std::size_t i = 0; i < fine.touched.size(); ++i) {
    const Cell3 cell = fine.touched[i];
    make_room_to_add(coarse, 1);
    add_moments(coarse.added[coarse.touched.insert(parent_of(cell))], fine.added[i],
                corner_of({cell.x & 1, cell.y & 1, cell.z & 1}, fine.cell_size));
  }
}

/// Merges the new sums into the grid and fits the cells that they touch. `coarse` is up to date, or null.
inline void refit(Grid& grid, const Grid* coarse) {
  grid.index.make_room(grid.touched.size());
  grid.moments.resize(grid.index.capacity());
  grid.gaussians.resize(grid.index.capacity());
  for (std::size_t i = 0; i < grid.touched.size(); ++i) {
    const std::size_t known = grid.index.size();
    const std::uint32_t number = grid.index.insert(grid.touched[i]);
    Moments& moments = grid.moments[number];
    if (number == known) moments = {};
    add_moments(moments, grid.added[i], Vector3::Zero());
    grid.added[i] = {};
    const Gaussian* parent =
        coarse != nullptr ? &coarse->gaussians[coarse->index.find(parent_of(grid.touched[i]))] : nullptr;
    grid.gaussians[number] =
        fit_gaussian(moments, grid.cell_size, grid.blur, parent, coarse != nullptr ? coarse->blur : 0.0);
    if (grid.gaussians[number].shape != Shape::unknown) grid.shaped.insert(grid.touched[i]);
  }
  grid.touched.clear();
}

inline void erase_beyond(Grid& grid, const Vector3& centre, double radius) {
  const std::size_t count = grid.index.size();
  grid.index.clear();  // The cells stay readable, and each moves to a number no higher than it had.
  grid.shaped.clear();
  for (std::size_t i = 0; i < count; ++i) {
    const Cell3 cell = grid.index[i];
    const Vector3 mean =
        corner_of(cell, grid.cell_size) + Eigen::Vector3f(grid.gaussians[i].mean.data()).cast<double>();
    if ((mean - centre).squaredNorm() > radius * radius) continue;
    const std::uint32_t number = grid.index.insert(cell);
    grid.moments[number] = grid.moments[i];
    grid.gaussians[number] = grid.gaussians[i];
    if (grid.gaussians[i].shape != Shape::unknown) grid.shaped.insert(cell);
  }
}

struct CellMatch {
  const Gaussian* gaussian = nullptr;
  Vector3 mean = Vector3::Zero();  ///< in the target's frame
};

inline CellMatch look_up(const Grid& grid, Cell3 cell) {
  const std::uint32_t number = grid.index.find(cell);
  if (number == CellIndex<Cell3>::kNone || grid.gaussians[number].shape == Shape::unknown) return {};
  const auto& mean = grid.gaussians[number].mean;
  return {&grid.gaussians[number], corner_of(cell, grid.cell_size) + Vector3(mean[0], mean[1], mean[2])};
}

/// The point's own cell, or else the nearest of the seven that touch its octant of that cell.
inline CellMatch find_match(const Grid& grid, Cell3 octant, const Vector3& point) {
  const Cell3 own = parent_of(octant);
  CellMatch best = grid.shaped.may_hold(own) ? look_up(grid, own) : CellMatch{};
  if (best.gaussian != nullptr) return best;
  const Cell3 side{2 * (octant.x & 1) - 1, 2 * (octant.y & 1) - 1, 2 * (octant.z & 1) - 1};
  std::array<Cell3, 7> around;
  std::size_t count = 0;
  for (int i = 1; i < 8; ++i) {
    const Cell3 cell{own.x + side.x * (i & 1), own.y + side.y * (i >> 1 & 1), own.z + side.z * (i >> 2)};
    around[count] = cell;
    count += static_cast<std::size_t>(grid.shaped.may_hold(cell));
  }
  double least = grid.cell_size * grid.cell_size;
  for (std::size_t i = 0; i < count; ++i) {
    const CellMatch other = look_up(grid, around[i]);
    if (other.gaussian == nullptr) continue;
    const double distance = (other.mean - point).squaredNorm();
    if (distance >= least) continue;
    least = distance;
    best = other;
  }
  return best;
}

}  // namespace waymark::detail::ndt
#endif
