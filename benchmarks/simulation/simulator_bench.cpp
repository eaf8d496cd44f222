#include <benchmark/benchmark.h>

#include <waymark/simulation/simulator.hpp>

namespace waymark::simulation {
namespace {

void simulate_sweep(benchmark::State& state, SensorModel model, double length, double step_degrees) {
  SimulatorOptions options;
  options.town.length = length;
  options.lidar.model = model;
  options.lidar.azimuth_step = to_radians(step_degrees);
  const Simulator simulator(options);
  std::size_t index = 0;
  while (state.KeepRunning()) benchmark::DoNotOptimize(simulator.sweep(index += 37));
}
BENCHMARK_CAPTURE(simulate_sweep, vlp16, SensorModel::vlp16, 600, 0)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(simulate_sweep, vlp16_coarse, SensorModel::vlp16, 600, 0.4)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(simulate_sweep, vlp16_20km, SensorModel::vlp16, 20000, 0)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(simulate_sweep, hdl64e, SensorModel::hdl64e, 600, 0)->Unit(benchmark::kMillisecond);

void simulate_survey(benchmark::State& state) {
  const Simulator simulator;
  while (state.KeepRunning()) benchmark::DoNotOptimize(simulator.survey({0, 0}, 50));
}
BENCHMARK(simulate_survey)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::simulation
