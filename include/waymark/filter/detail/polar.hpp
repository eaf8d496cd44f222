#pragma once

#include <cstddef>
#include <cstdint>

#include <waymark/core/detail/kernel.hpp>

namespace waymark::detail {

/// Arrays given to a kernel are padded to a multiple of this many values.
inline constexpr std::size_t kPolarPadding = 16;

/// Fills `slope` and `azimuth` as PolarScan describes them, and returns how many points are not finite.
WAYMARK_KERNEL(std::size_t, to_polar, const float* x, const float* y, const float* z, std::size_t count,
               float min_range, float* slope, std::uint16_t* azimuth);

}  // namespace waymark::detail

#ifndef WAYMARK_LINKED
#include <waymark/filter/detail/polar_kernel.hpp>
#endif
