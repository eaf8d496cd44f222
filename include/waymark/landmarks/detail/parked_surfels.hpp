#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/landmarks/surface_map.hpp>

namespace waymark::detail {

/// Gives `weight` to what stands on the ground and ends at the height of a car's roof. Cars park in rows that
/// voxels do not part, so its length is not asked, and a hedge counts too. Kerbs, poles and walls do not.
inline void weigh_down_parked(std::vector<Surfel>& surfels, double voxel_size, float weight) {
  constexpr double kClearance = 0.25;                // m: what is lower is the ground, or a kerb
  constexpr double kLowRoof = 0.7, kHighRoof = 2.2;  // m: of the mean of a car's highest voxel
  constexpr int kGroundColumns = 2;                  // to each side, in which the ground beside a car shows
  const double max_gap = 1.6 * voxel_size;  // between means; what is farther above, such as a crown, is apart

  struct Column {
    std::vector<double> heights;
    double ground = std::numeric_limits<double>::max();  ///< its lowest level surface
  };
  const auto key = [voxel_size](const Surfel& surfel, int dx = 0, int dy = 0) {
    return cell_key(cell_of(surfel.position.x(), voxel_size) + dx,
                    cell_of(surfel.position.y(), voxel_size) + dy);
  };
  CellMap<std::uint64_t, Column> columns;
  for (const Surfel& surfel : surfels) {
    Column& column = columns[key(surfel)];
    const double z = surfel.position.z();
    column.heights.insert(std::upper_bound(column.heights.begin(), column.heights.end(), z), z);
    if (surfel.level()) column.ground = std::min(column.ground, z);
  }
  for (Surfel& surfel : surfels) {
    if (surfel.shape == SurfelShape::pole) continue;
    double ground = std::numeric_limits<double>::max(), top = surfel.position.z();
    for (int dx = -kGroundColumns; dx <= kGroundColumns; ++dx) {
      for (int dy = -kGroundColumns; dy <= kGroundColumns; ++dy) {
        if (const Column* column = columns.find(key(surfel, dx, dy)))
          ground = std::min(ground, column->ground);
      }
    }
    for (const double z : columns.find(key(surfel))->heights) {
      if (z > top && z - top < max_gap) top = z;
    }
    if (surfel.position.z() - ground > kClearance && top - ground > kLowRoof && top - ground < kHighRoof)
      surfel.weight = weight;
  }
}

}  // namespace waymark::detail
