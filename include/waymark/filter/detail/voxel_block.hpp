#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include <waymark/core/detail/kernel.hpp>

namespace waymark::detail {

/// A stretch of a cloud on its way into voxels. It stays in the first-level cache.
struct VoxelBlock {
  static constexpr std::size_t kSize = 512;
  static constexpr std::size_t kLanes = 8;  ///< Kernels work this far past the end.
  enum Route : std::int32_t { kInFloats = 0, kOutOfRange = 1, kInDoubles = 2 };

  template <class T>
  using Column = std::array<T, kSize + kLanes>;

  std::size_t size = 0;
  alignas(32) std::array<Column<float>, 3> position{};
  std::array<Column<std::int32_t>, 3> cell{};
  Column<std::int32_t> route{};
  Column<std::int32_t> ends_run{};  ///< 1 or 0
};

struct VoxelLimits {
  float per_metre;  ///< voxels
  float reach;      ///< m; a point farther from the origin, or not finite, needs doubles
  std::array<float, 3> centre;
  float squared_range;
};

/// Finds each point's cell and route. Returns whether all go in floats.
WAYMARK_KERNEL(bool, classify_voxels, const VoxelLimits& limits, VoxelBlock& block);

/// Marks the last point of each run of points that share a cell.
WAYMARK_KERNEL(void, mark_voxel_runs, VoxelBlock& block);

}  // namespace waymark::detail

#ifndef WAYMARK_LINKED
#include <waymark/filter/detail/voxel_block_kernel.hpp>
#endif
