#include <benchmark/benchmark.h>

#include <waymark/mapping/changes.hpp>
#include <waymark/simulation/simulator.hpp>

namespace waymark::bench {
namespace {

void changes_between_scans(benchmark::State& state) {
  simulation::SimulatorOptions options;
  options.lidar.model = simulation::SensorModel::hdl64e;
  options.lidar.distorted = false;
  const simulation::Sweep before = simulation::Simulator(options).sweep(30);
  options.pass = 1;
  const simulation::Sweep after = simulation::Simulator(options).sweep(33);
  const Pose3 T_before_after = before.T_world_sensor.inverse() * after.T_world_sensor;
  const ChangeDetector detector;
  while (state.KeepRunning())
    detector.compare(Observation::scan(before.scan), Observation::scan(after.scan), T_before_after);
}
BENCHMARK(changes_between_scans)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::bench
