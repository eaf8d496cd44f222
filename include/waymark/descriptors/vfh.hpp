#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include <waymark/core/detail/pimpl.hpp>
#include <waymark/descriptors/detail/vfh_features.hpp>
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

/// Describes one object, after Rusu, Bradski, Thibaux and Hsu 2010, "Fast 3D Recognition and Pose Using the
/// Viewpoint Feature Histogram". For one cluster of a scan, pass a CloudSubset.
class VfhEstimator {
 public:
  WAYMARK_API explicit VfhEstimator(const VfhEstimatorOptions& options = {});

  /// Points without a normal are left out, and fewer than two give zeros. The result lasts until the next
  /// call.
  WAYMARK_API const Vfh& describe(CloudView object, const Vector3& viewpoint = Vector3::Zero());

  /// The same from a unit normal for each point. Throws if their numbers differ.
  WAYMARK_API const Vfh& describe(CloudView object, const std::vector<Eigen::Vector3f>& normals,
                                  const Vector3& viewpoint = Vector3::Zero());

 private:
  VfhVariant variant_;
  NormalEstimator normal_estimator_;
  std::vector<detail::vfh::Surfels> surfels_;
  Vfh result_{};
};

/// Half the sum of (a - b)^2 / (a + b), with each histogram scaled to a sum of one: 0 if they are the same, 1
/// if they share no bin or either is empty.
WAYMARK_API double chi_squared_distance(const Vfh& a, const Vfh& b);

/// The statistic of the maximum deviation (Kolmogorov-Smirnov) test: the widest gap between the two
/// cumulative histograms, each scaled to end at one. It is 1 if either is empty.
WAYMARK_API double max_deviation(const Vfh& a, const Vfh& b);

}  // namespace waymark

#if WAYMARK_DEFINES(descriptors)
#include <algorithm>
#include <cmath>
#include <limits>
#include <string>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/error.hpp>

namespace waymark {

VfhEstimator::VfhEstimator(const VfhEstimatorOptions& options)
    : variant_(options.variant), normal_estimator_(options.normals) {}

const Vfh& VfhEstimator::describe(CloudView object, const Vector3& viewpoint) {
  return describe(object, normal_estimator_.estimate(object, viewpoint).normals, viewpoint);
}

const Vfh& VfhEstimator::describe(CloudView object, const std::vector<Eigen::Vector3f>& normals,
                                  const Vector3& viewpoint) {
  if (normals.size() != object.size()) {
    throw Error("VfhEstimator: " + std::to_string(normals.size()) + " normals were given for " +
                std::to_string(object.size()) + " points");
  }
  if (!detail::all_finite(viewpoint)) throw Error("VfhEstimator: the viewpoint is not finite");
  using detail::vfh::Surfels;
  using detail::vfh::to_triple;
  detail::resize_ample(surfels_, object.size() / Surfels::kSize + 1);
  std::size_t count = 0;
  // Positions are kept in floats, measured from the first point.
  Vector3 origin = Vector3::Zero(), position_sum = Vector3::Zero(), normal_sum = Vector3::Zero();
  for (std::size_t i = 0; i < object.size(); ++i) {
    const CloudPoint p = object[i];
    if (!detail::is_finite(p.x + p.y + p.z + normals[i].sum())) continue;
    if (count == 0) origin = {p.x, p.y, p.z};
    const Vector3 local = Vector3(p.x, p.y, p.z) - origin;
    position_sum += local;
    normal_sum += normals[i].cast<double>();
    Surfels& block = surfels_[count / Surfels::kSize];
    const std::size_t k = count++ % Surfels::kSize;
    const auto at = to_triple(local);
    block.x[k] = at.x, block.y[k] = at.y, block.z[k] = at.z;
    block.nx[k] = normals[i].x(), block.ny[k] = normals[i].y(), block.nz[k] = normals[i].z();
  }
  if (count < 2) return result_ = {};

  const bool full = variant_ == VfhVariant::full;
  const Vector3 centroid = position_sum / static_cast<double>(count), view = viewpoint - origin - centroid;
  detail::vfh::Reference to{to_triple(centroid), to_triple(normal_sum.normalized()),
                            to_triple(view.normalized()), 1.0F,
                            2.0F / detail::vfh::max_distance(surfels_, count, to_triple(centroid))};
  if (!full) {
    // PCL does not normalize the mean normal, normalizes the view with a fourth coordinate of one, and takes
    // the cosines for angles.
    to.mean_normal = to_triple(normal_sum / static_cast<double>(count));
    to.view = to_triple(view / std::hypot(view.norm(), 1.0));
    to.cosine_scale = 1.0F / detail::vfh::kPiFloat;
  }
  detail::vfh::fill_histogram(surfels_, count, to, full, result_);
  return result_;
}

double chi_squared_distance(const Vfh& a, const Vfh& b) {
  using detail::vfh::BinArray;
  const float sum_a = BinArray(a.data()).sum(), sum_b = BinArray(b.data()).sum();
  if (!detail::is_less(0.0F, sum_a) || !detail::is_less(0.0F, sum_b)) return 1.0;
  const auto p = BinArray(a.data()) * (1.0F / sum_a);
  const auto q = BinArray(b.data()) * (1.0F / sum_b);
  return std::min(0.5 * ((p - q).square() / (p + q + std::numeric_limits<float>::min())).sum(), 1.0);
}

double max_deviation(const Vfh& a, const Vfh& b) {
  using detail::vfh::BinArray;
  const double sum_a = BinArray(a.data()).sum(), sum_b = BinArray(b.data()).sum();
  if (!detail::is_less(0.0, sum_a) || !detail::is_less(0.0, sum_b)) return 1.0;
  double gap = 0.0, widest = 0.0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    gap += a[i] * sum_b - b[i] * sum_a;
    widest = std::max(widest, std::abs(gap));
  }
  return std::min(widest / (sum_a * sum_b), 1.0);
}

}  // namespace waymark
#endif
