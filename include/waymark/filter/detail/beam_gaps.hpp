#pragma once

#include <algorithm>
#include <cstddef>

#include <waymark/core/detail/kernel.hpp>

namespace waymark::detail {

/// The image that FreeSpace keeps, row by row. A pixel is about half a degree wide and high.
inline constexpr std::size_t kFreeColumns = 720;
inline constexpr std::size_t kFreeRows = 128;     ///< which span one unit of slope, z over horizontal range
inline constexpr float kFreeLowestSlope = -0.6F;  ///< so the rows reach from -31 to 22 degrees
inline constexpr float kNoReturn = 1e12F;         ///< m^2, the squared range of a pixel without a point

/// A pixel is free up to the nearest return in it, in the next beam below and above, and beside those.
WAYMARK_KERNEL(void, close_beam_gaps, const float* nearest, float* free);

}  // namespace waymark::detail

#ifndef WAYMARK_LINKED
#include <waymark/filter/detail/beam_gaps_kernel.hpp>
#endif
