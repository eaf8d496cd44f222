#include <algorithm>
#include <numeric>

#include <waymark/estimation/detail/motion.hpp>
#include <waymark/mapping/detail/layout.hpp>
#include <waymark/mapping/detail/places.hpp>

namespace waymark::detail {
namespace {

// With less, the fixes do not say which way the drive goes.
constexpr std::size_t kMinFixes = 4;
constexpr double kMaxHeadingSigma = 0.05;

Vector3 antenna_at(const Graph& graph, const FixEdge& fix) {
  return graph.nodes[fix.node].pose() * fix.antenna;
}

double median_of(std::vector<double> values) {
  std::sort(values.begin(), values.end());
  return values[values.size() / 2];
}

/// The level transform that lays the drive on its fixes. Each round trusts the far ones less.
Pose3 fit_to_fixes(const Graph& graph, const std::vector<FixEdge>& fixes) {
  constexpr int kRounds = 20;
  std::vector<double> weights(fixes.size(), 1.0);
  std::vector<double> misses(fixes.size());
  Pose3 fit = Pose3::Identity();
  std::vector<double> rises;
  for (const FixEdge& fix : fixes) {
    if (!std::isnan(fix.position.z())) rises.push_back(fix.position.z() - antenna_at(graph, fix).z());
  }
  const double rise = rises.empty() ? 0.0 : median_of(rises);
  // A fix without a height gets the one that the others imply.
  const auto place_of = [&](const FixEdge& fix) {
    Vector3 place = fix.position;
    if (std::isnan(place.z())) place.z() = antenna_at(graph, fix).z() + rise;
    return place;
  };
  for (int round = 0; round < kRounds; ++round) {
    Vector3 from = Vector3::Zero();
    Vector3 to = Vector3::Zero();
    const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
    for (std::size_t i = 0; i < fixes.size(); ++i) {
      from += weights[i] / total * antenna_at(graph, fixes[i]);
      to += weights[i] / total * place_of(fixes[i]);
    }
    Vector2 turn = Vector2::Zero();
    for (std::size_t i = 0; i < fixes.size(); ++i) {
      const Vector2 a = (antenna_at(graph, fixes[i]) - from).head<2>();
      const Vector2 b = (fixes[i].position - to).head<2>();
      turn += weights[i] * Vector2(a.dot(b), left_of(a).dot(b));
    }
    fit = make_pose(Vector3::Zero(), 0.0, 0.0, std::atan2(turn.y(), turn.x()));
    fit.translation() = to - fit.linear() * from;
    for (std::size_t i = 0; i < fixes.size(); ++i)
      misses[i] = (fit * antenna_at(graph, fixes[i]) - place_of(fixes[i])).norm();
    const double usual = median_of(misses);
    for (std::size_t i = 0; i < fixes.size(); ++i)
      weights[i] = 1.0 / (fixes[i].sigma * fixes[i].sigma + usual * usual + misses[i] * misses[i]);
  }
  return fit;
}

/// Nodes that are tied to each other, each group named by its first node.
class NodeGroups {
 public:
  /// Starts with one group for each piece, each levelled by its own first view.
  NodeGroups(const KeyframeLog& log, Graph& graph) : graph_(graph) {
    const std::vector<Keyframe>& all = log.keyframes();
    graph.nodes.resize(all.size());
    group_.resize(all.size());
    for (std::size_t k = 0; k < all.size(); ++k) {
      const std::size_t first = k > 0 && all[k].piece == all[k - 1].piece ? group_[k - 1] : k;
      group_[k] = first;
      const Pose3 start = make_pose(Vector3::Zero(), graph.tilts[first].roll, graph.tilts[first].pitch, 0.0);
      graph.nodes[k] = GraphNode::at(start * log.motion(all[first].scan, all[k].scan));
    }
  }

  std::size_t of(std::size_t node) const { return group_[node]; }
  std::ptrdiff_t size(std::size_t group) const { return std::count(group_.begin(), group_.end(), group); }

  void move(std::size_t group, const Pose3& transform) {
    for (std::size_t k = 0; k < group_.size(); ++k)
      if (group_[k] == group) graph_.nodes[k] = GraphNode::at(transform * graph_.nodes[k].pose());
  }

  void join(const MotionEdge& closure) {
    const std::size_t a = group_[closure.from];
    const std::size_t b = group_[closure.to];
    if (a == b) return;
    move(b,
         graph_.nodes[closure.from].pose() * closure.T_from_to * graph_.nodes[closure.to].pose().inverse());
    std::replace(group_.begin(), group_.end(), std::max(a, b), std::min(a, b));
  }

 private:
  Graph& graph_;
  std::vector<std::size_t> group_;
};

}  // namespace

FixSpread spread_of(const Graph& graph, const std::vector<FixEdge>& fixes) {
  double total = 0.0;
  Vector2 sum = Vector2::Zero();
  double squares = 0.0;
  for (const FixEdge& fix : fixes) {
    const double weight = 1.0 / (fix.sigma * fix.sigma);
    const Vector2 at = (antenna_at(graph, fix) - antenna_at(graph, fixes.front())).head<2>();
    total += weight;
    sum += weight * at;
    squares += weight * at.squaredNorm();
  }
  if (fixes.empty()) return {HUGE_VAL, HUGE_VAL};
  return {1.0 / std::sqrt(total), 1.0 / std::sqrt(std::max(squares - sum.squaredNorm() / total, 1e-12))};
}

Layout lay_out(const KeyframeLog& log, Graph& graph) {
  NodeGroups groups(log, graph);
  for (const MotionEdge& closure : graph.closures) groups.join(closure);

  Layout layout;
  std::vector<bool> held(graph.nodes.size());
  std::vector<FixEdge> kept;
  std::size_t largest = 0;
  for (std::size_t group = 0; group < graph.nodes.size(); ++group) {
    if (groups.of(group) != group) continue;
    if (groups.size(group) > groups.size(largest)) largest = group;
    std::vector<FixEdge> fixes;
    std::copy_if(graph.fixes.begin(), graph.fixes.end(), std::back_inserter(fixes),
                 [&](const FixEdge& fix) { return groups.of(fix.node) == group; });
    held[group] = fixes.size() >= kMinFixes && spread_of(graph, fixes).heading_sigma <= kMaxHeadingSigma;
    if (!held[group]) {
      graph.anchors.push_back(group);
      continue;
    }
    Pose3 fit = fit_to_fixes(graph, fixes);
    if (!std::exchange(layout.georeferenced, true)) layout.origin = fit.translation();
    fit.translation() -= layout.origin;
    groups.move(group, fit);
    for (const FixEdge& fix : fixes)
      kept.push_back({fix.node, fix.antenna, fix.position - layout.origin, fix.sigma});
  }
  graph.fixes = std::move(kept);
  if (!layout.georeferenced) held[largest] = true;
  layout.placed.resize(graph.nodes.size());
  for (std::size_t k = 0; k < graph.nodes.size(); ++k) layout.placed[k] = held[groups.of(k)];
  return layout;
}

}  // namespace waymark::detail
