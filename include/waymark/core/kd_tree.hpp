#pragma once

#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/finite.hpp>

namespace waymark {
namespace detail {
class NanoflannIndex;
}

/// Finds the points of a cloud that are near a position. Searches are exact, and may run in several threads
/// at once. A position that is not finite has no neighbours.
class KdTree {
 public:
  struct Neighbour {
    std::size_t index = 0;  ///< in the cloud that the tree was built from
    double distance = 0.0;  ///< m
  };

  /// Copies the finite points in doubles, so the cloud need not outlive the tree.
  WAYMARK_API explicit KdTree(CloudView cloud);

  /// How many points were finite.
  WAYMARK_API std::size_t size() const;
  bool empty() const { return size() == 0; }

  /// The nearest point, if any is within `max_distance`. A tight limit makes the search faster.
  WAYMARK_API std::optional<Neighbour> nearest(
      const Vector3& position, double max_distance = std::numeric_limits<double>::infinity()) const;

  /// Replaces `found` with the `k` nearest points, or all if there are fewer, nearest first.
  WAYMARK_API void k_nearest(const Vector3& position, std::size_t k, std::vector<Neighbour>& found) const;

  /// Replaces `found` with the points at most `radius` away, in no particular order.
  WAYMARK_API void within(const Vector3& position, double radius, std::vector<Neighbour>& found) const;

 private:
  // Behind a pointer, so that a linked consumer needs no nanoflann, and its version does not matter.
  std::shared_ptr<const detail::NanoflannIndex> index_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(core)
#include <cmath>

#include <nanoflann.hpp>

namespace waymark {
namespace detail {

/// A nanoflann tree over a copy of a cloud's finite points.
class NanoflannIndex {
 public:
  explicit NanoflannIndex(CloudView cloud) : points_(cloud), tree_(3, points_, {kLeafSize}) {}

  std::size_t size() const { return points_.entries.size(); }

  /// Calls `keep(entry, squared_distance, limit)` for each point within the squared limit, which starts at
  /// `radius`. It returns the new limit.
  template <class Keep>
  void search(const Vector3& position, double radius, const Keep& keep) const {
    if (size() == 0 || !all_finite(position) || !is_at_most(0.0, radius)) return;
    constexpr double kMost = std::numeric_limits<double>::max();
    ResultSet<Keep> results{std::nextafter(std::min(radius * radius, kMost), kMost), keep};
    tree_.findNeighbors(results, position.data(), {});
  }

  KdTree::Neighbour neighbour(std::size_t entry, double squared) const {
    return {points_.entries[entry].index, std::sqrt(squared)};
  }

 private:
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
        if (is_finite(p.x, p.y, p.z)) entries.push_back({{p.x, p.y, p.z}, i});
      }
    }
    std::size_t kdtree_get_point_count() const { return entries.size(); }
    double kdtree_get_pt(std::size_t entry, std::size_t axis) const { return entries[entry].position[axis]; }
    template <class Box>
    bool kdtree_get_bbox(Box& /*box*/) const {
      return false;
    }
  };

  /// nanoflann's own result sets differ between its versions.
  template <class Keep>
  struct ResultSet {
    using DistanceType = double;
    using IndexType = std::size_t;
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

  static constexpr std::size_t kLeafSize = 24;  // Larger leaves build faster and search slower.
  using Metric = nanoflann::L2_Simple_Adaptor<double, Points, double, std::size_t>;

  Points points_;
  nanoflann::KDTreeSingleIndexAdaptor<Metric, Points, 3, std::size_t> tree_;
};

}  // namespace detail

KdTree::KdTree(CloudView cloud) : index_(std::make_shared<detail::NanoflannIndex>(cloud)) {}

std::size_t KdTree::size() const { return index_->size(); }

std::optional<KdTree::Neighbour> KdTree::nearest(const Vector3& position, double max_distance) const {
  std::optional<Neighbour> best;
  index_->search(position, max_distance, [&](std::size_t entry, double squared, double /*limit*/) {
    best = Neighbour{entry, squared};
    return squared;
  });
  if (!best) return std::nullopt;
  return index_->neighbour(best->index, best->distance);
}

void KdTree::k_nearest(const Vector3& position, std::size_t k, std::vector<Neighbour>& found) const {
  found.clear();
  if (k == 0) return;
  index_->search(position, detail::kInfinity, [&](std::size_t entry, double squared, double limit) {
    if (found.size() < k) found.emplace_back();
    std::size_t slot = found.size() - 1;
    for (; slot > 0 && found[slot - 1].distance > squared; --slot) found[slot] = found[slot - 1];
    found[slot] = {entry, squared};
    return found.size() == k ? found.back().distance : limit;
  });
  for (Neighbour& each : found) each = index_->neighbour(each.index, each.distance);
}

void KdTree::within(const Vector3& position, double radius, std::vector<Neighbour>& found) const {
  found.clear();
  index_->search(position, radius, [&](std::size_t entry, double squared, double limit) {
    found.push_back(index_->neighbour(entry, squared));
    return limit;
  });
}

}  // namespace waymark
#endif
