#pragma once

#include <cstddef>

#include <waymark/core/detail/kernel.hpp>

namespace waymark::detail {

/// Some of an object's points, from its centre and along the world's axes. Any prefix is an even sample.
struct Shape {
  static constexpr std::size_t kCapacity = 192;
  /// How many are held against all those of another shape.
  static constexpr std::size_t kProbes = 64;
  float x[kCapacity] = {};
  float y[kCapacity] = {};
  float z[kCapacity] = {};
  std::size_t size = 0;

  std::size_t probes() const { return size < kProbes ? size : kProbes; }
};

/// The mean squared distance, each at most `cap`, from the probes of `from`, shifted, to the nearest point of
/// `to`. Height counts less, as beams meet an object at other heights in each scan.
WAYMARK_KERNEL(float, mean_squared_gap, const Shape& from, const Shape& to, float dx, float dy, float dz,
               float cap);

}  // namespace waymark::detail

#ifndef WAYMARK_LINKED
#include <waymark/tracking/detail/nearest_kernel.hpp>
#endif
