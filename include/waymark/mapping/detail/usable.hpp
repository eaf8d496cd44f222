#pragma once

#include <cmath>

#include <waymark/core/detail/finite.hpp>
#include <waymark/core/measurements.hpp>

// Which measurements SLAM takes: those that are finite and physically possible.
namespace waymark::detail::mapping {

inline bool is_usable(const OdometrySample& sample) {
  constexpr double kMaxSpeed = 150.0;   // m/s
  constexpr double kMaxYawRate = 10.0;  // rad/s
  return is_finite(sample.time) && is_less(std::abs(sample.speed), kMaxSpeed) &&
         is_less(std::abs(sample.yaw_rate), kMaxYawRate);
}

/// The height may be NaN.
inline bool is_usable(const GnssFix& fix) {
  constexpr double kMaxCoordinate = 1e8;  // m, beyond any map projection
  return is_finite(fix.time, fix.sigma) && fix.sigma > 0.0 &&
         is_less(std::hypot(fix.position.x(), fix.position.y()), kMaxCoordinate) &&
         !is_at_most(kMaxCoordinate, std::abs(fix.position.z()));
}

}  // namespace waymark::detail::mapping
