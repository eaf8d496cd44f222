#pragma once

#include <cstddef>

namespace waymark {
struct Twist;
}

namespace waymark::detail {

/// A velocity in the sensor's frame.
struct SensorMotion {
  float linear[3];   ///< m/s
  float angular[3];  ///< rad/s

  static SensorMotion of(const Twist& velocity);
};

/// Throws for the first time that is more than a second from the scan's.
void check_point_times(const float* time, std::size_t count);

/// Moves each point to where it would have been seen at time zero.
void move_points(const SensorMotion& motion, const float* time, std::size_t count, float* x, float* y,
                 float* z);

}  // namespace waymark::detail
