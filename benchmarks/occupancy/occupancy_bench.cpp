#include <benchmark/benchmark.h>

#include <waymark/occupancy/occupancy_map.hpp>

#include "support/scans.hpp"

namespace waymark::bench {
namespace {

void occupancy_add_scan(benchmark::State& state) {
  street_scans();
  OccupancyMap map;
  TrackingResult objects;
  Pose3 pose = Pose3::Identity();
  for (std::size_t i = 0; state.KeepRunning(); ++i) {
    objects.time += 0.2;
    pose.translation().x() += 2.0;
    map.add_scan(street_scan(i), pose, objects);
  }
}
BENCHMARK(occupancy_add_scan)->Unit(benchmark::kMillisecond)->Iterations(24);

}  // namespace
}  // namespace waymark::bench
