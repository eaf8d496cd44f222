#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <limits>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/finite.hpp>
#include <waymark/ground/detail/places.hpp>
#include <waymark/ground/ground_result.hpp>

// What both ground stages share: reading a cloud as floats around a local origin, and filling in the result.
namespace waymark::detail::ground {

using Origin = std::array<double, 3>;

/// Fewer points than this may lie on a plane by chance.
inline constexpr std::size_t kMinPoints = 10;

inline constexpr float kUnknownHeight = std::numeric_limits<float>::quiet_NaN();

struct LocalPoint {
  float x = 0.0F;
  float y = 0.0F;
  float z = 0.0F;
};

inline bool within_reach(float x, float y, float z) {
  return is_less(std::abs(x) + std::abs(y) + std::abs(z), kMaxReach);
}

/// A round position near the middle of a cloud. It is zero for a scan, which is then read faster.
inline Origin origin_near(double x, double y, double z) {
  constexpr double kStep = 1024.0;  // m: floats are good to 0.1 mm over this distance
  return {kStep * std::round(x / kStep), kStep * std::round(y / kStep), kStep * std::round(z / kStep)};
}

/// A run of points in floats, short enough to stay in the L1 cache.
struct PointBlock {
  static constexpr std::size_t kCapacity = Places::kCapacity;
  std::array<float, kCapacity> x;
  std::array<float, kCapacity> y;
  std::array<float, kCapacity> z;

  /// Reads from point `first` on, and returns how many points there were.
  std::size_t read(const CloudView& cloud, const Origin& origin, std::size_t first) {
    const std::size_t count = std::min(kCapacity, cloud.size() - first);
    Columns columns{x.data(), y.data(), z.data()};
    std::copy(origin.begin(), origin.end(), columns.origin);
    CloudAccess::read(cloud, first, count, columns);
    return count;
  }
};

inline void reset_result(GroundResult& result, std::size_t size) {
  resize_warm(result.classes, size);
  resize_warm(result.heights, size);
  result.status = GroundStatus::found;
  result.dropped_points = 0;
}

/// Marks a point whose height is unknown: as `kind` if it is finite, else as invalid. Returns 1 if invalid.
inline std::size_t mark_unknown(const CloudView& cloud, std::size_t i, PointClass kind,
                                GroundResult& result) {
  const CloudPoint point = cloud[i];
  const bool finite = is_finite(point.x, point.y, point.z);
  result.classes[i] = finite ? kind : PointClass::invalid;
  result.heights[i] = kUnknownHeight;
  return finite ? 0 : 1;
}

/// Fills in the result for a cloud in which no ground was found.
inline void report_no_ground(const CloudView& cloud, GroundResult& result) {
  result.dropped_points = 0;
  for (std::size_t i = 0; i < cloud.size(); ++i)
    result.dropped_points += mark_unknown(cloud, i, PointClass::obstacle, result);
  const bool few = cloud.size() - result.dropped_points < kMinPoints;
  result.status = few ? GroundStatus::too_few_points : GroundStatus::no_ground;
}

}  // namespace waymark::detail::ground
