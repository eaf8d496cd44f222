#include <benchmark/benchmark.h>

#include <waymark/ego/ego_filter.hpp>

namespace waymark::bench {
namespace {

/// A second of driving: 100 IMU samples and wheel speeds, 10 queries and a fix.
void ego_filter_second(benchmark::State& state) {
  constexpr double kSpeed = 10.0;
  EgoFilter filter;
  filter.start({0.0, Pose3::Identity(), {kSpeed, 0.0, 0.0}});
  double time = 0.0;
  for ([[maybe_unused]] auto _ : state) {
    for (int i = 0; i < 100; ++i) {
      time += 0.01;
      filter.add_imu({time, {0.0, 0.0, 9.81}, {0.0, 0.0, 1e-3}});
      filter.add_wheel_speed(time, kSpeed, 0.05);
      if (i % 10 == 0) benchmark::DoNotOptimize(filter.pose_at(time));
    }
    filter.add_gnss({time, {kSpeed * time, 0.0, 0.0}, 1.0});
  }
}
BENCHMARK(ego_filter_second)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::bench
