#pragma once

#include <cstddef>
#include <limits>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/kd_tree.hpp>
#include <waymark/core/pose.hpp>

namespace waymark {

/// How far the points of one cloud are from their nearest in another. NaN if either has no finite point.
struct CloudDistances {
  /// m, the mean: the modified Hausdorff distance. What only the source saw, such as traffic, raises it.
  double mhd = std::numeric_limits<double>::quiet_NaN();
  /// m, the median point distance, which ignores all that while it is under half of the source.
  double mpd = std::numeric_limits<double>::quiet_NaN();
  std::size_t points = 0;  ///< of the source that were measured: the finite ones
};

/// Measures from each point of the source to the target, so the sparser cloud should be the source.
CloudDistances measure_distances(CloudView source, const KdTree& target, const Pose3& T_target_source);

}  // namespace waymark
