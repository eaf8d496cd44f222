#pragma once

#include <cstddef>

#include <waymark/core/detail/kernel.hpp>

namespace waymark::detail {

/// A sample of an object's points, relative to its centre and along the world's axes. Any prefix is an even
/// sample too.
struct ObjectPoints {
  static constexpr std::size_t kCapacity = 192;
  static constexpr std::size_t kMaxQueries = 64;
  float x[kCapacity] = {};
  float y[kCapacity] = {};
  float z[kCapacity] = {};
  std::size_t size = 0;

  /// The length of the prefix that is used for nearest-neighbour and free-space queries.
  std::size_t queries() const { return size < kMaxQueries ? size : kMaxQueries; }

  void push_back(double px, double py, double pz) {
    x[size] = static_cast<float>(px), y[size] = static_cast<float>(py), z[size] = static_cast<float>(pz);
    ++size;
  }
};

/// The one-way truncated Chamfer distance: the mean squared distance, each at most `cap`, from the query
/// points of `from`, shifted, to the nearest point of `to`. Height has little weight, because the beams hit
/// an object at other heights in each scan.
WAYMARK_KERNEL(float, chamfer_distance, const ObjectPoints& from, const ObjectPoints& to, float dx, float dy,
               float dz, float cap);

}  // namespace waymark::detail

#ifndef WAYMARK_LINKED
#include <waymark/tracking/detail/chamfer_kernel.hpp>
#endif
