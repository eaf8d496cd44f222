#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include <waymark/core/cloud.hpp>
#include <waymark/core/detail/kernel.hpp>
#include <waymark/velodyne/detail/wire.hpp>

namespace waymark::velodyne::decoding {

inline constexpr double kMaxCount = 65535.0;

template <class T>
using Slots = std::array<T, kSlots>;

/// The lasers of one kind of block, laid out by slot so that the loops over a block vectorize.
struct alignas(32) Bank {
  Slots<float> cos_elevation, sin_elevation, cos_rotation, sin_rotation;
  Slots<float> cos_aim, sin_aim;  ///< of a shot's azimuth less the block's
  Slots<float> time;              ///< s into the firing
  Slots<float> distance, x_base, x_slope, y_base, y_slope;
  Slots<float> vertical_offset, horizontal_offset;
  Slots<float> focal_term, focal_gain, min_intensity, max_intensity;
  Slots<std::int32_t> min_count, max_count;
  Slots<std::uint32_t> ring;
};

/// What the blocks of a firing share.
struct Firing {
  float cos_azimuth = 1.0F;
  float sin_azimuth = 0.0F;
  float time = 0.0F;        ///< s into the sweep
  float range_unit = 0.0F;  ///< m
  std::int32_t range_mask = 0xFFFF;
  bool corrects_geometry = false;
  bool corrects_intensity = false;
};

/// Writes the points of a block and gives their end: appendix F of the HDL-64E S3's manual. `last_echoes` is
/// the block's partner in dual mode, else null. There must be room for all slots of both.
WAYMARK_KERNEL(ScanPoint*, project_block, const Bank& bank, const Firing& firing, const std::uint8_t* block,
               const std::uint8_t* last_echoes, ScanPoint* out);

}  // namespace waymark::velodyne::decoding

#ifndef WAYMARK_LINKED
#include <waymark/velodyne/detail/block_kernel.hpp>
#endif
