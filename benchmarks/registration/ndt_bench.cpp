#include <utility>
#include <vector>

#include <benchmark/benchmark.h>

#include <waymark/core/detail/random.hpp>
#include <waymark/filter/voxel_filter.hpp>
#include <waymark/registration/ndt.hpp>

#include "support/scans.hpp"

namespace waymark::bench {
namespace {

const std::vector<Cloud>& ndt_scans() {
  static const std::vector<Cloud> clouds = [] {
    VoxelFilter filter;
    std::vector<Cloud> thinned;
    thinned.reserve(street_scans().size());
    for (const StampedScan& stamped : street_scans()) thinned.push_back(filter.filter(stamped.scan).cloud);
    return thinned;
  }();
  return clouds;
}

void voxel_scan(benchmark::State& state) {
  VoxelFilter filter;
  filter.filter(street_scan(0));
  for (std::size_t i = 0; state.KeepRunning(); ++i) filter.filter(street_scan(i));
}
BENCHMARK(voxel_scan)->Unit(benchmark::kMillisecond);

/// Twelve scans in a row, shuffled: about 1.4 million points.
void voxel_unordered(benchmark::State& state) {
  detail::Random random(1);
  Cloud cloud;
  for (std::size_t i = 0; i < 12; ++i) {
    for (const ScanPoint& p : street_scan(i)) {
      cloud.points.push_back({p.x + 2.0 * static_cast<double>(i), p.y, p.z});
      std::swap(cloud.points.back(), cloud[random.below(cloud.size())]);
    }
  }
  VoxelFilter filter;
  filter.filter(cloud);
  while (state.KeepRunning()) filter.filter(cloud);
}
BENCHMARK(voxel_unordered)->Unit(benchmark::kMillisecond);

/// Builds the target and aligns the next scan from an identity guess.
void ndt_neighbours(benchmark::State& state) {
  const std::vector<Cloud>& scans = ndt_scans();
  NdtTarget target(scans[0]);
  Ndt ndt;
  for (std::size_t i = 0; state.KeepRunning(); i = (i + 1) % (scans.size() - 1)) {
    target.clear();
    target.add(scans[i]);
    ndt.align(scans[i + 1], target);
  }
}
BENCHMARK(ndt_neighbours)->Unit(benchmark::kMillisecond);

void ndt_screening(benchmark::State& state) {
  const NdtTarget target(ndt_scans()[0]);
  const Pose3 guess =
      Ndt().align(ndt_scans()[1], target).T_target_source * make_pose({0.5, 0.5, 0}, 0.03, 0.04, 0.035);
  Ndt ndt({600, 5, 0.01});
  while (state.KeepRunning()) ndt.align(ndt_scans()[1], target, guess);
}
BENCHMARK(ndt_screening)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::bench
