#include <limits>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/segmentation/detail/cells.hpp>
#include <waymark/segmentation/detail/cluster_builder.hpp>
#include <waymark/segmentation/detail/disjoint_sets.hpp>
#include <waymark/segmentation/flood_fill.hpp>

namespace waymark {

struct FloodFillClusterer::State {
  explicit State(const FloodFillClustererOptions& given) : options(given), workers(given.threads) {
    detail::OptionCheck("FloodFillClustererOptions")
        .between("cell_size", options.cell_size, 0.001, 1000.0)
        .at_least("min_points", options.min_points, 1);
  }

  const Clusters& cluster(CloudView cloud, const GroundResult* ground) {
    points.read(cloud, ground, options.cell_size, workers);
    runs.build(points, options.cell_size, std::numeric_limits<double>::infinity(), workers);
    list_cells();
    detail::join_touching_columns(cells, sets, workers, [](std::uint32_t, std::uint32_t) { return true; });
    const std::uint32_t count = sets.number(group_of_cell);
    for (std::uint32_t& group : groups) group = group_of_cell[group];
    return builder.build(points, runs.starts, groups, count, options.min_points, workers);
  }

  /// Leaves each run's cell in `groups`.
  void list_cells() {
    detail::resize_ample(groups, runs.entries.size());
    detail::resize_ample(cells, runs.entries.size());
    std::uint32_t count = 0;
    std::int64_t last = std::numeric_limits<std::int64_t>::min();
    for (const detail::CellEntry& run : runs.entries) {
      const std::int64_t key = detail::column_key(run.x, run.y);
      count += key != last ? 1U : 0U;
      cells[count - 1] = last = key;
      groups[run.id] = count - 1;
    }
    cells.resize(count);
  }

  FloodFillClustererOptions options;
  detail::Workers workers;
  detail::Selection points;
  detail::CellRuns runs;
  std::vector<std::int64_t> cells;
  detail::DisjointSets sets;
  std::vector<std::uint32_t> group_of_cell;
  std::vector<std::uint32_t> groups;
  detail::ClusterBuilder builder;
};

FloodFillClusterer::FloodFillClusterer(const FloodFillClustererOptions& options)
    : state_(detail::Pimpl<State>::make(options)) {}

const Clusters& FloodFillClusterer::cluster(CloudView cloud) { return state_->cluster(cloud, nullptr); }

const Clusters& FloodFillClusterer::cluster(CloudView cloud, const GroundResult& ground) {
  return state_->cluster(cloud, &ground);
}

}  // namespace waymark
