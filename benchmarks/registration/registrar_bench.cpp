#include <benchmark/benchmark.h>

#include <waymark/core/detail/random.hpp>
#include <waymark/registration/registrar.hpp>

#include "support/scans.hpp"

namespace waymark::bench {
namespace {

/// Two scans about 6 m apart, heading unknown.
void registration_whole(benchmark::State& state) {
  RegistrarOptions options;
  options.threads = static_cast<int>(state.range(0));
  Registrar registrar(options);
  registrar.align(street_scan(0), street_scan(3));
  for (std::size_t i = 0; state.KeepRunning(); i = (i + 1) % 16) {
    if (!registrar.align(street_scan(i), street_scan(i + 3)).accepted()) state.SkipWithError("refused");
  }
}
BENCHMARK(registration_whole)
    ->ArgName("threads")
    ->Arg(1)
    ->Arg(2)
    ->UseRealTime()
    ->Unit(benchmark::kMillisecond);

void registration_hough(benchmark::State& state) {
  detail::Random random(1);
  std::vector<HoughPoint> points(500);
  for (HoughPoint& point : points) point.position = {random.normal(20), random.normal(20)};
  HoughMatcher matcher;
  while (state.KeepRunning()) matcher.match(points, points, SearchRegion::near({5, 5}));
}
BENCHMARK(registration_hough)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::bench
