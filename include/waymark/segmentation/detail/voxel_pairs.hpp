#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/segmentation/detail/cells.hpp>
#include <waymark/segmentation/detail/selection.hpp>

namespace waymark::detail {

/// Points in cubes so small that any two in one cube are neighbours, and the pairs of cubes that may hold
/// neighbours.
class VoxelPairs {
 public:
  struct Voxel {
    Vector3 low;  ///< of the box around its points
    Vector3 high;
    std::uint32_t first;  ///< of its points
    std::uint32_t end;
  };
  struct Pair {
    std::uint32_t a;
    std::uint32_t b;
  };

  static double voxel_size(double radius);
  void build(CloudView cloud, const Selection& selection, double radius, Workers& workers);

  std::vector<Vector3> points;   ///< at the cloud's own precision, voxel by voxel
  std::vector<CellEntry> cells;  ///< of each of `points`, with its place in the selection
  std::vector<Voxel> voxels;
  std::vector<Pair> pairs;

 private:
  void sort_points(CloudView cloud, const Selection& selection, double size, Workers& workers);
  void list_voxels();
  void list_pairs(double radius);
  std::size_t add_candidates(std::uint32_t voxel, std::uint32_t first, std::uint32_t end, std::size_t count);

  std::vector<CloudPoint> unsorted_;
  std::vector<std::int64_t> columns_;  ///< of each voxel, and one beyond all
  std::vector<std::int32_t> levels_;
  std::vector<std::uint32_t> candidates_;
  CellSorter sorter_;
};

/// Summed in one fixed order, so that a box is never found farther away than a point in it.
inline double squared_length(const Vector3& v) { return v.x() * v.x() + v.y() * v.y() + v.z() * v.z(); }

inline double squared_gap(const Vector3& low, const Vector3& high, const VoxelPairs::Voxel& voxel) {
  return squared_length((low - voxel.high).cwiseMax(voxel.low - high).cwiseMax(0.0));
}

}  // namespace waymark::detail
