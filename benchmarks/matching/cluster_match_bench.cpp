#include <benchmark/benchmark.h>

#include <waymark/landmarks/extractor.hpp>
#include <waymark/landmarks/map_builder.hpp>
#include <waymark/matching/cluster_match.hpp>
#include <waymark/simulation/simulator.hpp>

namespace waymark::bench {
namespace {

/// Matches a scan of a second pass against the map of the first, within `radius` of the truth.
void matching_cluster_match(benchmark::State& state, double radius, double yaw_range) {
  simulation::SimulatorOptions options;
  options.lidar.distorted = false;
  const simulation::Simulator survey(options);
  LandmarkExtractor extractor;
  MapBuilder builder;
  for (std::size_t i = 0; i < survey.sweeps_per_lap(); i += 5) {
    const simulation::Sweep sweep = survey.sweep(i);
    builder.add(sweep.T_world_sensor, extractor.extract(sweep.scan));
  }
  const LandmarkMap map = builder.build();
  options.pass = 1;
  const simulation::Sweep sweep = simulation::Simulator(options).sweep(102);
  const Sightings& sightings = extractor.extract(sweep.scan);
  const SearchRegion region{to_pose2(sweep.T_world_sensor) * Pose2{0.3, 0.3, 0.01}, radius, yaw_range};
  ClusterMatcher matcher;
  while (state.KeepRunning()) {
    if (!matcher.match(sightings, map, region).accepted()) state.SkipWithError("refused");
  }
}
BENCHMARK_CAPTURE(matching_cluster_match, tracking, 1.0, 0.05)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(matching_cluster_match, rough_position, 15.0, kPi)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(matching_cluster_match, whole_map, INFINITY, kPi)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::bench
