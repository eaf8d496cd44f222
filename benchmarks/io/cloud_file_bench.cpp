#include <filesystem>
#include <string>

#include <benchmark/benchmark.h>
#include <unistd.h>

#include <waymark/io/cloud_file.hpp>

#include "support/scans.hpp"

namespace waymark::bench {
namespace {

/// Reads a cached file of 1.5 million points at UTM coordinates; as LAS, that is 30 MB.
void io_read_cloud(benchmark::State& state, const char* extension, CloudEncoding encoding) {
  constexpr std::size_t kPoints = 1'500'000;
  const Scan& scan = street_scan(0);
  Cloud cloud{{}, {true, false, false}};
  for (std::size_t i = 0; i < kPoints; ++i) {
    const ScanPoint& p = scan[i % scan.size()];
    cloud.points.push_back({p.x + 455400.0, p.y + 5425700.0, p.z, p.intensity});
  }
  const auto path =
      std::filesystem::temp_directory_path() / ("waymark-bench-" + std::to_string(::getpid()) + extension);
  write_cloud(path, cloud, {encoding});
  while (state.KeepRunning()) benchmark::DoNotOptimize(read_cloud(path));
  std::filesystem::remove(path);
}
BENCHMARK_CAPTURE(io_read_cloud, las, ".las", CloudEncoding::binary)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(io_read_cloud, pcd, ".pcd", CloudEncoding::binary)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(io_read_cloud, csv, ".csv", CloudEncoding::ascii)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::bench
