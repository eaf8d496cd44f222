#include <algorithm>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/filter/deskew.hpp>

#include "core/buffers.hpp"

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

/// The motion's series to third order: p + t d + t^2/2 w x d + t^3/6 w x (w x d), with d = v + w x p.
/// At 1 rad/s, 0.1 s and 100 m it is off by 0.4 mm.
void move_block(DeskewBlock& b, std::size_t count, const Eigen::Vector3f& linear,
                const Eigen::Vector3f& angular) {
  const float vx = linear.x(), vy = linear.y(), vz = linear.z();
  const float wx = angular.x(), wy = angular.y(), wz = angular.z();
  for (std::size_t i = 0; i < count; ++i) {
    const float dx = vx + wy * b.z[i] - wz * b.y[i];
    const float dy = vy + wz * b.x[i] - wx * b.z[i];
    const float dz = vz + wx * b.y[i] - wy * b.x[i];
    const float ex = wy * dz - wz * dy, ey = wz * dx - wx * dz, ez = wx * dy - wy * dx;
    const float fx = wy * ez - wz * ey, fy = wz * ex - wx * ez, fz = wx * ey - wy * ex;
    const float t = b.time[i], half = 0.5F * t, third = t * (1.0F / 3.0F);
    b.x[i] += t * (dx + half * (ex + third * fx));
    b.y[i] += t * (dy + half * (ey + third * fy));
    b.z[i] += t * (dz + half * (ez + third * fz));
  }
}

}  // namespace

void deskew(CloudView scan, const Twist& sensor_velocity, Scan& out) {
  const PointFields fields = scan.fields();
  DeskewBlock block;
  for (std::size_t first = 0; fields.time && first < scan.size(); first += kDeskewBlock) {
    const std::size_t count = std::min(kDeskewBlock, scan.size() - first);
    detail::Columns times;
    times.time = block.time;
    detail::CloudAccess::read(scan, first, count, times);
    const float* late =
        std::find_if(block.time, block.time + count, [](float t) { return std::abs(t) > 1.0F; });
    if (late != block.time + count) {
      throw Error("point times must be seconds after the scan's time, but one is " + detail::to_text(*late));
    }
  }
  detail::resize_warm(out.points, scan.size());
  for (std::size_t first = 0; first < scan.size(); first += kDeskewBlock) {
    const std::size_t count = std::min(kDeskewBlock, scan.size() - first);
    detail::CloudAccess::read(scan, first, count,
                              {block.x, block.y, block.z, block.intensity, block.ring, block.time});
    if (fields.time)
      move_block(block, count, sensor_velocity.linear.cast<float>(), sensor_velocity.angular.cast<float>());
    for (std::size_t i = 0; i < count; ++i) {
      out[first + i] = {block.x[i], block.y[i], block.z[i], block.intensity[i], block.ring[i]};
    }
  }
  out.fields = {fields.intensity, fields.ring, false};
}

}  // namespace waymark
