#pragma once

#include <array>
#include <cmath>
#include <cstddef>

#include <waymark/core/cloud_view.hpp>
#include <waymark/ground/detail/places.hpp>
#include <waymark/ground/ground_result.hpp>

namespace waymark::detail::ground {

using Origin = std::array<double, 3>;

/// Fewer points than this cannot tell a surface from chance.
inline constexpr std::size_t kMinPoints = 10;

struct LocalPoint {
  float x = 0.0F;
  float y = 0.0F;
  float z = 0.0F;
};

inline bool within_reach(float x, float y, float z) {
  return std::abs(x) + std::abs(y) + std::abs(z) < kMaxReach;
}

/// A position amid most of the points, whatever strays there are.
Origin middle_of(const CloudView& cloud);

/// A round position from which floats can count. Zero for a scan, which is then read faster.
Origin origin_near(const Origin& middle);

/// A run of points in floats, short enough to stay in the first cache.
struct PointBlock {
  static constexpr std::size_t kCapacity = 512;
  std::array<float, kCapacity> x;
  std::array<float, kCapacity> y;
  std::array<float, kCapacity> z;

  /// Reads from point `first` on, and returns how many points there were.
  std::size_t read(const CloudView& cloud, const Origin& origin, std::size_t first);
};

/// Sizes the result for a cloud.
void prepare(GroundResult& result, std::size_t size);

/// Clutter, or invalid if the point is not finite.
PointClass class_out_of_reach(const CloudPoint& point);

/// Marks a point that is not within reach.
void set_aside(const CloudView& cloud, std::size_t index, GroundResult& result);

/// Fills in the result for a cloud in which no ground was found.
void refuse(const CloudView& cloud, GroundResult& result);

}  // namespace waymark::detail::ground
