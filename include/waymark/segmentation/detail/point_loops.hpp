#pragma once

#include <cstddef>
#include <cstdint>

#include <waymark/core/detail/kernel.hpp>

// The loops over all points. Each may read and write up to kKernelPadding values past the end of its arrays.
namespace waymark::detail::segmentation {

inline constexpr std::size_t kKernelPadding = 8;

struct PointArrays {
  float* x;
  float* y;
  float* z;
};

struct ConstPointArrays {
  const float* x;
  const float* y;
  const float* z;
};

/// Copies the wanted points with |x| + |y| + |z| < `limit`, with their indices from
/// `first` on. Returns how many, and adds those over the limit, wanted or not, to `dropped`.
WAYMARK_KERNEL(std::size_t, keep_points, ConstPointArrays in, const std::uint8_t* wanted, std::size_t count,
               float limit, std::uint32_t first, PointArrays out, std::uint32_t* indices,
               std::size_t& dropped);

/// Lists the cell and index of each point from `first` to `end` that is in another cell than the one before.
/// `cells` takes x, y, z, and the run's number, counted from `first_run`. Returns the number of runs.
WAYMARK_KERNEL(std::size_t, find_runs, ConstPointArrays points, std::size_t first, std::size_t end,
               float per_side, float per_height, std::uint32_t first_run, std::int32_t* cells,
               std::uint32_t* starts);

/// The bounds and the sum of points along a heading, across it and up, relative to the first point.
struct BoxExtent {
  float low[3];
  float high[3];
  double sum[3];
};

/// `members` ascend.
WAYMARK_KERNEL(BoxExtent, measure_extent, ConstPointArrays points, const std::uint32_t* members,
               std::size_t count, float cos, float sin);

inline constexpr std::size_t kHeadings = 8;
inline constexpr std::size_t kOutlinePoints = 48;

/// For each of kHeadings headings, how close up to kOutlinePoints points lie to the sides of the rectangle
/// around them.
WAYMARK_KERNEL(void, rate_headings, const float* x, const float* y, std::size_t count, const float* cos,
               const float* sin, float* closeness);

}  // namespace waymark::detail::segmentation

#ifndef WAYMARK_LINKED
#include <waymark/segmentation/detail/point_loops_kernel.hpp>
#endif
