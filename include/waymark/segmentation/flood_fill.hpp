#pragma once

#include <cstdint>
#include <limits>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/ground/ground_result.hpp>
#include <waymark/segmentation/clusters.hpp>
#include <waymark/segmentation/detail/cells.hpp>
#include <waymark/segmentation/detail/cluster_builder.hpp>

namespace waymark {

struct FloodFillClustererOptions {
  double cell_size = 0.3;  ///< m: objects less than a cell apart are joined, and some up to two cells
  int min_points = 5;      ///< smaller groups are no cluster
  int threads = 1;         ///< the result is the same with any number
};

/// Joins the occupied cells of a horizontal grid that touch at a side or corner: the flood fill of Gálai,
/// Nagy and Benedek, "Crossmodal Point Cloud Registration in the Hough Space for Mobile Laser Scanning Data",
/// 2016, section III-B. Heights play no part, so a tree is joined with what stands under it.
class FloodFillClusterer {
 public:
  WAYMARK_API explicit FloodFillClusterer(const FloodFillClustererOptions& options = {});

  /// Clusters all points. The result lasts until the next call.
  WAYMARK_API const Clusters& cluster(CloudView cloud);

  /// Leaves out the points that `ground`, a result for the same cloud, calls ground or invalid.
  WAYMARK_API const Clusters& cluster(CloudView cloud, const GroundResult& ground);

  // Not inline: with so many buffers they would be slow for a linked consumer to compile.
  WAYMARK_API FloodFillClusterer(FloodFillClusterer&&) noexcept;
  WAYMARK_API FloodFillClusterer& operator=(FloodFillClusterer&&) noexcept;
  WAYMARK_API ~FloodFillClusterer();

 private:
  WAYMARK_API const Clusters& find_clusters(CloudView cloud, const GroundResult* ground);
  WAYMARK_API void list_cells();

  FloodFillClustererOptions options_;
  detail::Workers workers_;
  detail::segmentation::Selection points_;
  detail::segmentation::CellRuns runs_;
  std::vector<std::int64_t> cells_;  ///< the keys of the occupied ones, ascending
  detail::DisjointSets sets_;
  std::vector<std::uint32_t> group_of_cell_;
  std::vector<std::uint32_t> group_of_run_;
  detail::segmentation::ClusterBuilder builder_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(segmentation)
namespace waymark {

FloodFillClusterer::FloodFillClusterer(const FloodFillClustererOptions& options)
    : options_(options), workers_(options.threads) {
  detail::OptionCheck("FloodFillClustererOptions")
      .between("cell_size", options.cell_size, 0.001, 1000.0)
      .at_least("min_points", options.min_points, 1);
}

FloodFillClusterer::FloodFillClusterer(FloodFillClusterer&&) noexcept = default;
FloodFillClusterer& FloodFillClusterer::operator=(FloodFillClusterer&&) noexcept = default;
FloodFillClusterer::~FloodFillClusterer() = default;

const Clusters& FloodFillClusterer::cluster(CloudView cloud) { return find_clusters(cloud, nullptr); }

const Clusters& FloodFillClusterer::cluster(CloudView cloud, const GroundResult& ground) {
  return find_clusters(cloud, &ground);
}

const Clusters& FloodFillClusterer::find_clusters(CloudView cloud, const GroundResult* ground) {
  points_.read(cloud, ground, options_.cell_size, workers_);
  runs_.build(points_, options_.cell_size, /*flat=*/true, workers_);
  list_cells();
  detail::segmentation::join_touching_columns(cells_, sets_, workers_,
                                              [](std::uint32_t, std::uint32_t) { return true; });
  const std::uint32_t count = sets_.number(group_of_cell_);
  for (std::uint32_t& group : group_of_run_) group = group_of_cell_[group];
  return builder_.build(points_, runs_.starts, group_of_run_, count, options_.min_points, workers_);
}

/// Each cell starts as a group of its own.
void FloodFillClusterer::list_cells() {
  detail::resize_ample(group_of_run_, runs_.entries.size());
  detail::resize_ample(cells_, runs_.entries.size());
  std::uint32_t count = 0;
  std::int64_t last = std::numeric_limits<std::int64_t>::min();
  for (const auto& run : runs_.entries) {
    const std::int64_t key = detail::segmentation::column_key(run.x, run.y);
    count += key != last ? 1U : 0U;
    cells_[count - 1] = last = key;
    group_of_run_[run.id] = count - 1;
  }
  cells_.resize(count);
}

}  // namespace waymark
#endif
