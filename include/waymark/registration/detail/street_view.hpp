#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include <waymark/filter/voxel_filter.hpp>
#include <waymark/ground/plane_ground.hpp>
#include <waymark/matching/hough.hpp>
#include <waymark/registration/registration.hpp>
#include <waymark/segmentation/clusters.hpp>

namespace waymark::detail {

inline Vector3 position_of(const ScanPoint& point) { return {point.x, point.y, point.z}; }

/// Where the source turns about: its origin, or its middle if its points are nowhere near that.
Vector3 pivot_of(CloudView source);

/// Copies at most `count` evenly spaced items to the end of `to`.
template <class Item>
void append_sample(const std::vector<Item>& from, std::size_t count, std::vector<Item>& to) {
  to.reserve(to.size() + count);
  count = std::min(count, from.size());
  for (std::size_t i = 0; i < count; ++i) to.push_back(from[i * from.size() / count]);
}

/// One cloud of a pair, brought to a form that hardly depends on the sensor that took it.
/// Its level frame has the origin at the centre that it was loaded around, and the ground's normal as z.
class StreetView {
 public:
  explicit StreetView(const RegistrarOptions& options);

  /// Takes the points within `range` of `centre`. If the centre's z is NaN, it is put on the ground.
  void load(CloudView cloud, Vector3 centre, double range);
  void keep_obstacles(const GroundResult& ground);
  /// Outline points lie about `spacing` apart.
  void choose_voters(const Clusters& objects, float spacing);
  /// Obstacle points spread evenly over space, and not as the sensor happened to sample it.
  void spread_obstacles(std::vector<ScanPoint>& out);

  Pose3 T_cloud_level = Pose3::Identity();
  double ground_z = 0.0;  ///< under the centre, in the level frame
  std::size_t dropped_points = 0;
  Scan levelled;
  Scan obstacles;
  std::vector<ScanPoint> ground_points;
  std::vector<HoughPoint> voters;

 private:
  /// Calls `visit` with the first obstacle point in each box of this width and height.
  template <class Visit>
  void for_each_box(float width, float height, const Visit& visit);

  float max_height_;
  float range_ = 0.0F;
  VoxelFilter voxels_;
  PlaneGround plane_;
  std::vector<ScanPoint> nearby_;
  std::vector<std::uint8_t> taken_;
};

}  // namespace waymark::detail
