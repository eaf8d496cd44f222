#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>

namespace waymark::detail {

/// The cell that a coordinate falls in. Coordinates beyond the range of int32 cells, and NaN, share the
/// outermost.
inline std::int32_t cell_of(double coordinate, double cell_size) {
  constexpr double kLimit = 2.0e9;
  double cell = coordinate / cell_size;
  cell = cell > -kLimit ? (cell < kLimit ? cell : kLimit) : -kLimit;
  const auto whole = static_cast<std::int32_t>(cell);
  return whole - static_cast<std::int32_t>(cell < whole);
}

inline std::uint64_t cell_key(std::int32_t x, std::int32_t y) {
  return std::uint64_t{static_cast<std::uint32_t>(x)} << 32U | static_cast<std::uint32_t>(y);
}

/// Spreads neighbouring keys over a table whose size is a power of two.
struct CellHash {
  std::size_t operator()(std::uint64_t key) const {
    key *= 0x9E3779B97F4A7C15U;
    return static_cast<std::size_t>(key ^ (key >> 32U));
  }
};

}  // namespace waymark::detail
