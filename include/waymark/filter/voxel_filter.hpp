#pragma once

#include <cstddef>

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>

namespace waymark {

struct VoxelFilterOptions {
  double voxel_size = 0.25;  ///< m, the edge of a voxel; the grid has a corner at the frame's origin
};

struct VoxelFilterResult {
  /// The centroid of each voxel, in the input's frame and in the order in which the voxels were first met.
  /// It has positions only.
  Cloud cloud;
  std::size_t dropped_points = 0;  ///< points dropped for a coordinate that is not a number a float can hold
  std::size_t out_of_range = 0;    ///< points dropped by the range
};

/// Thins a cloud to one point for each voxel. Time and memory follow the points, not their extent.
class VoxelFilter {
 public:
  explicit VoxelFilter(const VoxelFilterOptions& options = {});

  /// The result is valid until the next call.
  const VoxelFilterResult& filter(CloudView cloud);

  /// The same, of the points within `max_range` of `centre`.
  const VoxelFilterResult& filter(CloudView cloud, const Vector3& centre, double max_range);

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
