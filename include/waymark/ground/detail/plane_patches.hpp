#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/cell_index.hpp>

namespace waymark::detail::ground {

struct PlanePatch {
  Vector3 centre;
  Vector3 normal;  ///< of unit length, facing the sensor
  double area;     ///< in occupied cells of the finest grid
};

/// The flat parts of a scan, from grids of several cell sizes: small cells suit a room, and large ones a scan
/// whose rings lie metres apart. The points that are used do not depend on their order.
class PlanePatches {
 public:
  WAYMARK_API void find(CloudView scan);

  std::vector<PlanePatch> patches;
  std::vector<Vector3> points;  ///< the centroid of each cell of the finest grid

 private:
  static constexpr double kFinestCell = 0.5;  // m

  struct Moments {
    double count = 0.0;
    double area = 0.0;
    Vector3 sum = Vector3::Zero();
    Matrix3 squares = Matrix3::Zero();
  };

  struct Grid {
    CellIndex<Cell3> index;
    std::vector<Moments> cells;

    WAYMARK_API Moments& at(Cell3 cell);
  };

  WAYMARK_API void sample(CloudView scan);
  WAYMARK_API void fit(const Moments& cell, double cell_size);

  std::array<Grid, 4> grids_;  ///< each with cells twice as large as the one before
};

}  // namespace waymark::detail::ground

#if WAYMARK_DEFINES(ground)
#include <algorithm>
#include <cmath>

#include <Eigen/Eigenvalues>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/finite.hpp>

namespace waymark::detail::ground {

PlanePatches::Moments& PlanePatches::Grid::at(Cell3 cell) {
  const std::size_t number = index.add(cell);
  if (number == cells.size()) cells.emplace_back();
  return cells[number];
}

void PlanePatches::find(CloudView scan) {
  constexpr std::size_t kUsualCells = 2048;
  for (Grid& grid : grids_) {
    grid.index.clear();
    grid.index.reserve(kUsualCells);
    clear_ample(grid.cells, kUsualCells);
  }
  sample(scan);
  clear_warm(points, grids_[0].cells.capacity());
  clear_warm(patches, grids_[0].cells.capacity());
  for (Moments& cell : grids_[0].cells) {
    cell.area = 1.0;
    points.emplace_back(cell.sum / cell.count);
  }
  double cell_size = kFinestCell;
  for (std::size_t level = 0; level < grids_.size(); ++level, cell_size *= 2.0) {
    const Grid& grid = grids_[level];
    for (std::size_t i = 0; i < grid.cells.size(); ++i) {
      const Moments& cell = grid.cells[i];
      fit(cell, cell_size);
      if (level + 1 == grids_.size()) continue;
      const Cell3& at = grid.index[i];
      Moments& parent = grids_[level + 1].at({at.x / 2, at.y / 2, at.z / 2});
      parent.count += cell.count;
      parent.area += cell.area;
      parent.sum += cell.sum;
      parent.squares += cell.squares;
    }
  }
}

/// Fills the finest grid. A hash of each position decides whether it is used; far points, which are sparse,
/// have the better chance.
void PlanePatches::sample(CloudView scan) {
  constexpr float kMinRange = 0.7F, kMaxRange = 50.0F;  // m; nearer is the carrier, and farther too sparse
  constexpr float kNear = 4.0F, kFar = 14.0F;           // m between which the chance grows with the square
  constexpr float kNearSamples = 1000.0F;               // points used of a scan that is all near
  constexpr double kOffset = 130.0;  // m; makes cells positive, and puts the sensor amid a cell of 4 m
  constexpr std::size_t kBlock = 512;

  const float chance_per_m2 = kNearSamples / (kNear * kNear * static_cast<float>(scan.size() + 1));
  float x[kBlock], y[kBlock], z[kBlock];
  for (std::size_t first = 0; first < scan.size(); first += kBlock) {
    const std::size_t count = std::min(kBlock, scan.size() - first);
    CloudAccess::read(scan, first, count, {x, y, z});
    for (std::size_t i = 0; i < count; ++i) {
      const float squared = x[i] * x[i] + y[i] * y[i] + z[i] * z[i];
      const auto draw = static_cast<float>(magnitude_bits(squared) * 0x9E3779B1U >> 8U) * 0x1p-24F;
      if (draw > chance_per_m2 * std::min(std::max(squared, kNear * kNear), kFar * kFar)) continue;
      if (!is_between(squared, kMinRange * kMinRange, kMaxRange * kMaxRange)) continue;
      const Vector3 p(x[i], y[i], z[i]);
      const Eigen::Array3i at = ((p.array() + kOffset) / kFinestCell).cast<int>();
      Moments& cell = grids_[0].at({at.x(), at.y(), at.z()});
      cell.count += 1.0;
      cell.sum += p;
      cell.squares.noalias() += p * p.transpose();
    }
  }
}

void PlanePatches::fit(const Moments& cell, double cell_size) {
  constexpr double kMinPoints = 6.0;    // Fewer fit a plane by chance.
  constexpr double kLineWidth = 0.1;    // cells; points that spread less than this sideways are a line
  constexpr double kFlatness = 0.02;    // a plane's variance across it, over the lesser one along it
  constexpr double kMinGrazing = 0.02;  // rad; one ring lies in a plane through the sensor, whatever it hits
  if (cell.count < kMinPoints) return;
  const Vector3 centre = cell.sum / cell.count;
  Eigen::SelfAdjointEigenSolver<Matrix3> solver;
  solver.computeDirect(cell.squares / cell.count - centre * centre.transpose());
  const Vector3& variance = solver.eigenvalues();
  const double line_width = kLineWidth * cell_size;
  if (variance[1] < line_width * line_width || variance[0] > kFlatness * variance[1]) return;
  const Vector3 normal = solver.eigenvectors().col(0);
  const double distance = normal.dot(centre);
  if (std::abs(distance) < kMinGrazing * centre.norm()) return;
  patches.push_back({centre, distance < 0.0 ? normal : Vector3(-normal), cell.area});
}

}  // namespace waymark::detail::ground
#endif
