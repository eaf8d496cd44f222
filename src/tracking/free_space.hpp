#pragma once

#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/pose.hpp>

namespace waymark::detail {

/// How far one scan certainly saw in each direction. A direction has the least range of the beams around it,
/// so foliage and the edges of things never pass for free space, with any number of rings.
class FreeSpace {
 public:
  void build(double time, CloudView scan, const Pose3& T_world_sensor);

  double time() const { return time_; }

  /// How many of the points `origin + (x, y, z)` of the world lie more than `margin` inside the free space.
  int count_inside(const Vector3& origin, const float* x, const float* y, const float* z, std::size_t count,
                   float margin) const;

 private:
  void close_gaps();

  double time_ = 0.0;
  Pose3 T_sensor_world_ = Pose3::Identity();
  std::vector<float> nearest_;  ///< the level range of the nearest return in each cell, squared
  std::vector<float> free_;     ///< the same up to which the cell is free
};

}  // namespace waymark::detail
