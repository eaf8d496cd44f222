#pragma once

#include <algorithm>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/filter/detail/point_motion.hpp>

namespace waymark {

/// Undoes the sensor's motion during a sweep: `out` gets each point as it would have been seen at the
/// scan's time. Points keep their order, intensity and ring, and lose their time. A scan without point
/// times is copied as it is. `out` may be the scan itself, and keeps its memory.
///
/// Throws if a point's time is more than a second from the scan's: such times are absolute, or not in
/// seconds.
WAYMARK_API void deskew(CloudView scan, const Twist& sensor_velocity, Scan& out);

}  // namespace waymark

#if WAYMARK_DEFINES(filter)
namespace waymark {

void deskew(CloudView scan, const Twist& sensor_velocity, Scan& out) {
  const PointFields fields = scan.fields();
  const detail::SensorMotion motion = detail::SensorMotion::of(sensor_velocity);
  constexpr std::size_t kBlock = 256;  // points; a block stays in the first-level cache
  struct {
    float x[kBlock], y[kBlock], z[kBlock], intensity[kBlock], time[kBlock];
    std::uint16_t ring[kBlock];
  } block;
  for (std::size_t first = 0; fields.time && first < scan.size(); first += kBlock) {
    const std::size_t count = std::min(kBlock, scan.size() - first);
    detail::Columns times;
    times.time = block.time;
    detail::CloudAccess::read(scan, first, count, times);
    detail::check_point_times(block.time, count);
  }
  detail::resize_warm(out.points, scan.size());
  for (std::size_t first = 0; first < scan.size(); first += kBlock) {
    const std::size_t count = std::min(kBlock, scan.size() - first);
    detail::CloudAccess::read(scan, first, count,
                              {block.x, block.y, block.z, block.intensity, block.ring, block.time});
    if (fields.time) detail::move_points(motion, block.time, count, block.x, block.y, block.z);
    for (std::size_t i = 0; i < count; ++i) {
      out[first + i] = {block.x[i], block.y[i], block.z[i], block.intensity[i], block.ring[i]};
    }
  }
  out.fields = {fields.intensity, fields.ring, false};
}

}  // namespace waymark
#endif
