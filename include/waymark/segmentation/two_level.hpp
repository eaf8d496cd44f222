#pragma once

#include <cstdint>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/workers.hpp>
#include <waymark/ground/ground_result.hpp>
#include <waymark/segmentation/clusters.hpp>
#include <waymark/segmentation/detail/cluster_builder.hpp>
#include <waymark/segmentation/detail/coarse_grid.hpp>
#include <waymark/segmentation/detail/fine_grid.hpp>

namespace waymark {

struct TwoLevelClustererOptions {
  double cell_size = 0.15;  ///< m: the fine grid's; neighbours two cells apart are told apart
  double max_gap = 1.2;     ///< m: the coarse grid's cell, and the widest horizontal gap within an object
  int min_points = 5;       ///< smaller groups are no cluster
  int threads = 1;          ///< the result is the same with any number
  /// Horizontal gaps up to this share of the range are always bridged: a few returns that were lost, or that
  /// hit at a slant. Raise it for a sensor with a coarse step in azimuth.
  double beam_gap_ratio = 0.012;
  /// Gaps up to this share of the range are bridged within a vehicle: windows, and rings that step over a
  /// roof.
  double vehicle_gap_ratio = 0.035;
};

/// Finds connected components ("pieces") on a fine 3D grid, and merges those of one object on a coarse 2D
/// grid. It measures the spacing of a scan's rings and steps over it. A cloud that is not a scan around the
/// origin is taken to be evenly dense.
///
/// The two levels are from Gálai, Nagy and Benedek, "Crossmodal Point Cloud Registration in the Hough Space
/// for Mobile Laser Scanning Data", 2016, section III-B, but run the other way. They find groups of objects
/// on the coarse grid and split them on the fine one; this class merges upwards. The use of heights, the ring
/// spacing and the rules for merging are not from that paper.
class TwoLevelClusterer {
 public:
  WAYMARK_API explicit TwoLevelClusterer(const TwoLevelClustererOptions& options = {});

  /// Clusters all points. The result lasts until the next call.
  WAYMARK_API const Clusters& cluster(CloudView cloud);

  /// Leaves out the points that `ground`, a result for the same cloud, calls ground or invalid.
  WAYMARK_API const Clusters& cluster(CloudView cloud, const GroundResult& ground);

  // Not inline: with so many buffers they would be slow for a linked consumer to compile.
  WAYMARK_API TwoLevelClusterer(TwoLevelClusterer&&) noexcept;
  WAYMARK_API TwoLevelClusterer& operator=(TwoLevelClusterer&&) noexcept;
  WAYMARK_API ~TwoLevelClusterer();

 private:
  WAYMARK_API const Clusters& find_clusters(CloudView cloud, const GroundResult* ground);

  TwoLevelClustererOptions options_;
  detail::Workers workers_;
  detail::segmentation::Selection points_;
  detail::segmentation::FineGrid fine_;
  detail::segmentation::CoarseGrid coarse_;
  std::vector<std::uint32_t> object_of_run_;
  detail::segmentation::ClusterBuilder builder_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(segmentation)
namespace waymark {

TwoLevelClusterer::TwoLevelClusterer(const TwoLevelClustererOptions& options)
    : options_(options), workers_(options.threads) {
  detail::OptionCheck("TwoLevelClustererOptions")
      .between("cell_size", options.cell_size, 0.01, 10.0)
      .between("max_gap", options.max_gap, options.cell_size, 100.0 * options.cell_size)
      .at_least("min_points", options.min_points, 1)
      .between("beam_gap_ratio", options.beam_gap_ratio, 0.0, 1.0)
      .between("vehicle_gap_ratio", options.vehicle_gap_ratio, 0.0, 1.0);
}

TwoLevelClusterer::TwoLevelClusterer(TwoLevelClusterer&&) noexcept = default;
TwoLevelClusterer& TwoLevelClusterer::operator=(TwoLevelClusterer&&) noexcept = default;
TwoLevelClusterer::~TwoLevelClusterer() = default;

const Clusters& TwoLevelClusterer::cluster(CloudView cloud) { return find_clusters(cloud, nullptr); }

const Clusters& TwoLevelClusterer::cluster(CloudView cloud, const GroundResult& ground) {
  return find_clusters(cloud, &ground);
}

const Clusters& TwoLevelClusterer::find_clusters(CloudView cloud, const GroundResult* ground) {
  points_.read(cloud, ground, options_.cell_size, workers_);
  fine_.build(points_, options_.cell_size, workers_);
  const detail::segmentation::GapLimits limits{options_.max_gap, static_cast<float>(options_.beam_gap_ratio),
                                               static_cast<float>(options_.vehicle_gap_ratio)};
  coarse_.build(fine_, options_.cell_size, limits, workers_);
  detail::resize_ample(object_of_run_, fine_.stack_of_run.size());
  for (std::size_t run = 0; run < object_of_run_.size(); ++run)
    object_of_run_[run] = coarse_.object_of_piece[fine_.piece_of_stack[fine_.stack_of_run[run]]];
  return builder_.build(points_, fine_.runs.starts, object_of_run_, coarse_.objects, options_.min_points,
                        workers_);
}

}  // namespace waymark
#endif
