#include <benchmark/benchmark.h>

#include <waymark/filter/deskew.hpp>
#include <waymark/filter/range_image.hpp>

#include "support/scans.hpp"

namespace waymark::bench {
namespace {

void filter_deskew(benchmark::State& state) {
  Scan scan = street_scan(0);
  scan.fields.time = true;
  Scan out;
  while (state.KeepRunning()) deskew(scan, {{10, 0, 0}, {0, 0, 0.2}}, out);
}
BENCHMARK(filter_deskew)->Unit(benchmark::kMillisecond);

void filter_range_image(benchmark::State& state) {
  RangeImageBuilder builder;
  builder.build(street_scan(0));
  for (std::size_t i = 0; state.KeepRunning(); ++i) builder.build(street_scan(i));
}
BENCHMARK(filter_range_image)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::bench
