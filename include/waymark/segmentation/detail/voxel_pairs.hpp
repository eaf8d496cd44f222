#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <new>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/buffers.hpp>
#include <waymark/segmentation/detail/cells.hpp>
#include <waymark/segmentation/detail/selection.hpp>

namespace waymark::detail::segmentation {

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

  static double voxel_size(double radius) {
    constexpr double kRoomForRounding = 0.999;
    return kRoomForRounding * radius / std::sqrt(3.0);
  }

  WAYMARK_API void build(CloudView cloud, const Selection& selection, double radius, Workers& workers);

  std::vector<Vector3> points;   ///< at the cloud's own precision, voxel by voxel
  std::vector<CellEntry> cells;  ///< of each of `points`, with its place in the selection
  std::vector<Voxel> voxels;
  std::vector<Pair> pairs;

 private:
  WAYMARK_API void sort_points(CloudView cloud, const Selection& selection, double size, Workers& workers);
  WAYMARK_API void list_voxels();
  WAYMARK_API void list_pairs(double radius);
  WAYMARK_API std::size_t add_candidates(std::uint32_t voxel, std::uint32_t first, std::uint32_t end,
                                         std::size_t count);

  std::vector<CloudPoint> unsorted_;
  std::vector<std::int64_t> columns_;  ///< of each voxel, and one beyond all
  std::vector<std::int32_t> levels_;
  std::vector<std::uint32_t> candidates_;
  CellSorter sorter_;
};

}  // namespace waymark::detail::segmentation

#if WAYMARK_DEFINES(segmentation)
namespace waymark::detail::segmentation {

inline constexpr std::int32_t kVoxelReach =
    2;                                         // Neighbours are at most this many voxels apart along an axis.
inline constexpr std::size_t kRowVoxels = 96;  // Beyond this many, searching a row beats reading all of it.

/// Summed in one fixed order, so that a box is never found farther away than a point in it.
inline double squared_length(const Vector3& v) { return v.x() * v.x() + v.y() * v.y() + v.z() * v.z(); }

inline double squared_distance(const Vector3& a, const Vector3& b) { return squared_length(a - b); }

/// From a box to that of a voxel.
inline double squared_gap(const Vector3& low, const Vector3& high, const VoxelPairs::Voxel& voxel) {
  return squared_length((low - voxel.high).cwiseMax(voxel.low - high).cwiseMax(0.0));
}

/// Faster than cell_of, which divides and checks the range. The selection has done the latter.
inline std::int32_t floor_of(double value) {
  const auto whole = static_cast<std::int32_t>(value);
  return whole - (value < whole ? 1 : 0);
}

void VoxelPairs::build(CloudView cloud, const Selection& selection, double radius, Workers& workers) {
  sort_points(cloud, selection, voxel_size(radius), workers);
  list_voxels();
  list_pairs(radius);
}

void VoxelPairs::sort_points(CloudView cloud, const Selection& selection, double size, Workers& workers) {
  resize_ample(unsorted_, selection.size);
  resize_ample(cells, selection.size);
  const double per_metre = 1.0 / size;
  const Vector3 origin = selection.origin;
  for (std::size_t i = 0; i < selection.size; ++i) {
    // Made in place: copying a point that a call has only just written stalls the processor.
    new (&unsorted_[i]) CloudPoint(cloud[selection.index[i]]);
  }
  for (std::size_t i = 0; i < selection.size; ++i) {
    const CloudPoint& p = unsorted_[i];
    cells[i] = {floor_of((p.x - origin.x()) * per_metre), floor_of((p.y - origin.y()) * per_metre),
                floor_of((p.z - origin.z()) * per_metre), static_cast<std::uint32_t>(i)};
  }
  sorter_.sort(cells, workers);
  resize_ample(points, cells.size());
  for (std::size_t i = 0; i < cells.size(); ++i) {
    const CloudPoint& p = unsorted_[cells[i].id];
    points[i] = {p.x, p.y, p.z};
  }
}

void VoxelPairs::list_voxels() {
  resize_ample(candidates_, cells.size() + 1);
  std::vector<std::uint32_t>& firsts = candidates_;
  firsts[0] = 0;
  std::size_t count = cells.empty() ? 0 : 1;
  for (std::size_t i = 1; i < cells.size(); ++i) {
    const CellEntry& a = cells[i - 1];
    const CellEntry& b = cells[i];
    firsts[count] = static_cast<std::uint32_t>(i);
    count += ((a.x ^ b.x) | (a.y ^ b.y) | (a.z ^ b.z)) != 0 ? 1U : 0U;
  }
  firsts[count] = static_cast<std::uint32_t>(cells.size());
  resize_ample(voxels, count);
  resize_ample(levels_, count);
  resize_ample(columns_, count + 1);
  for (std::size_t v = 0; v < count; ++v) {
    const std::uint32_t first = firsts[v];
    Vector3 low = points[first];
    Vector3 high = low;
    for (std::uint32_t i = first + 1; i < firsts[v + 1]; ++i) {
      low = low.cwiseMin(points[i]);
      high = high.cwiseMax(points[i]);
    }
    voxels[v] = {low, high, first, firsts[v + 1]};
    columns_[v] = column_key(cells[first].x, cells[first].y);
    levels_[v] = cells[first].z;
  }
  columns_[count] = std::numeric_limits<std::int64_t>::max();
}

/// Appends the voxels from `first` to `end` that are near `voxel` in height, and returns the new count.
std::size_t VoxelPairs::add_candidates(std::uint32_t voxel, std::uint32_t first, std::uint32_t end,
                                       std::size_t count) {
  const std::int32_t lowest = levels_[voxel] - kVoxelReach;
  if (end - first <= kRowVoxels) {
    for (std::uint32_t b = first; b < end; ++b) {
      candidates_[count] = b;
      count += static_cast<std::uint32_t>(levels_[b] - lowest) <= 2 * kVoxelReach ? 1U : 0U;
    }
    return count;
  }
  while (first < end) {
    const auto top = static_cast<std::uint32_t>(
        std::upper_bound(&columns_[first], &columns_[end], columns_[first]) - columns_.data());
    auto b = static_cast<std::uint32_t>(
        std::lower_bound(levels_.data() + first, levels_.data() + top, lowest) - levels_.data());
    for (; b < top && levels_[b] <= lowest + 2 * kVoxelReach; ++b) candidates_[count++] = b;
    first = top;
  }
  return count;
}

void VoxelPairs::list_pairs(double radius) {
  constexpr std::size_t kMaxCandidates = 64;  // Half of the 5 x 5 x 5 voxels, and a spare slot.
  constexpr std::size_t kUsualPairs = 8;      // for each voxel of a surface
  resize_ample(candidates_, kMaxCandidates);
  reserve_ample(pairs, kUsualPairs * voxels.size());
  // The columns within reach are a stretch of the list in each row, and these stretches only move forward.
  std::array<std::uint32_t, kVoxelReach + 1> firsts{};
  std::array<std::uint32_t, kVoxelReach + 1> ends{};
  std::size_t paired = 0;
  for (std::uint32_t a = 0; a < static_cast<std::uint32_t>(voxels.size()); ++a) {
    firsts[0] = a + 1;
    std::size_t count = 0;
    for (std::int32_t row = 0; row <= kVoxelReach; ++row) {
      const std::int64_t middle = columns_[a] + row * kNextRow;
      while (columns_[firsts[row]] < middle - kVoxelReach) ++firsts[row];
      while (columns_[ends[row]] <= middle + kVoxelReach) ++ends[row];
      count = add_candidates(a, firsts[row], ends[row], count);
    }
    if (pairs.size() < paired + count) resize_ample(pairs, paired + count + voxels.size());
    const Voxel voxel = voxels[a];
    for (std::size_t k = 0; k < count; ++k) {
      pairs[paired] = {a, candidates_[k]};
      paired += squared_gap(voxel.low, voxel.high, voxels[candidates_[k]]) <= radius * radius ? 1U : 0U;
    }
  }
  pairs.resize(paired);
}

}  // namespace waymark::detail::segmentation
#endif
