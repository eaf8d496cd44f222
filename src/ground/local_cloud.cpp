#include <algorithm>
#include <limits>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/ground/detail/local_cloud.hpp>

namespace waymark::detail::ground {
namespace {

bool is_finite(const CloudPoint& p) { return std::isfinite(p.x) && std::isfinite(p.y) && std::isfinite(p.z); }

}  // namespace

Origin middle_of(const CloudView& cloud) {
  constexpr std::size_t kProbes = 31;
  std::array<std::array<double, kProbes>, 3> values{};
  std::size_t count = 0;
  const std::size_t stride = cloud.size() / kProbes + 1;
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const CloudPoint p = cloud[i];
    if (!is_finite(p)) continue;
    values[0][count] = p.x;
    values[1][count] = p.y;
    values[2][count++] = p.z;
    i += stride - 1;
  }
  Origin middle{};
  for (std::size_t axis = 0; axis < middle.size(); ++axis) {
    double* first = values[axis].data();
    std::nth_element(first, first + count / 2, first + count);
    middle[axis] = first[count / 2];
  }
  return middle;
}

Origin origin_near(const Origin& middle) {
  constexpr double kStep = 1024.0;  // m: floats are good to 0.1 mm over this distance
  const auto rounded = [&](std::size_t axis) { return kStep * std::round(middle[axis] / kStep); };
  return {rounded(0), rounded(1), rounded(2)};
}

std::size_t PointBlock::read(const CloudView& cloud, const Origin& origin, std::size_t first) {
  const std::size_t count = std::min(kCapacity, cloud.size() - first);
  Columns columns{x.data(), y.data(), z.data()};
  std::copy(origin.begin(), origin.end(), columns.origin);
  CloudAccess::read(cloud, first, count, columns);
  return count;
}

void prepare(GroundResult& result, std::size_t size) {
  resize_warm(result.classes, size);
  resize_warm(result.heights, size);
  result.status = GroundStatus::found;
  result.dropped_points = 0;
}

PointClass class_out_of_reach(const CloudPoint& point) {
  return is_finite(point) ? PointClass::clutter : PointClass::invalid;
}

void set_aside(const CloudView& cloud, std::size_t index, GroundResult& result) {
  result.classes[index] = class_out_of_reach(cloud[index]);
  result.heights[index] = std::numeric_limits<float>::quiet_NaN();
  result.dropped_points += result.classes[index] == PointClass::invalid ? 1 : 0;
}

void refuse(const CloudView& cloud, GroundResult& result) {
  result.dropped_points = 0;
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    set_aside(cloud, i, result);
    if (result.classes[i] == PointClass::clutter) result.classes[i] = PointClass::obstacle;
  }
  const bool few = cloud.size() - result.dropped_points < kMinPoints;
  result.status = few ? GroundStatus::too_few_points : GroundStatus::no_ground;
}

}  // namespace waymark::detail::ground
