#pragma once

#include <cstddef>
#include <limits>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/kd_tree.hpp>
#include <waymark/core/pose.hpp>

namespace waymark {

/// How far the points of one cloud are from their nearest in another. NaN if either has no finite point.
/// These are the measures of Gálai, Nagy and Benedek 2016: see registrar.hpp.
struct CloudDistances {
  /// m, the mean: the modified Hausdorff distance. What only the source saw, such as traffic, raises it.
  double mhd = std::numeric_limits<double>::quiet_NaN();
  /// m, the median point distance, which ignores such points while they are under half of the source.
  double mpd = std::numeric_limits<double>::quiet_NaN();
  std::size_t points = 0;  ///< of the source that were measured: the finite ones
};

/// Measures from each point of the source to the target, so the sparser cloud should be the source.
WAYMARK_API CloudDistances measure_distances(CloudView source, const KdTree& target,
                                             const Pose3& T_target_source);

}  // namespace waymark

#if WAYMARK_DEFINES(registration)
#include <algorithm>
#include <numeric>
#include <vector>

namespace waymark {

CloudDistances measure_distances(CloudView source, const KdTree& target, const Pose3& T_target_source) {
  std::vector<double> distances;
  distances.reserve(source.size());
  for (std::size_t i = 0; i < source.size(); ++i) {
    const CloudPoint point = source[i];
    const auto nearest = target.nearest(T_target_source * Vector3(point.x, point.y, point.z));
    if (nearest) distances.push_back(nearest->distance);
  }
  if (distances.empty()) return {};

  const std::size_t count = distances.size();
  const double mean = std::accumulate(distances.begin(), distances.end(), 0.0) / static_cast<double>(count);
  const auto upper = distances.begin() + static_cast<std::ptrdiff_t>(count / 2);
  std::nth_element(distances.begin(), upper, distances.end());
  const double lower = count % 2 == 1 ? *upper : *std::max_element(distances.begin(), upper);
  return {mean, (lower + *upper) / 2.0, count};
}

}  // namespace waymark
#endif
