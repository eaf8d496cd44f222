#pragma once

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/ground/ground_result.hpp>
#include <waymark/segmentation/clusters.hpp>

namespace waymark {

struct FloodFillClustererOptions {
  double cell_size = 0.3;  ///< m: objects less than a cell apart are joined, and some up to two cells
  int min_points = 5;      ///< smaller groups are no cluster
  int threads = 1;         ///< the result is the same with any number
};

/// Joins the occupied cells of a level grid that touch at a side or corner (section III-B of the registration
/// paper). Heights play no part, so a tree takes in what stands under it.
class FloodFillClusterer {
 public:
  explicit FloodFillClusterer(const FloodFillClustererOptions& options = {});

  /// Clusters all points. The result lasts until the next call.
  const Clusters& cluster(CloudView cloud);

  /// Leaves out the points that `ground`, a result for the same cloud, calls ground or invalid.
  const Clusters& cluster(CloudView cloud, const GroundResult& ground);

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
