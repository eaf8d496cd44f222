#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <iterator>
#include <numeric>
#include <utility>
#include <vector>

#include <waymark/core/detail/finite.hpp>
#include <waymark/estimation/detail/motion.hpp>
#include <waymark/mapping/detail/graph.hpp>
#include <waymark/mapping/keyframes.hpp>

// The first guess of the graph's poses, and the choice of its world frame.
namespace waymark::detail::mapping {

/// Where a graph's world is, and which nodes are tied to it.
struct WorldFrame {
  std::vector<bool> placed;  ///< for each node
  bool georeferenced = false;
  Vector3 origin = Vector3::Zero();  ///< in the GNSS frame
};

/// How well fixes determine the pose of a rigid drive.
struct GnssUncertainty {
  double position_sigma;  ///< m
  double heading_sigma;   ///< rad
};

/// There must be at least one fix.
inline GnssUncertainty uncertainty_of(const Graph& graph, const std::vector<GnssEdge>& fixes) {
  constexpr double kTiny = 1e-12;  // keeps the heading's variance finite if all fixes are in one place
  double total = 0.0;
  Vector2 sum = Vector2::Zero();
  double squares = 0.0;
  for (const GnssEdge& fix : fixes) {
    const double weight = 1.0 / (fix.sigma * fix.sigma);
    const Vector2 at = (graph.antenna_at(fix) - graph.antenna_at(fixes.front())).head<2>();
    total += weight;
    sum += weight * at;
    squares += weight * at.squaredNorm();
  }
  return {1.0 / std::sqrt(total), 1.0 / std::sqrt(std::max(squares - sum.squaredNorm() / total, kTiny))};
}

/// The translation and yaw that lay the drive on its fixes, by iteratively reweighted least squares.
inline Pose3 fit_to_fixes(const Graph& graph, const std::vector<GnssEdge>& fixes) {
  constexpr int kIterations = 20;
  const auto median = [](std::vector<double> values) {
    std::sort(values.begin(), values.end());
    return values.empty() ? 0.0 : values[values.size() / 2];
  };
  std::vector<Vector3> antennas, targets;
  std::vector<double> height_offsets;
  for (const GnssEdge& fix : fixes) {
    antennas.push_back(graph.antenna_at(fix));
    targets.push_back(fix.position);
    if (!is_nan(fix.position.z())) height_offsets.push_back(fix.position.z() - antennas.back().z());
  }
  // A fix without a height gets the one that the others imply.
  const double height_offset = median(height_offsets);
  for (std::size_t i = 0; i < fixes.size(); ++i)
    if (is_nan(targets[i].z())) targets[i].z() = antennas[i].z() + height_offset;

  std::vector<double> weights(fixes.size(), 1.0);
  std::vector<double> errors(fixes.size());
  Pose3 fit = Pose3::Identity();
  for (int iteration = 0; iteration < kIterations; ++iteration) {
    Vector3 from = Vector3::Zero();
    Vector3 to = Vector3::Zero();
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    for (std::size_t i = 0; i < fixes.size(); ++i) {
      from += weights[i] / total * antennas[i];
      to += weights[i] / total * targets[i];
    }
    Vector2 turn = Vector2::Zero();
    for (std::size_t i = 0; i < fixes.size(); ++i) {
      const Vector2 a = (antennas[i] - from).head<2>();
      const Vector2 b = (targets[i] - to).head<2>();
      turn += weights[i] * Vector2(a.dot(b), left_of(a).dot(b));
    }
    fit = make_pose(Vector3::Zero(), 0.0, 0.0, std::atan2(turn.y(), turn.x()));
    fit.translation() = to - fit.linear() * from;
    for (std::size_t i = 0; i < fixes.size(); ++i) errors[i] = (fit * antennas[i] - targets[i]).norm();
    const double scale = median(errors);
    for (std::size_t i = 0; i < fixes.size(); ++i)
      weights[i] = 1.0 / (fixes[i].sigma * fixes[i].sigma + scale * scale + errors[i] * errors[i]);
  }
  return fit;
}

/// The connected components of the graph, each named by its first node.
class Components {
 public:
  /// Starts with one for each piece, posed by odometry from the tilt of its first keyframe.
  Components(const KeyframeLog& log, Graph& graph) : graph_(graph) {
    const std::vector<Keyframe>& all = log.keyframes();
    graph.nodes.resize(all.size());
    component_.resize(all.size());
    for (std::size_t k = 0; k < all.size(); ++k) {
      const std::size_t first = k > 0 && all[k].piece == all[k - 1].piece ? component_[k - 1] : k;
      component_[k] = first;
      const Pose3 start = make_pose(Vector3::Zero(), graph.tilts[first].roll, graph.tilts[first].pitch, 0.0);
      graph.nodes[k] = GraphNode::at(start * log.motion(all[first].scan, all[k].scan));
    }
  }

  std::size_t of(std::size_t node) const { return component_[node]; }
  std::ptrdiff_t size(std::size_t component) const {
    return std::count(component_.begin(), component_.end(), component);
  }

  void move(std::size_t component, const Pose3& transform) {
    for (std::size_t k = 0; k < component_.size(); ++k)
      if (component_[k] == component) graph_.nodes[k] = GraphNode::at(transform * graph_.nodes[k].pose());
  }

  void join(const RelativePoseEdge& closure) {
    const std::size_t a = component_[closure.from];
    const std::size_t b = component_[closure.to];
    if (a == b) return;
    move(b,
         graph_.nodes[closure.from].pose() * closure.T_from_to * graph_.nodes[closure.to].pose().inverse());
    std::replace(component_.begin(), component_.end(), std::max(a, b), std::min(a, b));
  }

 private:
  Graph& graph_;
  std::vector<std::size_t> component_;
};

/// Gives the nodes their first poses: by odometry within a piece, and by closures or fixes between pieces. A
/// component whose fixes do not give its heading loses them, and its first node is fixed instead. The other
/// fixes are moved to the world's origin.
inline WorldFrame initialize_poses(const KeyframeLog& log, Graph& graph) {
  constexpr std::size_t kMinFixes = 4;
  constexpr double kMaxHeadingSigma = 0.05;  // rad
  Components components(log, graph);
  for (const RelativePoseEdge& closure : graph.closures) components.join(closure);

  WorldFrame world;
  std::vector<bool> placed(graph.nodes.size());
  std::vector<GnssEdge> kept;
  std::size_t largest = 0;
  for (std::size_t component = 0; component < graph.nodes.size(); ++component) {
    if (components.of(component) != component) continue;
    if (components.size(component) > components.size(largest)) largest = component;
    std::vector<GnssEdge> fixes;
    std::copy_if(graph.fixes.begin(), graph.fixes.end(), std::back_inserter(fixes),
                 [&](const GnssEdge& fix) { return components.of(fix.node) == component; });
    placed[component] =
        fixes.size() >= kMinFixes && uncertainty_of(graph, fixes).heading_sigma <= kMaxHeadingSigma;
    if (!placed[component]) {
      graph.fixed_nodes.push_back(component);
      continue;
    }
    Pose3 fit = fit_to_fixes(graph, fixes);
    if (!std::exchange(world.georeferenced, true)) world.origin = fit.translation();
    fit.translation() -= world.origin;
    components.move(component, fit);
    for (const GnssEdge& fix : fixes)
      kept.push_back({fix.node, fix.antenna, fix.position - world.origin, fix.sigma});
  }
  graph.fixes = std::move(kept);
  if (!world.georeferenced) placed[largest] = true;
  world.placed.resize(graph.nodes.size());
  for (std::size_t k = 0; k < graph.nodes.size(); ++k) world.placed[k] = placed[components.of(k)];
  return world;
}

}  // namespace waymark::detail::mapping
