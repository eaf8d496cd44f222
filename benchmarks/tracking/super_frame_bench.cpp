#include <benchmark/benchmark.h>

#include <waymark/tracking/super_frame.hpp>

namespace waymark::bench {
namespace {

void super_frame_round_trip(benchmark::State& state) {
  SuperFrame frame;
  for (std::uint64_t id = 1; id <= 100; ++id) {
    const double along = 3.0 * static_cast<double>(id);
    frame.objects.push_back({id, {{455400.0 + along, 5425700.0 - along, 114.0}, 0.5, 4.5, 1.8, 1.5}});
  }
  while (state.KeepRunning()) benchmark::DoNotOptimize(decode_super_frame(encode_super_frame(frame)));
}
BENCHMARK(super_frame_round_trip)->Unit(benchmark::kMicrosecond);

}  // namespace
}  // namespace waymark::bench
