#pragma once

#include <algorithm>
#include <cstddef>

#include <waymark/core/detail/kernel.hpp>
#include <waymark/core/detail/option_check.hpp>

namespace waymark::detail {

/// A velocity in the sensor's frame.
struct SensorMotion {
  float linear[3];   ///< m/s
  float angular[3];  ///< rad/s

  /// Takes a Twist. It is a template because the kernels include no Eigen.
  template <class Velocity>
  static SensorMotion of(const Velocity& velocity) {
    SensorMotion motion{};
    for (int axis = 0; axis < 3; ++axis) {
      motion.linear[axis] = static_cast<float>(velocity.linear[axis]);
      motion.angular[axis] = static_cast<float>(velocity.angular[axis]);
    }
    return motion;
  }
};

/// Throws for the first time that is more than a second from the scan's.
inline void check_point_times(const float* time, std::size_t count) {
  const auto is_late = [](float t) { return is_less(1.0F, std::abs(t)); };
  int late = 0;  // Counting is vectorized, and searching is not.
  for (std::size_t i = 0; i < count; ++i) late += static_cast<int>(is_late(time[i]));
  if (late == 0) return;
  throw Error("point times must be seconds after the scan's time, but one is " +
              to_text(*std::find_if(time, time + count, is_late)));
}

/// Moves each point to where it would have been seen at time zero.
WAYMARK_KERNEL(void, move_points, const SensorMotion& motion, const float* time, std::size_t count, float* x,
               float* y, float* z);

}  // namespace waymark::detail

#ifndef WAYMARK_LINKED
#include <waymark/filter/detail/point_motion_kernel.hpp>
#endif
