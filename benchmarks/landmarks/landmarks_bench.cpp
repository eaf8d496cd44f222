#include <benchmark/benchmark.h>

#include <waymark/landmarks/extractor.hpp>
#include <waymark/landmarks/map_builder.hpp>

#include "support/scans.hpp"

namespace waymark::bench {
namespace {

void landmarks_extract(benchmark::State& state) {
  LandmarkExtractor extractor;
  extractor.extract(street_scan(0));
  for (std::size_t i = 0; state.KeepRunning(); ++i) extractor.extract(street_scan(i));
}
BENCHMARK(landmarks_extract)->Unit(benchmark::kMillisecond);

void landmarks_add_to_map(benchmark::State& state) {
  LandmarkExtractor extractor;
  const Sightings& sightings = extractor.extract(street_scan(0));
  MapBuilder builder;
  for (double x = 0; state.KeepRunning(); x += 100)
    builder.add(to_pose3({std::fmod(x, 1e4), 0, 0}), sightings);
}
BENCHMARK(landmarks_add_to_map)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::bench
