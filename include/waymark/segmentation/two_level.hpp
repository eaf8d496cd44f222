#pragma once

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/ground/ground_result.hpp>
#include <waymark/segmentation/clusters.hpp>

namespace waymark {

struct TwoLevelClustererOptions {
  double cell_size = 0.15;  ///< m: the fine grid's; neighbours two cells apart are told apart
  double max_gap = 1.2;     ///< m: the coarse grid's cell, and the widest level gap within an object
  int min_points = 5;       ///< smaller groups are no cluster
  int threads = 1;          ///< the result is the same with any number
};

/// Finds pieces on a fine grid that knows heights, and joins those that belong together on a coarse one
/// (after section III-B of the registration paper). It allows for the gaps between a scan's rings, which it
/// measures, and takes a cloud that is no scan around the origin to be evenly dense.
class TwoLevelClusterer {
 public:
  explicit TwoLevelClusterer(const TwoLevelClustererOptions& options = {});

  /// Clusters all points. The result lasts until the next call.
  const Clusters& cluster(CloudView cloud);

  /// Leaves out the points that `ground`, a result for the same cloud, calls ground or invalid.
  const Clusters& cluster(CloudView cloud, const GroundResult& ground);

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
