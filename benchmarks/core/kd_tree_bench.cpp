#include <benchmark/benchmark.h>

#include <waymark/core/kd_tree.hpp>

#include "support/scans.hpp"

namespace waymark::bench {
namespace {

void kd_tree_build(benchmark::State& state) {
  const Scan& scan = street_scan(0);
  while (state.KeepRunning()) benchmark::DoNotOptimize(KdTree(scan).size());
}
BENCHMARK(kd_tree_build)->Unit(benchmark::kMillisecond);

void kd_tree_nearest_for_a_scan(benchmark::State& state) {
  const KdTree tree(street_scan(0));
  while (state.KeepRunning()) {
    for (const ScanPoint& p : street_scan(1)) benchmark::DoNotOptimize(tree.nearest({p.x, p.y, p.z}));
  }
}
BENCHMARK(kd_tree_nearest_for_a_scan)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::bench
