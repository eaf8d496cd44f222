#pragma once

#include <cstddef>
#include <limits>
#include <vector>

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>

namespace waymark {

struct NormalEstimatorOptions {
  /// Nearest points to fit, the point itself among them: 3 to 128, or 0 for all in `radius`.
  int neighbours = 10;
  double radius = std::numeric_limits<double>::infinity();  ///< m: farther points are no neighbours
};

struct NormalResult {
  /// A unit vector for each point, in the cloud's order; NaN where there is none.
  std::vector<Eigen::Vector3f> normals;
  std::size_t dropped_points = 0;  ///< points that are not finite
  std::size_t undetermined = 0;    ///< points whose neighbours are fewer than three, or lie on a line
};

/// Fits a plane to the neighbours of each point. The search is exact, and points that tie for the last place
/// all count. For one cluster, pass a CloudSubset.
class NormalEstimator {
 public:
  explicit NormalEstimator(const NormalEstimatorOptions& options = {});

  /// Normals face `viewpoint`, which must be finite. The result lasts until the next call.
  const NormalResult& estimate(CloudView cloud, const Vector3& viewpoint = Vector3::Zero());

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
