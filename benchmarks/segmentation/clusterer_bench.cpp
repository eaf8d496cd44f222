#include <benchmark/benchmark.h>

#include <waymark/segmentation/dbscan.hpp>
#include <waymark/segmentation/flood_fill.hpp>
#include <waymark/segmentation/segmenter.hpp>

#include "support/scans.hpp"

namespace waymark::bench {
namespace {

template <class Clusterer>
void segmentation_cluster(benchmark::State& state) {
  GridGround ground;
  Clusterer clusterer;
  std::vector<GroundResult> grounds;
  grounds.reserve(street_scans().size());
  for (const StampedScan& stamped : street_scans()) {
    grounds.push_back(ground.segment(stamped.scan));
    clusterer.cluster(stamped.scan, grounds.back());
  }
  for (std::size_t i = 0; state.KeepRunning(); ++i)
    clusterer.cluster(street_scan(i), grounds[i % grounds.size()]);
}
BENCHMARK_TEMPLATE(segmentation_cluster, FloodFillClusterer)->Unit(benchmark::kMillisecond);
BENCHMARK_TEMPLATE(segmentation_cluster, TwoLevelClusterer)->Unit(benchmark::kMillisecond);
BENCHMARK_TEMPLATE(segmentation_cluster, Dbscan)->Unit(benchmark::kMillisecond);

void segmentation_with_ground(benchmark::State& state) {
  Segmenter segmenter;
  segmenter.segment(street_scan(0));
  for (std::size_t i = 0; state.KeepRunning(); ++i) segmenter.segment(street_scan(i));
}
BENCHMARK(segmentation_with_ground)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::bench
