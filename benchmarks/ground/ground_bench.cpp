#include <benchmark/benchmark.h>

#include <waymark/ground/grid_ground.hpp>
#include <waymark/ground/plane_ground.hpp>

#include "support/scans.hpp"

namespace waymark::bench {
namespace {

template <class Stage>
void segment_street(benchmark::State& state) {
  Stage ground;
  for (const StampedScan& stamped : street_scans()) ground.segment(stamped.scan);
  for (std::size_t i = 0; state.KeepRunning(); ++i) ground.segment(street_scan(i));
}

void ground_grid(benchmark::State& state) { segment_street<GridGround>(state); }
BENCHMARK(ground_grid)->Unit(benchmark::kMillisecond);

void ground_plane(benchmark::State& state) { segment_street<PlaneGround>(state); }
BENCHMARK(ground_plane)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::bench
