#include <benchmark/benchmark.h>

#include <waymark/descriptors/vfh.hpp>
#include <waymark/filter/subset.hpp>
#include <waymark/segmentation/segmenter.hpp>

#include "support/scans.hpp"

namespace waymark::bench {
namespace {

void descriptors_all_clusters(benchmark::State& state, const NormalEstimatorOptions& normals) {
  Segmenter segmenter;
  std::vector<Clusters> found;
  found.reserve(street_scans().size());
  for (const StampedScan& stamped : street_scans()) found.push_back(segmenter.segment(stamped.scan).clusters);
  VfhEstimator estimator({VfhVariant::full, normals});
  double points = 0.0;
  for (std::size_t i = 0; state.KeepRunning(); ++i) {
    const Clusters& clusters = found[i % found.size()];
    for (const Cluster& cluster : clusters)
      estimator.describe(CloudSubset(street_scan(i), clusters.indices_of(cluster)));
    points += static_cast<double>(clusters.indices.size());
  }
  state.counters["points"] = {points, benchmark::Counter::kAvgIterations};
}
BENCHMARK_CAPTURE(descriptors_all_clusters, nearest_10, NormalEstimatorOptions{})
    ->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(descriptors_all_clusters, within_30cm, NormalEstimatorOptions{0, 0.3})
    ->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::bench
