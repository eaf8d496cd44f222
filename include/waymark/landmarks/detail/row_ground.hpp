#pragma once

#include <cstddef>
#include <cstdint>

#include <waymark/core/detail/kernel.hpp>

namespace waymark::detail {

/// Arrays with a value for each column of a range image, and this many more.
inline constexpr std::size_t kRowPadding = 16;

struct RowArrays {
  float* ground_range;  ///< horizontal, of the last ground point of each column; updated
  float* ground_z;      ///< the same
  float* range;         ///< of this row's point; infinite where there is none
  float* height;        ///< of this row's point above the ground
};

/// Follows the ground outward by one row, whose pixels are four floats each: x, y, z and the bits of an
/// index. Lists the columns whose points are more than `clearance` above it, and returns how many there are.
WAYMARK_KERNEL(std::size_t, follow_ground, const float* pixels, std::size_t columns, float clearance,
               const RowArrays& row, std::int32_t* standing);

}  // namespace waymark::detail

#ifndef WAYMARK_LINKED
#include <waymark/landmarks/detail/row_ground_kernel.hpp>
#endif
