#pragma once

#include <cstddef>
#include <cstdint>

#include <waymark/core/detail/finite.hpp>
#include <waymark/core/detail/kernel.hpp>
#include <waymark/ground/ground_result.hpp>

// The loops of GridGround over all points.
namespace waymark::detail::ground {

/// m from the local origin. Farther out, floats resolve less than 1 cm, and a point is "out of reach".
inline constexpr float kMaxReach = 1e5F;

/// Positions are fixed-point numbers with 256 steps to a cell, offset by kZeroStep to keep them positive.
inline constexpr int kStepBits = 8;
inline constexpr std::int32_t kZeroStep = 1 << 30;

/// The window is a square of 256 x 256 cells that are found without hashing. It holds most of a scan.
inline constexpr int kWindowBits = 8;
inline constexpr std::uint32_t kWindowSlots = 1U << (2 * kWindowBits);
inline constexpr std::uint32_t kNoSlot = kWindowSlots;

/// Each cell notes which of 64 horizontal layers hold a point. The layers repeat every 8 m.
inline constexpr float kLayersPerMetre = 8.0F;

struct GridFrame {
  float steps_per_metre = 0.0F;
  std::int32_t window_x = 0;  // the window's first cell
  std::int32_t window_y = 0;
};

/// Where each point of a block lies in the grid. A point out of reach has step_x 0.
struct Places {
  static constexpr std::size_t kCapacity = 512;
  std::int32_t step_x[kCapacity];
  std::int32_t step_y[kCapacity];
  std::int32_t slot[kCapacity];     // in the window, or kNoSlot
  std::int32_t layer[kCapacity];    // 0 to 63, repeating with height
  std::int32_t rank[kCapacity];     // the bits of z, as an integer with the same order
  std::uint16_t offset[kCapacity];  // steps within the cell: x in the high byte, y in the low
};

/// Returns whether any point has no slot. The arrays are read up to the next multiple of 16.
WAYMARK_KERNEL(bool, locate, const float* x, const float* y, const float* z, std::size_t count,
               const GridFrame& frame, Places& places);

/// The terrain within one cell, as a plane over the points' offsets.
struct CellPlane {
  float level = 0.0F;   // m, at the corner; NaN if unknown
  float rise_x = 0.0F;  // m for each step
  float rise_y = 0.0F;
  std::uint32_t covered = 0;  // a bit for each of the 4 x 4 subcells in which an obstacle stands
};

/// Turns each z into a height above the terrain.
WAYMARK_KERNEL(void, subtract_terrain, const CellPlane* planes, const std::uint32_t* slots,
               const std::uint16_t* offsets, std::size_t count, float* z);

/// Sets a bit for each value that lies from `low` to `high`, 64 to a word.
WAYMARK_KERNEL(void, select_between, const float* values, std::size_t count, float low, float high,
               std::uint64_t* words);

/// Ground is from `bottom` to `top`. Returns whether any height is NaN.
WAYMARK_KERNEL(bool, classify, const float* heights, std::size_t count, float bottom, float top,
               PointClass* classes);

}  // namespace waymark::detail::ground

#ifndef WAYMARK_LINKED
#include <waymark/ground/detail/places_kernel.hpp>
#endif
