#include <waymark/core/detail/option_check.hpp>
#include <waymark/segmentation/detail/cluster_builder.hpp>
#include <waymark/segmentation/detail/coarse_grid.hpp>
#include <waymark/segmentation/detail/fine_grid.hpp>
#include <waymark/segmentation/two_level.hpp>

namespace waymark {

struct TwoLevelClusterer::State {
  explicit State(const TwoLevelClustererOptions& given) : options(given), workers(given.threads) {
    detail::OptionCheck("TwoLevelClustererOptions")
        .between("cell_size", options.cell_size, 0.01, 10.0)
        .between("max_gap", options.max_gap, options.cell_size, 100.0 * options.cell_size)
        .at_least("min_points", options.min_points, 1);
  }

  const Clusters& cluster(CloudView cloud, const GroundResult* ground) {
    points.read(cloud, ground, options.cell_size, workers);
    fine.build(points, options.cell_size, workers);
    coarse.build(fine, options.cell_size, options.max_gap, workers);
    detail::resize_ample(groups, fine.stack_of_run.size());
    for (std::size_t run = 0; run < groups.size(); ++run) {
      groups[run] = coarse.object_of_piece[fine.piece_of_stack[fine.stack_of_run[run]]];
    }
    return builder.build(points, fine.runs.starts, groups, coarse.objects, options.min_points, workers);
  }

  TwoLevelClustererOptions options;
  detail::Workers workers;
  detail::Selection points;
  detail::FineGrid fine;
  detail::CoarseGrid coarse;
  std::vector<std::uint32_t> groups;
  detail::ClusterBuilder builder;
};

TwoLevelClusterer::TwoLevelClusterer(const TwoLevelClustererOptions& options)
    : state_(detail::Pimpl<State>::make(options)) {}

const Clusters& TwoLevelClusterer::cluster(CloudView cloud) { return state_->cluster(cloud, nullptr); }

const Clusters& TwoLevelClusterer::cluster(CloudView cloud, const GroundResult& ground) {
  return state_->cluster(cloud, &ground);
}

}  // namespace waymark
