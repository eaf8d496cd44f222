#pragma once

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/ground/ground_result.hpp>
#include <waymark/segmentation/clusters.hpp>

namespace waymark {

struct DbscanOptions {
  double radius = 0.5;     ///< m: points this close are neighbours (eps)
  int min_neighbours = 5;  ///< a core point has this many, itself included; 1 gives Euclidean clustering
  int min_points = 1;      ///< smaller groups are no cluster
  int threads = 1;         ///< the result is the same with any number
};

/// Exact DBSCAN in three dimensions. A border point goes with its nearest core point, and among equally near
/// ones with the first in the cloud.
class Dbscan {
 public:
  explicit Dbscan(const DbscanOptions& options = {});

  /// Clusters all points. The result lasts until the next call.
  const Clusters& cluster(CloudView cloud);

  /// Leaves out the points that `ground`, a result for the same cloud, calls ground or invalid.
  const Clusters& cluster(CloudView cloud, const GroundResult& ground);

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
