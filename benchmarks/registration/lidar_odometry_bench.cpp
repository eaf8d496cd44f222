#include <benchmark/benchmark.h>

#include <waymark/registration/lidar_odometry.hpp>

#include "support/scans.hpp"

#ifdef __GLIBC__
#include <malloc.h>
#endif

namespace waymark::bench {
namespace {

/// Bytes that are allocated now, where the C library tells.
double odometry_heap() {
#if defined(__GLIBC__) && __GLIBC_MINOR__ >= 33
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
#else
  return 0.0;
#endif
}

/// A step on a map that is already there.
void odometry_step(benchmark::State& state) {
  constexpr std::size_t kWarmUp = 6;
  const auto& scans = street_scans();
  LidarOdometryOptions options;
  options.threads = static_cast<int>(state.range(0));
  LidarOdometry odometry(options);
  for (std::size_t i = scans.size(); state.KeepRunning(); ++i) {
    if (i == scans.size()) {
      state.PauseTiming();
      odometry.reset();
      for (i = 0; i < kWarmUp; ++i) odometry.add_scan(scans.at(i).time, scans.at(i).scan);
      state.ResumeTiming();
    }
    if (!odometry.add_scan(scans.at(i).time, scans.at(i).scan).tracking()) state.SkipWithError("lost");
  }
}
BENCHMARK(odometry_step)->ArgName("threads")->Arg(1)->Arg(2)->UseRealTime()->Unit(benchmark::kMillisecond);

/// Time for each scan, and memory at the end, of a simulated VLP-16 that never comes back to a place.
void odometry_long_drive(benchmark::State& state) {
  simulation::SimulatorOptions options;
  options.town.length = 5000.0;
  options.speed = 15.0;
  const simulation::Simulator town(options);
  const double heap_before = odometry_heap();
  LidarOdometry odometry;
  for (std::size_t i = 0; state.KeepRunning(); ++i) {
    state.PauseTiming();
    const simulation::Sweep sweep = town.sweep(i);
    state.ResumeTiming();
    if (!odometry.add_scan(sweep.time, sweep.scan).tracking() && i > 0) state.SkipWithError("lost");
  }
  state.counters["MB"] = (odometry_heap() - heap_before) / 1e6;
}
BENCHMARK(odometry_long_drive)->Iterations(200)->Unit(benchmark::kMillisecond);
BENCHMARK(odometry_long_drive)->Iterations(2000)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::bench
