#include <vector>

#include <benchmark/benchmark.h>
#ifdef __GLIBC__
#include <malloc.h>
#endif

#include <waymark/core/detail/random.hpp>
#include <waymark/landmarks/map_builder.hpp>
#include <waymark/localization/localizer.hpp>
#include <waymark/simulation/simulator.hpp>

namespace waymark {
namespace {

/// Four seconds of a simulated second pass with an HDL-64E, and the map of the first.
struct LocalizerDrive {
  static constexpr std::size_t kScans = 40;

  LocalizerDrive() {
    simulation::SimulatorOptions options;
    options.lidar.model = simulation::SensorModel::hdl64e;
    const simulation::Simulator survey(options);
    options.pass = 1;
    const simulation::Simulator vehicle(options);
    LandmarkExtractor extractor;
    const auto sight = [&](const simulation::Simulator& town, simulation::Sweep sweep) {
      deskew(sweep.scan, town.twist_at(sweep.time), sweep.scan);
      return extractor.extract(sweep.scan);
    };
    MapBuilder builder;
    for (std::size_t i = 0; i < kScans + 20; i += 2) {
      const simulation::Sweep sweep = survey.sweep(i);
      builder.add(sweep.T_world_sensor, sight(survey, sweep));
    }
    map = builder.build();
    odometry = vehicle.odometry(-0.1, 0.1 * kScans + 1.0);
    for (std::size_t i = 0; i < kScans; ++i) {
      sweeps.push_back(vehicle.sweep(i));
      sightings.push_back(sight(vehicle, sweeps.back()));
      matches.push_back(
          ClusterMatcher().match(sightings.back(), map, {to_pose2(sweeps.back().T_world_sensor), 1.0, 0.05}));
    }
  }

  LandmarkMap map;
  std::vector<OdometrySample> odometry;
  std::vector<simulation::Sweep> sweeps;
  std::vector<Sightings> sightings;
  std::vector<LandmarkMatch> matches;
};

const LocalizerDrive& localizer_drive() {
  static const LocalizerDrive drive;
  return drive;
}

/// Times `step(i)` for scan after scan, round and round the drive.
template <class AnyLocalizer, class Step>
void time_scans(benchmark::State& state, AnyLocalizer& localizer, Step step) {
  const LocalizerDrive& drive = localizer_drive();
  for (const OdometrySample& sample : drive.odometry) localizer.add_odometry(sample);
  std::size_t scans = 0;
  double matched = 0.0;
  for ([[maybe_unused]] auto iteration : state) {
    const std::size_t i = scans++ % LocalizerDrive::kScans;
    if (i == 0) localizer.start_at(drive.sweeps[0].time, to_pose2(drive.sweeps[0].T_world_sensor));
    matched += step(i).matched() ? 1.0 : 0.0;
  }
  state.counters["matched"] = benchmark::Counter(matched, benchmark::Counter::kAvgIterations);
}

void localizer_scan(benchmark::State& state) {
  const LocalizerDrive& drive = localizer_drive();
  Localizer localizer(drive.map);
  time_scans(state, localizer,
             [&](std::size_t i) { return localizer.add_scan(drive.sweeps[i].time, drive.sweeps[i].scan); });
}
BENCHMARK(localizer_scan)->Unit(benchmark::kMillisecond);

/// The drive's map, and beside it landmarks as dense as a town's until there are `size`.
LandmarkMap padded_map(std::size_t size) {
  constexpr double kSpacing = 10.0;     // m
  constexpr double kClearance = 500.0;  // m
  std::vector<Landmark> landmarks = localizer_drive().map.landmarks();
  const Vector2 corner = landmarks.front().position + Vector2(kClearance, kClearance);
  const double side = kSpacing * std::sqrt(static_cast<double>(size));
  detail::Random random(1);
  landmarks.reserve(size);
  for (std::size_t i = 0; landmarks.size() < size; ++i) {
    Landmark landmark = localizer_drive().map[i % localizer_drive().map.size()];
    landmark.position = corner + Vector2{random.uniform(0.0, side), random.uniform(0.0, side)};
    landmarks.push_back(landmark);
  }
  return LandmarkMap(std::move(landmarks));
}

/// Bytes of the heap in use; NaN where the C library does not say.
double heap_in_use() {
#if defined(__GLIBC__) && (__GLIBC__ > 2 || __GLIBC_MINOR__ >= 33)
  const auto heap = mallinfo2();
  return static_cast<double>(heap.uordblks + heap.hblkhd);
#else
  return NAN;
#endif
}

/// Matching and the window, from a rough position on every round. Extraction does not touch the map.
void localizer_map_size(benchmark::State& state) {
  const LocalizerDrive& drive = localizer_drive();
  const double before = heap_in_use();
  const LandmarkMap map = padded_map(static_cast<std::size_t>(state.range(0)));
  state.counters["map_MB"] = (heap_in_use() - before) / 1e6;
  Localizer localizer(map);
  time_scans(state, localizer, [&](std::size_t i) {
    if (i == 0)
      localizer.start_near(drive.sweeps[0].T_world_sensor.translation().head<2>() + Vector2(6.0, -6.0));
    return localizer.add_sightings(drive.sweeps[i].time, drive.sightings[i]);
  });
}
BENCHMARK(localizer_map_size)->Arg(1000)->Arg(1000000)->Iterations(2000)->Unit(benchmark::kMillisecond);

/// Looks up the drive's matches, which leaves only the window to be timed.
struct RecordedMatcher {
  const LandmarkMatch& match(const Sightings& sightings, const LandmarkMap&, const SearchRegion&) const {
    const LocalizerDrive& drive = localizer_drive();
    return drive.matches[static_cast<std::size_t>(&sightings - drive.sightings.data())];
  }
};

void localizer_window(benchmark::State& state) {
  const LocalizerDrive& drive = localizer_drive();
  BasicLocalizer<LandmarkExtractor, RecordedMatcher> localizer(drive.map);
  time_scans(state, localizer, [&](std::size_t i) {
    return localizer.add_sightings(drive.sweeps[i].time, drive.sightings[i]);
  });
}
BENCHMARK(localizer_window)->Unit(benchmark::kMillisecond);

void localizer_pose_at(benchmark::State& state) {
  const LocalizerDrive& drive = localizer_drive();
  Localizer localizer(drive.map);
  for (const OdometrySample& sample : drive.odometry) localizer.add_odometry(sample);
  localizer.start_at(0.0, to_pose2(drive.sweeps[0].T_world_sensor));
  for ([[maybe_unused]] auto iteration : state) benchmark::DoNotOptimize(localizer.pose_at(0.1));
}
BENCHMARK(localizer_pose_at)->Unit(benchmark::kMicrosecond);

}  // namespace
}  // namespace waymark
