#include <algorithm>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/filter/deskew.hpp>

#include "core/buffers.hpp"
#include "filter/point_motion.hpp"

namespace waymark {
namespace {

constexpr std::size_t kDeskewBlock = 256;

struct DeskewBlock {
  float x[kDeskewBlock];
  float y[kDeskewBlock];
  float z[kDeskewBlock];
  float intensity[kDeskewBlock];
  float time[kDeskewBlock];
  std::uint16_t ring[kDeskewBlock];
};

}  // namespace

detail::SensorMotion detail::SensorMotion::of(const Twist& velocity) {
  SensorMotion motion{};
  Eigen::Vector3f::Map(motion.linear) = velocity.linear.cast<float>();
  Eigen::Vector3f::Map(motion.angular) = velocity.angular.cast<float>();
  return motion;
}

void detail::check_point_times(const float* time, std::size_t count) {
  const auto is_late = [](float t) { return std::abs(t) > 1.0F; };
  int late = 0;  // Counting is vectorized, and searching is not.
  for (std::size_t i = 0; i < count; ++i) late += static_cast<int>(is_late(time[i]));
  if (late == 0) return;
  throw Error("point times must be seconds after the scan's time, but one is " +
              to_text(*std::find_if(time, time + count, is_late)));
}

void deskew(CloudView scan, const Twist& sensor_velocity, Scan& out) {
  const PointFields fields = scan.fields();
  const detail::SensorMotion motion = detail::SensorMotion::of(sensor_velocity);
  DeskewBlock block;
  for (std::size_t first = 0; fields.time && first < scan.size(); first += kDeskewBlock) {
    const std::size_t count = std::min(kDeskewBlock, scan.size() - first);
    detail::Columns times;
    times.time = block.time;
    detail::CloudAccess::read(scan, first, count, times);
    detail::check_point_times(block.time, count);
  }
  detail::resize_warm(out.points, scan.size());
  for (std::size_t first = 0; first < scan.size(); first += kDeskewBlock) {
    const std::size_t count = std::min(kDeskewBlock, scan.size() - first);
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
