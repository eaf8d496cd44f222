#include <algorithm>
#include <limits>
#include <numeric>
#include <utility>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/segmentation/dbscan.hpp>
#include <waymark/segmentation/detail/cluster_builder.hpp>
#include <waymark/segmentation/detail/disjoint_sets.hpp>
#include <waymark/segmentation/detail/voxel_pairs.hpp>

namespace waymark {

// The core points of a voxel are all neighbours, so it is voxels that are joined, and one close pair of core
// points is enough to join two.
struct Dbscan::State {
  using Voxel = detail::VoxelPairs::Voxel;
  static constexpr std::uint32_t kNone = std::numeric_limits<std::uint32_t>::max();

  /// The core point that a border point goes with.
  struct Anchor {
    double squared_distance;
    std::uint32_t id;
    std::uint32_t voxel;
  };

  explicit State(const DbscanOptions& given)
      : options(given), workers(given.threads), squared_radius(given.radius * given.radius) {
    detail::OptionCheck("DbscanOptions")
        .between("radius", options.radius, 1e-6, 1e6)
        .at_least("min_neighbours", options.min_neighbours, 1)
        .at_least("min_points", options.min_points, 1);
  }

  const Clusters& cluster(CloudView cloud, const GroundResult* ground) {
    selection.read(cloud, ground, detail::VoxelPairs::voxel_size(options.radius), workers);
    index.build(cloud, selection, options.radius, workers);
    find_cores();
    join_cores();
    anchor_borders();
    const std::uint32_t count = group_points();
    detail::resize_ample(starts, selection.size + 1);
    std::iota(starts.begin(), starts.end(), 0U);
    return builder.build(selection, starts, groups, count, options.min_points, workers);
  }

  bool is_core(std::uint32_t point) const { return missing[point] <= 0; }
  bool has_core(std::uint32_t voxel) const {
    return others[voxel] < index.voxels[voxel].end - index.voxels[voxel].first;
  }
  double squared_distance(std::uint32_t a, std::uint32_t b) const {
    return detail::squared_length(index.points[a] - index.points[b]);
  }

  void find_cores() {
    detail::resize_ample(missing, index.points.size());
    detail::resize_ample(others, index.voxels.size());
    for (std::size_t v = 0; v < index.voxels.size(); ++v) {
      const Voxel& voxel = index.voxels[v];
      const auto lack = static_cast<int>(options.min_neighbours - std::int64_t{voxel.end - voxel.first});
      std::fill(missing.begin() + voxel.first, missing.begin() + voxel.end, lack);
      others[v] = lack > 0 ? voxel.end - voxel.first : 0;
    }
    keep_open_pairs(index.pairs);
    for (const auto& [a, b] : open_pairs) {
      if (others[a] > 0) count_neighbours(a, index.voxels[b]);
      if (others[b] > 0) count_neighbours(b, index.voxels[a]);
    }
  }

  /// Keeps the pairs in which some point is not known to be a core point.
  void keep_open_pairs(const std::vector<detail::VoxelPairs::Pair>& pairs) {
    detail::resize_ample(open_pairs, pairs.size());
    std::size_t count = 0;
    for (const detail::VoxelPairs::Pair pair : pairs) {
      open_pairs[count] = pair;
      count += (others[pair.a] | others[pair.b]) != 0 ? 1U : 0U;
    }
    open_pairs.resize(count);
  }

  void count_neighbours(std::uint32_t voxel, const Voxel& near) {
    std::uint32_t left = 0;
    for (std::uint32_t i = index.voxels[voxel].first; i < index.voxels[voxel].end; ++i) {
      int lack = missing[i];
      for (std::uint32_t j = near.first; j < near.end && lack > 0; ++j) {
        lack -= squared_distance(i, j) <= squared_radius ? 1 : 0;
      }
      missing[i] = lack;
      left += lack > 0 ? 1U : 0U;
    }
    others[voxel] = left;
  }

  void join_cores() {
    sets.reset(index.voxels.size());
    for (const auto& [a, b] : index.pairs) {
      if (sets.siblings(a, b)) continue;
      if (sets.root(a) != sets.root(b) && cores_touch(index.voxels[a], index.voxels[b])) sets.join(a, b);
    }
  }

  bool cores_touch(const Voxel& a, const Voxel& b) const {
    for (std::uint32_t i = a.first; i < a.end; ++i) {
      if (!is_core(i) || detail::squared_gap(index.points[i], index.points[i], b) > squared_radius) continue;
      for (std::uint32_t j = b.first; j < b.end; ++j) {
        if (squared_distance(i, j) <= squared_radius && is_core(j)) return true;
      }
    }
    return false;
  }

  void anchor_borders() {
    detail::resize_ample(anchors, index.points.size());
    for (std::uint32_t v = 0; v < static_cast<std::uint32_t>(index.voxels.size()); ++v) {
      if (others[v] == 0) continue;
      std::fill(anchors.begin() + index.voxels[v].first, anchors.begin() + index.voxels[v].end,
                Anchor{squared_radius, kNone, kNone});
      offer_cores(v, v);
    }
    keep_open_pairs(open_pairs);
    for (const auto& [a, b] : open_pairs) {
      if (others[a] > 0) offer_cores(b, a);
      if (others[b] > 0) offer_cores(a, b);
    }
  }

  void offer_cores(std::uint32_t from, std::uint32_t to) {
    if (!has_core(from)) return;
    for (std::uint32_t i = index.voxels[to].first; i < index.voxels[to].end; ++i) {
      if (is_core(i)) continue;
      Anchor& best = anchors[i];
      for (std::uint32_t j = index.voxels[from].first; j < index.voxels[from].end; ++j) {
        const Anchor offer{squared_distance(i, j), index.cells[j].id, from};
        if (is_core(j) &&
            std::pair(offer.squared_distance, offer.id) < std::pair(best.squared_distance, best.id))
          best = offer;
      }
    }
  }

  /// Returns the number of groups.
  std::uint32_t group_points() {
    const std::uint32_t count = sets.number(group_of_voxel);
    detail::resize_ample(groups, index.points.size());
    for (std::uint32_t v = 0; v < static_cast<std::uint32_t>(index.voxels.size()); ++v) {
      for (std::uint32_t i = index.voxels[v].first; i < index.voxels[v].end; ++i) {
        const std::uint32_t home = is_core(i) ? v : anchors[i].voxel;
        groups[index.cells[i].id] = home == kNone ? count : group_of_voxel[home];
      }
    }
    return count;
  }

  DbscanOptions options;
  detail::Workers workers;
  double squared_radius;
  detail::Selection selection;
  detail::VoxelPairs index;
  std::vector<int> missing;           ///< neighbours that each point lacks to be a core point
  std::vector<std::uint32_t> others;  ///< points in each voxel that are no core points
  std::vector<detail::VoxelPairs::Pair> open_pairs;
  std::vector<Anchor> anchors;
  detail::DisjointSets sets;
  std::vector<std::uint32_t> group_of_voxel;
  std::vector<std::uint32_t> groups;
  std::vector<std::uint32_t> starts;
  detail::ClusterBuilder builder;
};

Dbscan::Dbscan(const DbscanOptions& options) : state_(detail::Pimpl<State>::make(options)) {}

const Clusters& Dbscan::cluster(CloudView cloud) { return state_->cluster(cloud, nullptr); }

const Clusters& Dbscan::cluster(CloudView cloud, const GroundResult& ground) {
  return state_->cluster(cloud, &ground);
}

}  // namespace waymark
