#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/ground/ground_result.hpp>
#include <waymark/segmentation/clusters.hpp>
#include <waymark/segmentation/detail/cluster_builder.hpp>
#include <waymark/segmentation/detail/voxel_pairs.hpp>

namespace waymark {

struct DbscanOptions {
  double radius = 0.5;     ///< m: points this close are neighbours (eps)
  int min_neighbours = 5;  ///< a core point has this many, itself included; 1 gives Euclidean clustering
  int min_points = 1;      ///< smaller groups are no cluster
  int threads = 1;         ///< the result is the same with any number
};

/// Exact DBSCAN in three dimensions: Ester, Kriegel, Sander and Xu, "A Density-Based Algorithm for
/// Discovering Clusters in Large Spatial Databases with Noise", 1996. A border point goes with its nearest
/// core point, and among equally near ones with the first in the cloud.
class Dbscan {
 public:
  WAYMARK_API explicit Dbscan(const DbscanOptions& options = {});

  /// Clusters all points. The result lasts until the next call.
  WAYMARK_API const Clusters& cluster(CloudView cloud);

  /// Leaves out the points that `ground`, a result for the same cloud, calls ground or invalid.
  WAYMARK_API const Clusters& cluster(CloudView cloud, const GroundResult& ground);

  // Not inline: with so many buffers they would be slow for a linked consumer to compile.
  WAYMARK_API Dbscan(Dbscan&&) noexcept;
  WAYMARK_API Dbscan& operator=(Dbscan&&) noexcept;
  WAYMARK_API ~Dbscan();

 private:
  using VoxelPairs = detail::segmentation::VoxelPairs;
  using Voxel = VoxelPairs::Voxel;
  static constexpr std::uint32_t kNone = std::numeric_limits<std::uint32_t>::max();

  /// The core point that a border point goes with.
  struct NearestCore {
    double squared_distance;
    std::uint32_t id;
    std::uint32_t voxel;
  };

  bool is_core(std::uint32_t point) const { return neighbours_needed_[point] <= 0; }
  bool has_core(std::uint32_t voxel) const {
    return non_core_counts_[voxel] < grid_.voxels[voxel].end - grid_.voxels[voxel].first;
  }

  WAYMARK_API const Clusters& find_clusters(CloudView cloud, const GroundResult* ground);
  WAYMARK_API void find_cores();
  WAYMARK_API void keep_non_core_pairs(const std::vector<VoxelPairs::Pair>& pairs);
  WAYMARK_API void count_neighbours(std::uint32_t voxel, const Voxel& near);
  WAYMARK_API void join_cores();
  WAYMARK_API bool cores_touch(const Voxel& a, const Voxel& b) const;
  WAYMARK_API void assign_border_points();
  WAYMARK_API void update_nearest_cores(std::uint32_t from, std::uint32_t to);
  WAYMARK_API std::uint32_t group_points();

  DbscanOptions options_;
  detail::Workers workers_;
  double squared_radius_ = options_.radius * options_.radius;
  detail::segmentation::Selection selection_;
  VoxelPairs grid_;
  std::vector<int> neighbours_needed_;          ///< by each point, beyond those counted, to be a core point
  std::vector<std::uint32_t> non_core_counts_;  ///< of the points in each voxel
  std::vector<VoxelPairs::Pair> non_core_pairs_;
  std::vector<NearestCore> nearest_cores_;
  detail::DisjointSets sets_;
  std::vector<std::uint32_t> group_of_voxel_;
  std::vector<std::uint32_t> group_of_point_;
  std::vector<std::uint32_t> starts_;
  detail::segmentation::ClusterBuilder builder_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(segmentation)
namespace waymark {

Dbscan::Dbscan(const DbscanOptions& options) : options_(options), workers_(options.threads) {
  detail::OptionCheck("DbscanOptions")
      .between("radius", options.radius, 1e-6, 1e6)
      .at_least("min_neighbours", options.min_neighbours, 1)
      .at_least("min_points", options.min_points, 1);
}

Dbscan::Dbscan(Dbscan&&) noexcept = default;
Dbscan& Dbscan::operator=(Dbscan&&) noexcept = default;
Dbscan::~Dbscan() = default;

const Clusters& Dbscan::cluster(CloudView cloud) { return find_clusters(cloud, nullptr); }

const Clusters& Dbscan::cluster(CloudView cloud, const GroundResult& ground) {
  return find_clusters(cloud, &ground);
}

const Clusters& Dbscan::find_clusters(CloudView cloud, const GroundResult* ground) {
  selection_.read(cloud, ground, VoxelPairs::voxel_size(options_.radius), workers_);
  grid_.build(cloud, selection_, options_.radius, workers_);
  find_cores();
  join_cores();
  assign_border_points();
  const std::uint32_t count = group_points();
  detail::resize_ample(starts_, selection_.size + 1);
  std::iota(starts_.begin(), starts_.end(), 0U);
  return builder_.build(selection_, starts_, group_of_point_, count, options_.min_points, workers_);
}

/// Counts neighbours only until a point has enough. In a full voxel none need be counted.
void Dbscan::find_cores() {
  detail::resize_ample(neighbours_needed_, grid_.points.size());
  detail::resize_ample(non_core_counts_, grid_.voxels.size());
  for (std::size_t v = 0; v < grid_.voxels.size(); ++v) {
    const Voxel& voxel = grid_.voxels[v];
    const auto needed = static_cast<int>(options_.min_neighbours - std::int64_t{voxel.end - voxel.first});
    std::fill(neighbours_needed_.begin() + voxel.first, neighbours_needed_.begin() + voxel.end, needed);
    non_core_counts_[v] = needed > 0 ? voxel.end - voxel.first : 0;
  }
  keep_non_core_pairs(grid_.pairs);
  for (const auto& [a, b] : non_core_pairs_) {
    if (non_core_counts_[a] > 0) count_neighbours(a, grid_.voxels[b]);
    if (non_core_counts_[b] > 0) count_neighbours(b, grid_.voxels[a]);
  }
}

/// Keeps the pairs in which some point is not known to be a core point.
void Dbscan::keep_non_core_pairs(const std::vector<VoxelPairs::Pair>& pairs) {
  detail::resize_ample(non_core_pairs_, pairs.size());
  std::size_t count = 0;
  for (const VoxelPairs::Pair pair : pairs) {
    non_core_pairs_[count] = pair;
    count += (non_core_counts_[pair.a] | non_core_counts_[pair.b]) != 0 ? 1U : 0U;
  }
  non_core_pairs_.resize(count);
}

void Dbscan::count_neighbours(std::uint32_t voxel, const Voxel& near) {
  using detail::segmentation::squared_distance;
  std::uint32_t left = 0;
  for (std::uint32_t i = grid_.voxels[voxel].first; i < grid_.voxels[voxel].end; ++i) {
    int needed = neighbours_needed_[i];
    for (std::uint32_t j = near.first; j < near.end && needed > 0; ++j) {
      needed -= squared_distance(grid_.points[i], grid_.points[j]) <= squared_radius_ ? 1 : 0;
    }
    neighbours_needed_[i] = needed;
    left += needed > 0 ? 1U : 0U;
  }
  non_core_counts_[voxel] = left;
}

/// The core points of a voxel are all neighbours of each other. So it is voxels that are joined, and one
/// close pair of core points is enough to join two.
void Dbscan::join_cores() {
  sets_.reset(grid_.voxels.size());
  for (const auto& [a, b] : grid_.pairs) {
    if (sets_.siblings(a, b)) continue;
    if (sets_.root(a) != sets_.root(b) && cores_touch(grid_.voxels[a], grid_.voxels[b])) sets_.join(a, b);
  }
}

bool Dbscan::cores_touch(const Voxel& a, const Voxel& b) const {
  using detail::segmentation::squared_distance, detail::segmentation::squared_gap;
  for (std::uint32_t i = a.first; i < a.end; ++i) {
    if (!is_core(i) || squared_gap(grid_.points[i], grid_.points[i], b) > squared_radius_) continue;
    for (std::uint32_t j = b.first; j < b.end; ++j) {
      if (squared_distance(grid_.points[i], grid_.points[j]) <= squared_radius_ && is_core(j)) return true;
    }
  }
  return false;
}

void Dbscan::assign_border_points() {
  detail::resize_ample(nearest_cores_, grid_.points.size());
  for (std::uint32_t v = 0; v < static_cast<std::uint32_t>(grid_.voxels.size()); ++v) {
    if (non_core_counts_[v] == 0) continue;
    std::fill(nearest_cores_.begin() + grid_.voxels[v].first, nearest_cores_.begin() + grid_.voxels[v].end,
              NearestCore{squared_radius_, kNone, kNone});
    update_nearest_cores(v, v);
  }
  keep_non_core_pairs(non_core_pairs_);
  for (const auto& [a, b] : non_core_pairs_) {
    if (non_core_counts_[a] > 0) update_nearest_cores(b, a);
    if (non_core_counts_[b] > 0) update_nearest_cores(a, b);
  }
}

/// Offers the core points of voxel `from` to the other points of voxel `to`.
void Dbscan::update_nearest_cores(std::uint32_t from, std::uint32_t to) {
  using detail::segmentation::squared_distance;
  if (!has_core(from)) return;
  for (std::uint32_t i = grid_.voxels[to].first; i < grid_.voxels[to].end; ++i) {
    if (is_core(i)) continue;
    NearestCore& best = nearest_cores_[i];
    for (std::uint32_t j = grid_.voxels[from].first; j < grid_.voxels[from].end; ++j) {
      const NearestCore candidate{squared_distance(grid_.points[i], grid_.points[j]), grid_.cells[j].id,
                                  from};
      if (is_core(j) &&
          std::pair(candidate.squared_distance, candidate.id) < std::pair(best.squared_distance, best.id))
        best = candidate;
    }
  }
}

/// Returns the number of groups.
std::uint32_t Dbscan::group_points() {
  const std::uint32_t count = sets_.number(group_of_voxel_);
  detail::resize_ample(group_of_point_, grid_.points.size());
  for (std::uint32_t v = 0; v < static_cast<std::uint32_t>(grid_.voxels.size()); ++v) {
    for (std::uint32_t i = grid_.voxels[v].first; i < grid_.voxels[v].end; ++i) {
      const std::uint32_t voxel = is_core(i) ? v : nearest_cores_[i].voxel;
      group_of_point_[grid_.cells[i].id] = voxel == kNone ? count : group_of_voxel_[voxel];
    }
  }
  return count;
}

}  // namespace waymark
#endif
