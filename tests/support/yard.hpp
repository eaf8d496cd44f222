#pragma once

#include <cmath>

#include <waymark/core/cloud.hpp>
#include <waymark/core/pose.hpp>

namespace waymark::test {

inline constexpr double kYardLevel = 110.0;
inline constexpr double kYardTrunkRadius = 0.25;

/// A survey of level ground with half a trunk at `origin`, a sign on it, the side of a car, and walls from
/// (-8, 5) by (8, 5) to (8, 8).
inline Cloud yard(const Vector2& origin, double spacing = 0.05) {
  Cloud cloud;
  const auto add = [&](double x, double y, double z) {
    cloud.points.push_back({origin.x() + x, origin.y() + y, kYardLevel + z});
  };
  const auto span = [](double from, double to, double step, const auto& visit) {
    for (int i = 0; from + i * step < to + 1e-9; ++i) visit(from + i * step);
  };
  span(-10.0, 10.0, 0.25, [&](double x) { span(-6.0, 10.0, 0.25, [&](double y) { add(x, y, 0.0); }); });
  span(0.0, 4.0, spacing, [&](double z) {
    span(0.0, kPi, spacing / kYardTrunkRadius,
         [&](double a) { add(kYardTrunkRadius * std::cos(a), kYardTrunkRadius * std::sin(a), z); });
    span(-8.0, 8.0, spacing, [&](double x) { add(x, 5.0, z); });
    span(5.0, 8.0, spacing, [&](double y) { add(8.0, y, z); });
    if (z > 2.0 && z < 2.4) span(0.25, 0.9, spacing, [&](double x) { add(x, 0.0, z); });
    if (z < 1.5) span(2.0, 6.0, spacing, [&](double x) { add(x, -3.0, z); });
  });
  return cloud;
}

}  // namespace waymark::test
