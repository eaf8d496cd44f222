#pragma once

#include <cstddef>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/pose.hpp>

namespace waymark::detail {

/// The space that one scan shows to be free, as an image of ranges over azimuth and elevation.
///
/// A direction has the smallest range of the beams around it. So foliage and the edges of objects never
/// count as free, whatever the number of rings. The gaps between beams do count as free, so this is no proof
/// that something thin has gone: ChangeDetector and MapUpdater, which need that, look at single rays.
class FreeSpace {
 public:
  static constexpr std::size_t kMaxPoints = 256;  ///< that one call of `count_inside` looks at

  WAYMARK_API FreeSpace();

  /// `scan` is deskewed and in the sensor's frame. `scratch` is working memory, which all scans can share.
  WAYMARK_API void build(double time, CloudView scan, const Pose3& T_world_sensor,
                         std::vector<float>& scratch);

  double time() const { return time_; }

  /// How many of the world points `origin + (x, y, z)` lie more than `margin` metres inside the free space.
  WAYMARK_API int count_inside(const Vector3& origin, const float* x, const float* y, const float* z,
                               std::size_t count, float margin) const;

 private:
  double time_ = 0.0;
  Pose3 T_sensor_world_ = Pose3::Identity();
  std::vector<float> free_;  ///< m^2, for each pixel the squared horizontal range up to which it is free
};

}  // namespace waymark::detail

#if WAYMARK_DEFINES(filter)
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>

#include <waymark/core/detail/finite.hpp>
#include <waymark/filter/detail/beam_gaps.hpp>
#include <waymark/filter/detail/polar.hpp>

namespace waymark::detail {

/// Points in the sensor's frame, and where they fall in the image of FreeSpace.
struct FreeSpaceBlock {
  static constexpr std::size_t kSize = FreeSpace::kMaxPoints;
  static constexpr std::uint32_t kPixels = kFreeRows * kFreeColumns;

  std::array<float, kSize> x, y, z, squared_range;
  std::array<std::uint32_t, kSize> pixel;  ///< in an extra row after the image if the point is outside it

  void find_pixels(std::size_t count) {
    constexpr float kMinRange = 1.0F;  // m; nearer returns are from the vehicle, or mark a missing return
    for (auto* column : {&x, &y, &z})
      std::fill(column->begin() + count, column->begin() + std::min(count + kPolarPadding, kSize), 0.0F);
    std::array<float, kSize> slope;
    std::array<std::uint16_t, kSize> azimuth;
    to_polar(x.data(), y.data(), z.data(), count, kMinRange, slope.data(), azimuth.data());
    for (std::size_t i = 0; i < count; ++i) {
      const float row = (slope[i] - kFreeLowestSlope) * kFreeRows;
      const float clamped_row = std::min(is_at_most(0.0F, row) ? row : float{kFreeRows}, float{kFreeRows});
      const auto column = static_cast<std::uint16_t>(azimuth[i] * std::uint32_t{kFreeColumns} >> 16U);
      const auto whole_row = static_cast<std::uint16_t>(static_cast<std::int32_t>(clamped_row));
      pixel[i] = whole_row * std::uint32_t{kFreeColumns} + column;
      squared_range[i] = x[i] * x[i] + y[i] * y[i];
    }
  }
};

FreeSpace::FreeSpace() { free_.reserve(FreeSpaceBlock::kPixels); }

void FreeSpace::build(double time, CloudView scan, const Pose3& T_world_sensor, std::vector<float>& scratch) {
  time_ = time;
  T_sensor_world_ = T_world_sensor.inverse();
  scratch.assign(FreeSpaceBlock::kPixels + kFreeColumns, kNoReturn);
  float* nearest = scratch.data();
  FreeSpaceBlock block;
  for (std::size_t first = 0; first < scan.size(); first += FreeSpaceBlock::kSize) {
    const std::size_t count = std::min(FreeSpaceBlock::kSize, scan.size() - first);
    CloudAccess::read(scan, first, count, {block.x.data(), block.y.data(), block.z.data()});
    block.find_pixels(count);
    const auto add = [&](std::size_t i) {
      nearest[block.pixel[i]] = std::min(nearest[block.pixel[i]], block.squared_range[i]);
    };
    // Successive points tend to share a pixel, and would wait for each other's writes.
    const std::size_t quarter = count / 4;
    for (std::size_t i = 0; i < quarter; ++i) {
      for (std::size_t part = 0; part < 4; ++part) add(i + part * quarter);
    }
    for (std::size_t i = 4 * quarter; i < count; ++i) add(i);
  }
  free_.resize(FreeSpaceBlock::kPixels);
  close_beam_gaps(nearest, free_.data());
}

int FreeSpace::count_inside(const Vector3& origin, const float* x, const float* y, const float* z,
                            std::size_t count, float margin) const {
  if (free_.empty()) return 0;
  const Eigen::Matrix3f rotation = T_sensor_world_.linear().cast<float>();
  const Eigen::Vector3f shift = (T_sensor_world_ * origin).cast<float>();
  FreeSpaceBlock block;
  count = std::min(count, FreeSpaceBlock::kSize);
  for (std::size_t i = 0; i < count; ++i) {
    const Eigen::Vector3f p = rotation * Eigen::Vector3f(x[i], y[i], z[i]) + shift;
    block.x[i] = p.x(), block.y[i] = p.y(), block.z[i] = p.z();
  }
  int inside = 0;
  block.find_pixels(count);
  for (std::size_t i = 0; i < count; ++i) {
    const float range = std::sqrt(block.squared_range[i]) + margin;
    if (block.pixel[i] < FreeSpaceBlock::kPixels)
      inside += static_cast<int>(range * range < free_[block.pixel[i]]);
  }
  return inside;
}

}  // namespace waymark::detail
#endif
