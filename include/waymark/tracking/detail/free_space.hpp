#pragma once

#include <vector>

#include <waymark/core/pose.hpp>
#include <waymark/tracking/detail/sweep_columns.hpp>

namespace waymark::detail {

/// How far one scan certainly saw in each direction. A direction has the least range of the beams around it,
/// so foliage and the edges of things never pass for free space, with any number of rings.
class FreeSpace {
 public:
  FreeSpace();

  /// `scratch` is only working memory, which all scans can share.
  void build(double time, const SweepColumns& scan, const Pose3& T_world_sensor, std::vector<float>& scratch);

  double time() const { return time_; }

  /// How many of the points `origin + (x, y, z)` of the world lie more than `margin` inside the free space.
  int count_inside(const Vector3& origin, const float* x, const float* y, const float* z, std::size_t count,
                   float margin) const;

 private:
  double time_ = 0.0;
  Pose3 T_sensor_world_ = Pose3::Identity();
  std::vector<float> free_;  ///< the level range up to which each cell is free, squared
};

}  // namespace waymark::detail
