#include "segmentation/box_fit.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

namespace waymark::detail {
namespace {

constexpr std::size_t kHeadings = 12;  // Tried at once: over a quarter turn, then around the best.
constexpr double kCoarseTurn = kPi / 2.0 / kHeadings;
constexpr double kFineTurn = kCoarseTurn / 8.0;
constexpr std::size_t kOutlinePoints = 48;
constexpr float kHuge = std::numeric_limits<float>::max();

using PerHeading = std::array<float, kHeadings>;

struct HeadingFan {
  PerHeading cos;
  PerHeading sin;
  std::array<double, kHeadings> yaw;

  void spread(double first, double step) {
    for (std::size_t k = 0; k < kHeadings; ++k) {
      yaw[k] = first + step * static_cast<double>(k);
      cos[k] = static_cast<float>(std::cos(yaw[k]));
      sin[k] = static_cast<float>(std::sin(yaw[k]));
    }
  }
};

struct HeadingFans {
  HeadingFan coarse;
  std::array<HeadingFan, kHeadings> fine;

  HeadingFans() {
    coarse.spread(0.0, kCoarseTurn);
    for (std::size_t k = 0; k < kHeadings; ++k)
      fine[k].spread(coarse.yaw[k] - 0.5 * kHeadings * kFineTurn, kFineTurn);
  }
};

/// Some of a cluster's points, seen from above.
struct Outline {
  std::array<float, kOutlinePoints> x;
  std::array<float, kOutlinePoints> y;
  std::size_t size = 0;
};

/// The heading whose bounding rectangle has the points closest to its sides. Unlike the least area, this is
/// not torn between the legs of an L and its diagonal.
std::size_t closest_heading(const Outline& outline, const HeadingFan& fan) {
  constexpr float kOnSide = 0.05F;  // m: about the roughness of a car's side
  PerHeading low_u;
  low_u.fill(kHuge);
  PerHeading high_u;
  high_u.fill(-kHuge);
  PerHeading low_v = low_u;
  PerHeading high_v = high_u;
  std::array<PerHeading, kOutlinePoints> us;
  std::array<PerHeading, kOutlinePoints> vs;
  for (std::size_t i = 0; i < outline.size; ++i) {
#pragma GCC unroll 1  // Unrolled, the loop would not be vectorized.
    for (std::size_t k = 0; k < kHeadings; ++k) {
      const float u = us[i][k] = fan.cos[k] * outline.x[i] + fan.sin[k] * outline.y[i];
      const float v = vs[i][k] = fan.cos[k] * outline.y[i] - fan.sin[k] * outline.x[i];
      low_u[k] = low_u[k] < u ? low_u[k] : u;
      high_u[k] = high_u[k] > u ? high_u[k] : u;
      low_v[k] = low_v[k] < v ? low_v[k] : v;
      high_v[k] = high_v[k] > v ? high_v[k] : v;
    }
  }
  PerHeading closeness{};
  for (std::size_t i = 0; i < outline.size; ++i) {
#pragma GCC unroll 1
    for (std::size_t k = 0; k < kHeadings; ++k) {
      const float to_end = std::min(us[i][k] - low_u[k], high_u[k] - us[i][k]);
      const float to_side = std::min(vs[i][k] - low_v[k], high_v[k] - vs[i][k]);
      closeness[k] += 1.0F / (std::min(to_end, to_side) + kOnSide);
    }
  }
  return static_cast<std::size_t>(std::max_element(closeness.begin(), closeness.end()) - closeness.begin());
}

Outline outline_of(const Selection& points, IndexRange members) {
  Outline outline;
  outline.size = std::min(members.size(), kOutlinePoints);
  const std::size_t step = (members.size() << 16U) / outline.size;
  for (std::size_t k = 0; k < outline.size; ++k) {
    const std::uint32_t i = members[(k * step) >> 16U];
    outline.x[k] = points.x[i] - points.x[members[0]];
    outline.y[k] = points.y[i] - points.y[members[0]];
  }
  return outline;
}

}  // namespace

void fit_box(const Selection& points, IndexRange members, Cluster& cluster) {
  static const HeadingFans fans;
  const Outline outline = outline_of(points, members);
  const HeadingFan& fan = fans.fine[closest_heading(outline, fans.coarse)];
  const std::size_t best = closest_heading(outline, fan);
  const float c = fan.cos[best];
  const float s = fan.sin[best];

  // Along the box, across it and up, from the first point. Floats sum a short stretch, doubles the stretches.
  using Lanes = Eigen::Array4f;
  constexpr std::size_t kStretch = 64;
  const float x0 = points.x[members[0]];
  const float y0 = points.y[members[0]];
  const float z0 = points.z[members[0]];
  const Lanes per_x(c, -s, 0.0F, 0.0F);
  const Lanes per_y(s, c, 0.0F, 0.0F);
  const Lanes per_z(0.0F, 0.0F, 1.0F, 0.0F);
  Lanes low = Lanes::Zero();
  Lanes high = Lanes::Zero();
  Vector3 total = Vector3::Zero();
  for (std::size_t first = 0; first < members.size(); first += kStretch) {
    Lanes sum = Lanes::Zero();
    for (std::size_t k = first; k < std::min(first + kStretch, members.size()); ++k) {
      const std::uint32_t i = members[k];
      const Lanes p = per_x * (points.x[i] - x0) + per_y * (points.y[i] - y0) + per_z * (points.z[i] - z0);
      low = low.min(p);
      high = high.max(p);
      sum += p;
    }
    total += Vector3(sum[0], sum[1], sum[2]);
  }
  const auto in_cloud = [&](const Vector3& p) -> Vector3 {
    return points.origin + Vector3(x0 + c * p.x() - s * p.y(), y0 + s * p.x() + c * p.y(), z0 + p.z());
  };
  const Lanes sides = high - low;
  const Lanes middle = 0.5F * (high + low);
  const double yaw = fan.yaw[best] + (sides[0] < sides[1] ? kPi / 2.0 : 0.0);
  cluster.centre = in_cloud(total / static_cast<double>(members.size()));
  cluster.box = {in_cloud({middle[0], middle[1], middle[2]}), yaw > kPi / 2.0 ? yaw - kPi : yaw,
                 std::max(sides[0], sides[1]), std::min(sides[0], sides[1]), sides[2]};
}

}  // namespace waymark::detail
