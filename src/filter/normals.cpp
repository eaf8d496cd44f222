#include <algorithm>
#include <array>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/filter/normals.hpp>

#include "core/headroom.hpp"
#include "filter/plane_fits.hpp"

namespace waymark {

struct NormalEstimator::State {
  struct Point {
    float at[4] = {};  ///< from `origin`; the fourth value lets bounds be found with vector instructions
    std::uint32_t index = 0;
  };

  void load(CloudView cloud);
  void split(std::uint32_t index, std::size_t depth);
  void fit();

  NormalEstimatorOptions options;
  Vector3 origin = Vector3::Zero();
  std::vector<Point> points;
  std::vector<detail::BoxNode> nodes;
  std::vector<std::uint32_t> candidates;
  std::array<std::vector<float>, 3> position, normal;
  NormalResult result;
};

void NormalEstimator::State::load(CloudView cloud) {
  constexpr double kMaxCoordinate = 1e15;  // Squares of anything larger could leave the range of a float.
  detail::resize_ample(points, cloud.size());
  std::size_t count = 0;
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const CloudPoint p = cloud[i];
    if (!(std::abs(p.x) + std::abs(p.y) + std::abs(p.z) < kMaxCoordinate)) continue;
    if (count == 0) origin = {p.x, p.y, p.z};
    points[count++] = {{static_cast<float>(p.x - origin.x()), static_cast<float>(p.y - origin.y()),
                        static_cast<float>(p.z - origin.z())},
                       static_cast<std::uint32_t>(i)};
  }
  points.resize(count);
}

/// Bounds a node, and cuts it across the middle of its longest side.
void NormalEstimator::State::split(std::uint32_t index, std::size_t depth) {
  const std::uint32_t first = nodes[index].first, last = nodes[index].last;
  Eigen::Array4f low = Eigen::Array4f::Map(points[first].at), high = low;
  for (std::uint32_t i = first + 1; i < last; ++i) {
    low = low.min(Eigen::Array4f::Map(points[i].at));
    high = high.max(Eigen::Array4f::Map(points[i].at));
  }
  std::copy_n(low.data(), 3, nodes[index].low);
  std::copy_n(high.data(), 3, nodes[index].high);
  if (last - first <= detail::PlaneFits::kLeafSize) return;

  Eigen::Index axis = 0;
  (high - low).head<3>().maxCoeff(&axis);
  const float cut = (low[axis] + high[axis]) / 2.0F;
  std::uint32_t middle = first;
  for (std::uint32_t i = first; i < last; ++i) {  // A partition without a branch to mispredict.
    const bool below = points[i].at[axis] < cut;
    std::swap(points[i], points[middle]);
    middle += below ? 1U : 0U;
  }
  // Halving by count ends within 32 levels, whatever the points are.
  if (middle == first || middle == last || depth + 32 >= detail::PlaneFits::kMaxDepth) {
    middle = first + (last - first) / 2;
  }
  const auto child = static_cast<std::uint32_t>(nodes.size());
  nodes[index].child = child;
  nodes.push_back({{}, {}, first, middle, index, 0});
  nodes.push_back({{}, {}, middle, last, index, 0});
  split(child, depth + 1);
  split(child + 1, depth + 1);
}

void NormalEstimator::State::fit() {
  detail::clear_ample(nodes, points.size() / 2 + 1);
  nodes.push_back({{}, {}, 0, static_cast<std::uint32_t>(points.size()), 0, 0});
  split(0, 0);
  detail::resize_ample(candidates, points.size());
  for (std::size_t axis = 0; axis < 3; ++axis) {
    detail::resize_ample(position[axis], points.size() + detail::PlaneFits::kLanes);
    detail::resize_ample(normal[axis], position[axis].size());
    for (std::size_t i = 0; i < points.size(); ++i) position[axis][i] = points[i].at[axis];
  }
  constexpr double kFarthest = 1e18;  // m, beyond any two points that were loaded
  const double radius = std::min(options.radius, kFarthest);
  detail::fit_planes({nodes.data(),
                      {position[0].data(), position[1].data(), position[2].data()},
                      static_cast<std::size_t>(options.neighbours),
                      static_cast<float>(radius * radius),
                      candidates.data(),
                      {normal[0].data(), normal[1].data(), normal[2].data()}});
}

NormalEstimator::NormalEstimator(const NormalEstimatorOptions& options)
    : state_(detail::Pimpl<State>::make()) {
  const detail::OptionCheck check("NormalEstimatorOptions");
  if (options.neighbours != 0) {
    check.between("neighbours", options.neighbours, 3.0, detail::PlaneFits::kMaxNeighbours);
  }
  if (options.radius != NormalEstimatorOptions().radius) {
    check.positive("radius", options.radius);
  } else if (options.neighbours == 0) {
    throw Error("NormalEstimatorOptions: radius must be finite when neighbours is 0");
  }
  state_->options = options;
}

const NormalResult& NormalEstimator::estimate(CloudView cloud, const Vector3& viewpoint) {
  if (!viewpoint.allFinite()) throw Error("NormalEstimator: the viewpoint is not finite");
  State& s = *state_;
  s.load(cloud);
  detail::resize_ample(s.result.normals, cloud.size());
  s.result.dropped_points = cloud.size() - s.points.size();
  s.result.undetermined = 0;
  if (s.result.dropped_points > 0) {
    std::fill(s.result.normals.begin(), s.result.normals.end(), Eigen::Vector3f::Constant(NAN));
  }
  if (!s.points.empty()) s.fit();
  const Eigen::Vector3f eye = (viewpoint - s.origin).cast<float>();
  for (std::size_t i = 0; i < s.points.size(); ++i) {
    const Eigen::Vector3f normal(s.normal[0][i], s.normal[1][i], s.normal[2][i]);
    const float facing = normal.dot(eye - Eigen::Vector3f::Map(s.points[i].at));
    s.result.normals[s.points[i].index] = normal * std::copysign(1.0F, facing);
    s.result.undetermined += std::isnan(normal.x()) ? 1U : 0U;
  }
  return s.result;
}

}  // namespace waymark
