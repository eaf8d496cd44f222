#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/filter/detail/point_motion.hpp>

namespace waymark::detail {

/// A deskewed sweep with an array for each value, which the stages read far faster than whole points.
struct SweepColumns {
  std::vector<float> x, y, z, intensity;
  std::vector<std::uint16_t> ring;
  std::vector<float>
      time;  ///< s at which each point was measured; not part of the cloud that the stages read
  PointFields filled;

  /// Throws as `deskew` does.
  void read(CloudView scan, const Twist& sensor_velocity, Workers& workers) {
    constexpr std::size_t kStretch = 8192;  // points in one task
    constexpr std::size_t kBlock = 512;     // points; stays in the L1 cache between reading and deskewing
    filled = scan.fields();
    for (std::vector<float>* column : {&x, &y, &z, &intensity, &time}) resize_warm(*column, scan.size());
    resize_warm(ring, scan.size());
    const SensorMotion motion = SensorMotion::of(sensor_velocity);
    for_each_stretch(workers, scan.size(), kStretch, [&](std::size_t first, std::size_t end) {
      for (std::size_t i = first; i < end; i += kBlock) {
        const std::size_t count = std::min(kBlock, end - i);
        CloudAccess::read(scan, i, count,
                          {&x[i], &y[i], &z[i], filled.intensity ? &intensity[i] : nullptr,
                           filled.ring ? &ring[i] : nullptr, filled.time ? &time[i] : nullptr});
        if (!filled.time) continue;
        check_point_times(&time[i], count);
        move_points(motion, &time[i], count, &x[i], &y[i], &z[i]);
      }
    });
  }

  std::size_t size() const { return x.size(); }
  PointFields fields() const { return {filled.intensity, filled.ring, false}; }
  ScanPoint operator[](std::size_t i) const { return {x[i], y[i], z[i], intensity[i], ring[i]}; }
};

/// Copies whole columns, where the general reader would take one point at a time.
template <>
inline void CloudReader<SweepColumns>::block(const void* cloud, std::size_t first, std::size_t count,
                                             const Columns& to) {
  const SweepColumns& from = *static_cast<const SweepColumns*>(cloud);
  const auto copy = [&](const auto& column, auto* out) {
    if (out != nullptr) std::copy_n(column.data() + first, count, out);
  };
  const auto copy_position = [&](const std::vector<float>& column, float* out, double origin) {
    copy(column, out);
    if (out == nullptr || origin == 0.0) return;
    for (std::size_t i = 0; i < count; ++i) out[i] = static_cast<float>(out[i] - origin);
  };
  copy_position(from.x, to.x, to.origin[0]);
  copy_position(from.y, to.y, to.origin[1]);
  copy_position(from.z, to.z, to.origin[2]);
  copy(from.intensity, to.intensity);
  copy(from.ring, to.ring);
  if (to.time != nullptr) std::fill_n(to.time, count, 0.0F);
}

}  // namespace waymark::detail
