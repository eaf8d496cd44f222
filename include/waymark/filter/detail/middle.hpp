#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/finite.hpp>

namespace waymark::detail {

/// Whether each coordinate is a number that a float can hold.
inline bool fits_floats(const CloudPoint& point) {
  constexpr double kMost = std::numeric_limits<float>::max();
  return is_at_most(std::abs(point.x), kMost) && is_at_most(std::abs(point.y), kMost) &&
         is_at_most(std::abs(point.z), kMost);
}

/// A place amid the cloud, whatever its stray points: the median of a few. Zero if none is finite.
inline Vector3 middle_of(CloudView cloud) {
  constexpr std::size_t kSamples = 31;
  std::array<std::array<double, kSamples>, 3> axes{};
  std::size_t count = 0;
  for (std::size_t part = 0; part < kSamples; ++part) {
    for (std::size_t i = part * cloud.size() / kSamples; i < (part + 1) * cloud.size() / kSamples; ++i) {
      const CloudPoint point = cloud[i];
      // Some drivers write zeros for a missing return.
      if (!fits_floats(point) || (point.x == 0.0 && point.y == 0.0 && point.z == 0.0)) continue;
      axes[0][count] = point.x;
      axes[1][count] = point.y;
      axes[2][count++] = point.z;
      break;
    }
  }
  for (auto& axis : axes) std::nth_element(axis.data(), axis.data() + count / 2, axis.data() + count);
  return {axes[0][count / 2], axes[1][count / 2], axes[2][count / 2]};
}

}  // namespace waymark::detail
