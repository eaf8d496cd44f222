#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

#include <waymark/segmentation/clusters.hpp>
#include <waymark/segmentation/detail/point_loops.hpp>
#include <waymark/segmentation/detail/selection.hpp>

namespace waymark::detail::segmentation {

inline constexpr std::size_t kYawSteps = 128;  // in a quarter turn: 0.7 degrees apart
inline constexpr std::size_t kCoarseStep = kHeadings;

struct HeadingTable {
  std::array<float, kYawSteps> cos;
  std::array<float, kYawSteps> sin;

  static double yaw(std::size_t index) { return kPi / 2.0 * static_cast<double>(index) / kYawSteps; }

  HeadingTable() {
    for (std::size_t index = 0; index < kYawSteps; ++index) {
      cos[index] = static_cast<float>(std::cos(yaw(index)));
      sin[index] = static_cast<float>(std::sin(yaw(index)));
    }
  }
};

/// Some of a cluster's points, seen from above.
struct BoxOutline {
  std::array<float, kOutlinePoints> x;
  std::array<float, kOutlinePoints> y;
  std::size_t size;

  BoxOutline(const Selection& points, IndexRange members) : size(std::min(members.size(), kOutlinePoints)) {
    const double step = static_cast<double>(members.size()) / static_cast<double>(size);
    for (std::size_t k = 0; k < size; ++k) {
      const std::uint32_t i = members[static_cast<std::size_t>(static_cast<double>(k) * step)];
      x[k] = points.x[i] - points.x[members[0]];
      y[k] = points.y[i] - points.y[members[0]];
    }
  }
};

/// The heading whose bounding rectangle has the points closest to its sides. Unlike the least area, this does
/// not mistake the diagonal of an L for a side. The search is coarse first, then fine around the best.
inline std::size_t closest_heading(const BoxOutline& outline, const HeadingTable& table) {
  std::size_t best = 0;
  float best_closeness = 0.0F;
  const auto try_headings = [&](std::size_t first, std::size_t step) {
    std::array<float, kHeadings> cos;
    std::array<float, kHeadings> sin;
    std::array<float, kHeadings> closeness;
    for (std::size_t k = 0; k < kHeadings; ++k) {
      cos[k] = table.cos[(first + k * step) % kYawSteps];
      sin[k] = table.sin[(first + k * step) % kYawSteps];
    }
    rate_headings(outline.x.data(), outline.y.data(), outline.size, cos.data(), sin.data(), closeness.data());
    for (std::size_t k = 0; k < kHeadings; ++k) {
      best = closeness[k] > best_closeness ? (first + k * step) % kYawSteps : best;
      best_closeness = std::max(best_closeness, closeness[k]);
    }
  };
  for (std::size_t first = 0; first < kYawSteps; first += kHeadings * kCoarseStep)
    try_headings(first, kCoarseStep);
  try_headings(best + kYawSteps - kCoarseStep / 2, 1);
  return best;
}

/// Sets the centre and box of the cluster whose points are `members` of `points`; there is at least one, and
/// kKernelPadding values after the last can be read.
inline void fit_box(const Selection& points, IndexRange members, Cluster& cluster) {
  static const HeadingTable table;
  const std::size_t index = closest_heading(BoxOutline(points, members), table);
  const double c = table.cos[index];
  const double s = table.sin[index];
  const BoxExtent extent =
      measure_extent(points.arrays(), members.begin(), members.size(), table.cos[index], table.sin[index]);

  const Vector3 anchor =
      points.origin + Vector3(points.x[members[0]], points.y[members[0]], points.z[members[0]]);
  const auto in_cloud = [&](const Vector3& p) -> Vector3 {
    return anchor + Vector3(c * p.x() - s * p.y(), s * p.x() + c * p.y(), p.z());
  };
  const Vector3 low(extent.low[0], extent.low[1], extent.low[2]);
  const Vector3 high(extent.high[0], extent.high[1], extent.high[2]);
  const Vector3 sides = high - low;
  cluster.centre = in_cloud(Vector3(extent.sum) / static_cast<double>(members.size()));
  cluster.box = {in_cloud(0.5 * (low + high)),
                 HeadingTable::yaw(index) - (sides.x() < sides.y() ? kPi / 2.0 : 0.0),
                 std::max(sides.x(), sides.y()), std::min(sides.x(), sides.y()), sides.z()};
}

}  // namespace waymark::detail::segmentation
