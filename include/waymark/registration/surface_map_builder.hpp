#pragma once

#include <cstdint>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/filter/voxel_filter.hpp>
#include <waymark/landmarks/surface_map.hpp>
#include <waymark/registration/detail/ndt_grid.hpp>

namespace waymark {

struct SurfaceMapBuilderOptions {
  double voxel_size = 1.0;  ///< m: the edge of a surfel's voxel
  double min_range = 1.0;   ///< m: nearer points may be the vehicle, or whoever carries the sensor
  double max_range = 50.0;  ///< m: farther points add more to the map's size than to its worth
};

/// Makes the surface layer of a map from scans with known poses.
class SurfaceMapBuilder {
 public:
  WAYMARK_API explicit SurfaceMapBuilder(const SurfaceMapBuilderOptions& options = {});

  /// Adds a deskewed scan in the sensor's frame, at any mounting. Throws if the pose is not finite.
  WAYMARK_API void add(const Pose3& T_map_sensor, CloudView scan);

  /// The map of all that was added so far.
  WAYMARK_API SurfaceMap build() const;

 private:
  SurfaceMapBuilderOptions options_;
  VoxelFilter thinner_;
  Cloud in_range_;
  detail::CellMap<detail::Cell3, detail::ndt::Moments> voxels_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(registration)
#include <waymark/core/detail/option_check.hpp>
#include <waymark/filter/crop.hpp>
#include <waymark/filter/transform.hpp>
#include <waymark/registration/detail/surfel_gaussian.hpp>

namespace waymark {

SurfaceMapBuilder::SurfaceMapBuilder(const SurfaceMapBuilderOptions& options) : options_(options) {
  detail::OptionCheck("SurfaceMapBuilderOptions")
      .between("voxel_size", options.voxel_size, 0.05, 10.0)
      .between("max_range", options.max_range, 1.0, 500.0)
      .between("min_range", options.min_range, 0.0, options.max_range);
  thinner_ = VoxelFilter({options.voxel_size / 4.0});
}

void SurfaceMapBuilder::add(const Pose3& T_map_sensor, CloudView scan) {
  using namespace detail::ndt;
  crop_range(thinner_.filter(scan).cloud, Vector3::Zero(), options_.min_range, options_.max_range, in_range_);
  transform(in_range_, T_map_sensor, in_range_);
  for (const CloudPoint& point : in_range_) {
    const Vector3 p(point.x, point.y, point.z);
    const detail::Cell3 voxel = cell_at(p, 1.0 / options_.voxel_size);
    add_point(voxels_[voxel], p - corner_of(voxel, options_.voxel_size));
  }
}

SurfaceMap SurfaceMapBuilder::build() const {
  using namespace detail::ndt;
  constexpr double kMinPoints = 5.0;  // A voxel with fewer was hardly seen, and is not worth its bytes.
  const double size = options_.voxel_size;
  detail::CellMap<detail::Cell3, Moments> parents;
  for (std::size_t i = 0; i < voxels_.size(); ++i) {
    const detail::Cell3 voxel = voxels_.cell(i);
    add_moments(parents[parent_of(voxel)], voxels_.value(i),
                corner_of({voxel.x & 1, voxel.y & 1, voxel.z & 1}, size));
  }
  std::vector<Surfel> surfels;
  const double blur = kSurfelBlur * size;
  for (std::size_t i = 0; i < voxels_.size(); ++i) {
    const detail::Cell3 voxel = voxels_.cell(i);
    if (voxels_.value(i).count < kMinPoints) continue;
    const Gaussian parent = fit_gaussian(*parents.find(parent_of(voxel)), 2.0 * size, blur, nullptr, 0.0);
    const Gaussian gaussian = fit_gaussian(voxels_.value(i), size, blur, &parent, blur);
    if (gaussian.shape != Shape::unknown) surfels.push_back(to_surfel(gaussian, voxel, size));
  }
  return {surfels, size};
}

}  // namespace waymark
#endif
