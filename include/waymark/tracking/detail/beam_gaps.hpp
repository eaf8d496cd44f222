#pragma once

#include <cstddef>

#include <waymark/core/detail/kernel.hpp>

namespace waymark::detail {

/// The image of directions that free space is kept in, row by row.
inline constexpr std::size_t kFreeColumns = 720;
inline constexpr std::size_t kFreeRows = 128;  ///< slopes from -0.6 to 0.4, half a degree each
inline constexpr float kNoReturn = 1e12F;

/// A cell is free up to the nearest return in it, in the next beam below and above, and beside those.
WAYMARK_KERNEL(void, close_beam_gaps, const float* nearest, float* free);

}  // namespace waymark::detail

#ifndef WAYMARK_LINKED
#include <waymark/tracking/detail/beam_gaps_kernel.hpp>
#endif
