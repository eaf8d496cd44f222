#include <algorithm>
#include <cmath>

#include <nanoflann.hpp>

#include <waymark/core/kd_tree.hpp>

namespace waymark {
namespace {

using Neighbours = std::vector<KdTree::Neighbour>;
constexpr double kUnlimited = std::numeric_limits<double>::infinity();

/// A result set for nanoflann, whose own differ between its versions. `keep` is given each entry that is
/// nearer than the limit, and returns the new limit. Both are squared.
template <class Keep>
struct Collector {
  using DistanceType = double;
  double limit;
  Keep keep;

  bool addPoint(double squared, std::size_t entry) {
    if (squared < limit) limit = keep(entry, squared, limit);
    return true;
  }
  double worstDist() const { return limit; }
  bool full() const { return true; }
  void sort() {}
};

}  // namespace

struct KdTree::State {
  /// The finite points of a cloud, as nanoflann reads them.
  struct Points {
    struct Entry {
      double position[3];
      std::size_t index;
    };
    std::vector<Entry> entries;

    explicit Points(CloudView cloud) {
      entries.reserve(cloud.size());
      for (std::size_t i = 0; i < cloud.size(); ++i) {
        const CloudPoint p = cloud[i];
        if (Vector3(p.x, p.y, p.z).allFinite()) entries.push_back({{p.x, p.y, p.z}, i});
      }
    }
    std::size_t kdtree_get_point_count() const { return entries.size(); }
    double kdtree_get_pt(std::size_t entry, std::size_t axis) const { return entries[entry].position[axis]; }
    template <class Box>
    bool kdtree_get_bbox(Box& /*box*/) const {
      return false;
    }
  };

  static constexpr std::size_t kLeafSize = 24;  // Larger leaves build faster and search slower.
  using Metric = nanoflann::L2_Simple_Adaptor<double, Points, double, std::size_t>;

  Points points;
  nanoflann::KDTreeSingleIndexAdaptor<Metric, Points, 3, std::size_t> tree;

  explicit State(CloudView cloud) : points(cloud), tree(3, points, {kLeafSize}) {}

  template <class Keep>
  void search(const Vector3& position, double radius, const Keep& keep) const {
    if (points.entries.empty() || !position.allFinite() || !(radius >= 0.0)) return;
    Collector<Keep> collector{std::nextafter(radius * radius, kUnlimited), keep};
    tree.findNeighbors(collector, position.data(), {});
  }

  Neighbour neighbour(std::size_t entry, double squared) const {
    return {points.entries[entry].index, std::sqrt(squared)};
  }
};

KdTree::KdTree(CloudView cloud) : state_(detail::Pimpl<State>::make(cloud)) {}

std::size_t KdTree::size() const { return state_->points.entries.size(); }

std::optional<KdTree::Neighbour> KdTree::nearest(const Vector3& position, double max_distance) const {
  Neighbour best{0, kUnlimited};
  state_->search(position, max_distance, [&](std::size_t entry, double squared, double /*limit*/) {
    best = {entry, squared};
    return squared;
  });
  if (best.distance == kUnlimited) return std::nullopt;
  return state_->neighbour(best.index, best.distance);
}

void KdTree::k_nearest(const Vector3& position, std::size_t k, Neighbours& found) const {
  found.clear();
  if (k == 0) return;
  state_->search(position, kUnlimited, [&](std::size_t entry, double squared, double limit) {
    if (found.size() < k) found.emplace_back();
    std::size_t slot = found.size() - 1;
    for (; slot > 0 && found[slot - 1].distance > squared; --slot) found[slot] = found[slot - 1];
    found[slot] = {entry, squared};
    return found.size() == k ? found.back().distance : limit;
  });
  for (Neighbour& each : found) each = state_->neighbour(each.index, each.distance);
}

void KdTree::within(const Vector3& position, double radius, Neighbours& found) const {
  found.clear();
  state_->search(position, radius, [&](std::size_t entry, double squared, double limit) {
    found.push_back(state_->neighbour(entry, squared));
    return limit;
  });
}

}  // namespace waymark
