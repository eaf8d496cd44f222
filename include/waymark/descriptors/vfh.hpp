#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include <waymark/core/detail/pimpl.hpp>
#include <waymark/filter/normals.hpp>

namespace waymark {

/// A viewpoint feature histogram. Four blocks of 45 bins describe the shape: an angle, two cosines and the
/// distance from the centroid. The last 128 bins tell how the normals face the viewpoint. All zeros means
/// that there is none.
using Vfh = std::array<float, 308>;

enum class VfhVariant : std::uint8_t {
  full,      ///< every block is used from end to end, and sums to 100
  pcl_1_13,  ///< as that version by default: the cosines fill 15 bins each, and the distances none
};

struct VfhEstimatorOptions {
  VfhVariant variant = VfhVariant::full;
  NormalEstimatorOptions normals;  ///< for clouds that come without
};

/// Describes one object, after "Fast 3D Recognition and Pose Using the Viewpoint Feature Histogram". For one
/// cluster of a scan, pass a CloudSubset.
class VfhEstimator {
 public:
  explicit VfhEstimator(const VfhEstimatorOptions& options = {});

  /// Points without a normal are left out, and fewer than two give zeros. The result lasts until the next
  /// call.
  const Vfh& describe(CloudView object, const Vector3& viewpoint = Vector3::Zero());

  /// The same from a unit normal for each point. Throws if their numbers differ.
  const Vfh& describe(CloudView object, const std::vector<Eigen::Vector3f>& normals,
                      const Vector3& viewpoint = Vector3::Zero());

 private:
  struct State;
  detail::Pimpl<State> state_;
};

/// Half the sum of (a - b)^2 / (a + b), with each histogram scaled to a sum of one: 0 if they are the same, 1
/// if they share no bin or either is empty.
double chi_squared_distance(const Vfh& a, const Vfh& b);

/// The statistic of the maximum deviation test: the widest gap between the two cumulative histograms, each
/// scaled to end at one. It is 1 if either is empty.
double max_deviation(const Vfh& a, const Vfh& b);

}  // namespace waymark
