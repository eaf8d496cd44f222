#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <limits>
#include <vector>

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/filter/detail/plane_fits.hpp>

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
  WAYMARK_API explicit NormalEstimator(const NormalEstimatorOptions& options = {});

  /// Normals face `viewpoint`, which must be finite. The result lasts until the next call.
  WAYMARK_API const NormalResult& estimate(CloudView cloud, const Vector3& viewpoint = Vector3::Zero());

 private:
  struct Point {
    float at[4] = {};  ///< from `origin_`; the fourth value lets bounds be found with vector instructions
    std::uint32_t index = 0;
  };

  WAYMARK_API void load(CloudView cloud);
  WAYMARK_API void split(std::uint32_t index, std::size_t depth);
  WAYMARK_API void fit();

  NormalEstimatorOptions options_;
  Vector3 origin_ = Vector3::Zero();
  std::vector<Point> points_;
  std::vector<detail::BoxNode> nodes_;
  std::vector<std::uint32_t> candidates_;
  std::array<std::vector<float>, 3> position_, normal_;
  NormalResult result_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(filter)
namespace waymark {

NormalEstimator::NormalEstimator(const NormalEstimatorOptions& options) : options_(options) {
  const detail::OptionCheck check("NormalEstimatorOptions");
  if (options.neighbours != 0) {
    check.between("neighbours", options.neighbours, 3.0, detail::PlaneFits::kMaxNeighbours);
  }
  if (!detail::is_unlimited(options.radius)) {
    check.positive("radius", options.radius);
  } else if (options.neighbours == 0) {
    throw Error("NormalEstimatorOptions: radius must be finite when neighbours is 0");
  }
}

const NormalResult& NormalEstimator::estimate(CloudView cloud, const Vector3& viewpoint) {
  if (!detail::all_finite(viewpoint)) throw Error("NormalEstimator: the viewpoint is not finite");
  load(cloud);
  detail::resize_ample(result_.normals, cloud.size());
  result_.dropped_points = cloud.size() - points_.size();
  result_.undetermined = 0;
  if (result_.dropped_points > 0) {
    std::fill(result_.normals.begin(), result_.normals.end(), Eigen::Vector3f::Constant(NAN));
  }
  if (!points_.empty()) fit();
  const Eigen::Vector3f eye = (viewpoint - origin_).cast<float>();
  for (std::size_t i = 0; i < points_.size(); ++i) {
    const Eigen::Vector3f normal(normal_[0][i], normal_[1][i], normal_[2][i]);
    const float facing = normal.dot(eye - Eigen::Vector3f::Map(points_[i].at));
    result_.normals[points_[i].index] = normal * std::copysign(1.0F, facing);
    result_.undetermined += detail::is_nan(normal.x()) ? 1U : 0U;
  }
  return result_;
}

void NormalEstimator::load(CloudView cloud) {
  constexpr double kMaxCoordinate = 1e15;  // Squares of anything larger could leave the range of a float.
  detail::resize_ample(points_, cloud.size());
  std::size_t count = 0;
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const CloudPoint p = cloud[i];
    if (!detail::is_less(std::abs(p.x) + std::abs(p.y) + std::abs(p.z), kMaxCoordinate)) continue;
    if (count == 0) origin_ = {p.x, p.y, p.z};
    points_[count++] = {{static_cast<float>(p.x - origin_.x()), static_cast<float>(p.y - origin_.y()),
                         static_cast<float>(p.z - origin_.z())},
                        static_cast<std::uint32_t>(i)};
  }
  points_.resize(count);
}

/// Bounds a node, and cuts it across the middle of its longest side.
void NormalEstimator::split(std::uint32_t index, std::size_t depth) {
  const std::uint32_t first = nodes_[index].first, last = nodes_[index].last;
  Eigen::Array4f low = Eigen::Array4f::Map(points_[first].at), high = low;
  for (std::uint32_t i = first + 1; i < last; ++i) {
    low = low.min(Eigen::Array4f::Map(points_[i].at));
    high = high.max(Eigen::Array4f::Map(points_[i].at));
  }
  std::copy_n(low.data(), 3, nodes_[index].low);
  std::copy_n(high.data(), 3, nodes_[index].high);
  if (last - first <= detail::PlaneFits::kLeafSize) return;

  Eigen::Index axis = 0;
  (high - low).head<3>().maxCoeff(&axis);
  const float cut = (low[axis] + high[axis]) / 2.0F;
  std::uint32_t middle = first;
  for (std::uint32_t i = first; i < last; ++i) {  // A partition without a branch to mispredict.
    const bool below = points_[i].at[axis] < cut;
    std::swap(points_[i], points_[middle]);
    middle += below ? 1U : 0U;
  }
  // Halving by count ends within 32 levels, whatever the points are.
  if (middle == first || middle == last || depth + 32 >= detail::PlaneFits::kMaxDepth) {
    middle = first + (last - first) / 2;
  }
  const auto child = static_cast<std::uint32_t>(nodes_.size());
  nodes_[index].child = child;
  nodes_.push_back({{}, {}, first, middle, index, 0});
  nodes_.push_back({{}, {}, middle, last, index, 0});
  split(child, depth + 1);
  split(child + 1, depth + 1);
}

void NormalEstimator::fit() {
  detail::clear_ample(nodes_, points_.size() / 2 + 1);
  nodes_.push_back({{}, {}, 0, static_cast<std::uint32_t>(points_.size()), 0, 0});
  split(0, 0);
  detail::resize_ample(candidates_, points_.size());
  for (std::size_t axis = 0; axis < 3; ++axis) {
    detail::resize_ample(position_[axis], points_.size() + detail::PlaneFits::kLanes);
    detail::resize_ample(normal_[axis], position_[axis].size());
    for (std::size_t i = 0; i < points_.size(); ++i) position_[axis][i] = points_[i].at[axis];
  }
  constexpr double kFarthest = 1e18;  // m, beyond any two points that were loaded
  const double radius = std::min(options_.radius, kFarthest);
  detail::fit_planes({nodes_.data(),
                      {position_[0].data(), position_[1].data(), position_[2].data()},
                      static_cast<std::size_t>(options_.neighbours),
                      static_cast<float>(radius * radius),
                      candidates_.data(),
                      {normal_[0].data(), normal_[1].data(), normal_[2].data()}});
}

}  // namespace waymark
#endif
