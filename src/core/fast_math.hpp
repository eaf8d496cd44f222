#pragma once

#include <cmath>
#include <cstddef>
#include <vector>

namespace waymark::detail {

/// Resizes with headroom, so that scans whose size varies a little do not allocate again.
template <class T>
void resize_warm(std::vector<T>& buffer, std::size_t size) {
  if (size > buffer.capacity()) buffer.reserve(size + size / 4);
  buffer.resize(size);
}

/// False for NaN and infinity. Written without branches, so that loops around it vectorize.
inline bool is_finite(float x, float y, float z) { return (x * 0.0F + y * 0.0F + z * 0.0F) == 0.0F; }

/// atan2 to within 2e-5 rad, in a form that vectorizes.
inline float fast_atan2(float y, float x) {
  const float ax = std::abs(x);
  const float ay = std::abs(y);
  const float t = (ax < ay ? ax : ay) / ((ax < ay ? ay : ax) + 1e-30F);
  const float s = t * t;
  float angle = t * (0.9998660F + s * (-0.3302995F + s * (0.1801410F + s * (-0.0851330F + s * 0.0208351F))));
  angle = ax < ay ? 1.5707964F - angle : angle;
  angle = x < 0.0F ? 3.1415927F - angle : angle;
  return y < 0.0F ? -angle : angle;
}

}  // namespace waymark::detail
