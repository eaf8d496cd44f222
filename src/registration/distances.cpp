#include <algorithm>
#include <numeric>
#include <vector>

#include <waymark/registration/distances.hpp>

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
