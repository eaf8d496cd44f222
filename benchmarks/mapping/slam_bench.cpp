#include <benchmark/benchmark.h>

#include <waymark/mapping/loop_closure.hpp>
#include <waymark/mapping/slam_graph.hpp>
#include <waymark/simulation/simulator.hpp>

namespace waymark::bench {
namespace {

double bytes_kept(const KeyframeLog& log) {
  std::size_t bytes = log.odometry().size() * sizeof(StampedPose) + log.keyframes().size() * sizeof(Keyframe);
  for (const Keyframe& keyframe : log.keyframes()) {
    bytes += keyframe.sightings.landmarks.capacity() * sizeof(Landmark) +
             keyframe.cloud.capacity() * sizeof(Eigen::Vector3f);
  }
  return static_cast<double>(bytes);
}

/// All that SLAM adds to odometry, on a loop of so many metres. The true poses stand in for odometry.
void slam_beyond_odometry(benchmark::State& state) {
  simulation::SimulatorOptions options;
  options.town.length = static_cast<double>(state.range(0));
  options.lidar.distorted = false;
  const simulation::Simulator town(options);
  const std::size_t scans = town.sweeps_per_lap() * 11 / 10;
  while (state.KeepRunning()) {
    KeyframeLog log;
    LidarOdometryResult odometry;
    odometry.status = LidarOdometryStatus::tracking;
    for (std::size_t i = 0; i < scans; ++i) {
      state.PauseTiming();
      const simulation::Sweep sweep = town.sweep(i);
      odometry.T_world_sensor = sweep.T_world_sensor;
      state.ResumeTiming();
      log.add(sweep.time, odometry, sweep.scan);
    }
    SlamMeasurements measurements;
    measurements.closures = find_loop_closures(log);
    const SlamResult result = solve_slam_graph(log, measurements);
    state.counters["closures"] = static_cast<double>(result.closures.size());
    state.counters["landmarks"] = static_cast<double>(result.map.size());
    state.counters["bytes_per_landmark"] = bytes_kept(log) / static_cast<double>(result.map.size());
    state.counters["bytes_per_metre"] = bytes_kept(log) / log.keyframes().back().distance;
  }
  state.counters["per_scan"] = {static_cast<double>(scans),
                                benchmark::Counter::kIsRate | benchmark::Counter::kInvert};
}
BENCHMARK(slam_beyond_odometry)->Arg(400)->Arg(4000)->Iterations(1)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::bench
