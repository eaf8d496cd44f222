#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include <waymark/filter/voxel_filter.hpp>
#include <waymark/ground/plane_ground.hpp>
#include <waymark/matching/hough.hpp>
#include <waymark/registration/registration.hpp>
#include <waymark/segmentation/clusters.hpp>

namespace waymark::detail::registration {

/// One cloud of a pair, in a form that hardly depends on the sensor that took it. Its level frame has the
/// origin at the centre that it was loaded around, and the ground's normal as z.
class LevelledCloud {
 public:
  /// The voters on the obstacles' outlines will lie about `outline_spacing` m apart.
  WAYMARK_API LevelledCloud(const RegistrarOptions& options, float outline_spacing);

  /// Thins and levels the points within `range` of the centre. Without `centre_z`, that is near the ground.
  /// `T_cloud_upright` is a rotation to a frame in which the ground is within 20 degrees of level.
  WAYMARK_API void load(CloudView cloud, const Vector2& centre_xy, std::optional<double> centre_z,
                        double range, const Pose3& T_cloud_upright);

  /// Sorts the points into ground and obstacles, and leaves out those beyond the height limits.
  WAYMARK_API void separate(const GroundResult& ground);

  /// Chooses the points that vote: the centres of slim objects, and points on the outlines of all.
  WAYMARK_API void choose_voters(const Clusters& objects);

  /// Obstacle points of uniform density, whatever the sensor's scan pattern.
  WAYMARK_API void resample_obstacles(std::vector<ScanPoint>& out);

  Pose3 T_cloud_level = Pose3::Identity();
  double ground_z = 0.0;  ///< m, under the centre, in the level frame
  std::size_t dropped_points = 0;
  Scan points;
  Scan obstacles;
  std::vector<ScanPoint> ground_points;
  std::vector<HoughPoint> voters;

 private:
  WAYMARK_API void level(const Vector3& centre);

  /// Calls `visit` with the first obstacle point in each box of this width and height.
  template <class Visit>
  void for_each_box(float width, float height, const Visit& visit);

  float min_height_;
  float max_height_;
  float outline_spacing_;
  float range_ = 0.0F;
  VoxelFilter voxels_;
  PlaneGround plane_;
  std::vector<ScanPoint> nearby_;  ///< the sample that the ground plane is fitted to
  /// A raster of columns, with a bit for each box. A CellIndex takes 1.4 times as long here.
  std::vector<std::uint8_t> occupied_;
};

}  // namespace waymark::detail::registration

#if WAYMARK_DEFINES(registration)
#include <algorithm>
#include <array>
#include <cmath>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/error.hpp>

namespace waymark::detail::registration {

/// A quantile, along each axis, of a sample of the finite points that `wanted` takes. Zero without any.
template <class Wanted>
Vector3 sample_quantile(CloudView cloud, double share, const Wanted& wanted) {
  constexpr std::size_t kSamples = 512;
  std::array<std::array<double, kSamples>, 3> values;
  std::size_t count = 0;
  // If the strided pass finds no point, a second one looks at all.
  for (const std::size_t stride : {cloud.size() / kSamples + 1, std::size_t{1}}) {
    for (std::size_t i = 0; i < cloud.size() && count < kSamples; i += stride) {
      const CloudPoint p = cloud[i];
      if (!is_finite(p.x + p.y + p.z) || !wanted(p)) continue;
      values[0][count] = p.x, values[1][count] = p.y, values[2][count++] = p.z;
    }
    if (count > 0) break;
  }
  Vector3 quantile = Vector3::Zero();
  const auto rank = static_cast<std::size_t>(share * static_cast<double>(count));
  for (int axis = 0; axis < 3 && count > 0; ++axis) {
    double* first = values[axis].data();
    std::nth_element(first, first + rank, first + count);
    quantile[axis] = first[rank];
  }
  return quantile;
}

/// What the source rotates about: its origin, or its median if it is georeferenced and so far from that.
inline Vector3 pivot_of(CloudView source) {
  constexpr double kMaxScanOffset = 100.0;  // m; the median of a scan is always nearer to its sensor
  const Vector3 median = sample_quantile(source, 0.5, [](const CloudPoint&) { return true; });
  return median.norm() > kMaxScanOffset ? median : Vector3::Zero();
}

LevelledCloud::LevelledCloud(const RegistrarOptions& options, float outline_spacing)
    : min_height_(static_cast<float>(options.min_height)),
      max_height_(static_cast<float>(options.max_height)),
      outline_spacing_(outline_spacing),
      voxels_({options.voxel_size}) {}

void LevelledCloud::load(CloudView cloud, const Vector2& centre_xy, std::optional<double> centre_z,
                         double range, const Pose3& T_cloud_upright) {
  constexpr double kGroundQuantile = 0.2;  // of the heights in a street; about that of the road
  constexpr float kPlaneRadius = 30.0F;    // m; on a hill, the plane should be the local one
  constexpr std::size_t kPlaneStride = 4;  // A quarter of the points fix the plane well enough.

  range_ = static_cast<float>(range);
  const auto in_range = [&](const CloudPoint& p) { return (Vector2(p.x, p.y) - centre_xy).norm() < range; };
  const Vector3 centre(centre_xy.x(), centre_xy.y(),
                       centre_z ? *centre_z : sample_quantile(cloud, kGroundQuantile, in_range).z());
  const VoxelFilterResult& thinned = voxels_.filter(cloud, centre, range);
  const Matrix3 R_upright_cloud = T_cloud_upright.linear().transpose();
  dropped_points = thinned.dropped_points;
  resize_warm(points.points, thinned.cloud.size());
  clear_warm(nearby_, points.size() / kPlaneStride + 1);
  for (std::size_t i = 0; i < points.size(); ++i) {
    const CloudPoint& p = thinned.cloud[i];
    const Eigen::Vector3f turned = (R_upright_cloud * (Vector3(p.x, p.y, p.z) - centre)).cast<float>();
    const ScanPoint local{turned.x(), turned.y(), turned.z()};
    points[i] = local;
    if (i % kPlaneStride == 0 && local.x * local.x + local.y * local.y < kPlaneRadius * kPlaneRadius)
      nearby_.push_back(local);
  }
  level(centre);
  T_cloud_level.linear() = T_cloud_upright.linear() * T_cloud_level.linear();
}

/// Rotates the points so that the ground plane is horizontal.
void LevelledCloud::level(const Vector3& centre) {
  constexpr std::size_t kMaxPointsPerNearby =
      40;                                  // If under a tenth of the cloud is near, all of it is used.
  constexpr double kFloorQuantile = 0.05;  // of the heights; stands in for a plane that is not found

  const PlaneGroundResult& plane =
      nearby_.size() > points.size() / kMaxPointsPerNearby ? plane_.segment(nearby_) : plane_.segment(points);
  const bool found = plane.status == GroundStatus::found;
  const Vector3 up = found ? plane.normal : Vector3::UnitZ();
  const Vector3 axis = Vector3::UnitZ().cross(up);
  ground_z = found ? -plane.offset
                   : sample_quantile(points, kFloorQuantile, [](const CloudPoint&) { return true; }).z();
  T_cloud_level.linear() = rotation_exp(axis.normalized() * std::asin(std::min(axis.norm(), 1.0)));
  T_cloud_level.translation() = centre;
  const Eigen::Matrix3f R_level_cloud = T_cloud_level.linear().transpose().cast<float>();
  for (ScanPoint& p : points) {
    const Eigen::Vector3f rotated = R_level_cloud * Eigen::Vector3f(p.x, p.y, p.z);
    p = {rotated.x(), rotated.y(), rotated.z()};
  }
}

void LevelledCloud::separate(const GroundResult& ground) {
  if (ground.classes.size() != points.size() || ground.heights.size() != points.size()) {
    throw Error("the ground stage must give a class and a height for each point");
  }
  const float min_height = min_height_, max_height = max_height_;
  clear_warm(obstacles.points, points.size());
  clear_warm(ground_points, points.size());
  for (std::size_t i = 0; i < points.size(); ++i) {
    const float height =
        is_nan(ground.heights[i]) ? points[i].z - static_cast<float>(ground_z) : ground.heights[i];
    if (ground.classes[i] == PointClass::ground) {
      ground_points.push_back(points[i]);
    } else if (height > min_height && height < max_height) {
      obstacles.points.push_back(points[i]);
    }
  }
}

template <class Visit>
void LevelledCloud::for_each_box(float width, float height, const Visit& visit) {
  const float reach = range_ + 1.0F;
  const auto side = static_cast<std::size_t>(2.0F * reach / width) + 1;
  occupied_.clear();
  resize_warm(occupied_, side * side);
  for (const ScanPoint& p : obstacles) {
    std::uint8_t& layers = occupied_[static_cast<std::size_t>((p.y + reach) / width) * side +
                                     static_cast<std::size_t>((p.x + reach) / width)];
    const auto layer = static_cast<std::uint8_t>(1U << (static_cast<unsigned>((p.z + reach) / height) % 8U));
    if ((layers & layer) != 0) continue;
    layers |= layer;
    visit(p);
  }
}

void LevelledCloud::choose_voters(const Clusters& objects) {
  constexpr std::uint8_t kOutline = 0, kSlim = 1;  // the kinds of HoughPoint
  // The centre of a large object depends on the side that was seen. That of a slim one does not.
  constexpr double kMaxSlimWidth = 1.2;   // m
  constexpr double kMinSlimHeight = 0.7;  // m

  clear_warm(voters, obstacles.size());
  const float any_height = 4.0F * range_;
  for_each_box(outline_spacing_, any_height, [&](const ScanPoint& p) {
    voters.push_back({{p.x, p.y}, kOutline});
  });
  for (const Cluster& object : objects) {
    if (object.box.length < kMaxSlimWidth && object.box.height > kMinSlimHeight) {
      voters.push_back({object.box.centre.head<2>(), kSlim});
    }
  }
}

void LevelledCloud::resample_obstacles(std::vector<ScanPoint>& out) {
  constexpr float kBoxWidth = 0.5F;   // m
  constexpr float kBoxHeight = 1.0F;  // m; beams are far apart in height
  clear_warm(out, obstacles.size());
  for_each_box(kBoxWidth, kBoxHeight, [&](const ScanPoint& p) { out.push_back(p); });
}

}  // namespace waymark::detail::registration
#endif
