#pragma once

#include <vector>

#include <waymark/core/algebra.hpp>

namespace waymark::test {

using Points = std::vector<Vector3>;

/// Fills a box with a lattice, and returns the index of its first point.
inline std::size_t add_block(Points& points, const Vector3& low, const Vector3& size, double step = 0.1) {
  const std::size_t first = points.size();
  const Eigen::Vector3i steps = (size / step).array().round().cast<int>();
  for (int x = 0; x <= steps.x(); ++x) {
    for (int y = 0; y <= steps.y(); ++y) {
      for (int z = 0; z <= steps.z(); ++z) points.push_back(low + step * Vector3(x, y, z));
    }
  }
  return first;
}

}  // namespace waymark::test
