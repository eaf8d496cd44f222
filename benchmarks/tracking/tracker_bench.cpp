#include <benchmark/benchmark.h>

#include <waymark/registration/lidar_odometry.hpp>
#include <waymark/tracking/tracker.hpp>

#include "support/scans.hpp"

// The rows follow Table I of Saxena and Isukapati, "Novel Perception Algorithmic Framework For Object
// Identification & Tracking In Autonomous Navigation", 2020. Pose estimation has a benchmark of its own.
namespace waymark::bench {
namespace {

const Pose3& tracking_pose(std::size_t index) {
  static const std::vector<Pose3> poses = [] {
    LidarOdometry odometry;
    std::vector<Pose3> found;
    found.reserve(street_scans().size());
    for (const StampedScan& stamped : street_scans())
      found.push_back(odometry.add_scan(stamped.time, stamped.scan).T_world_sensor);
    return found;
  }();
  return poses[index % poses.size()];
}

/// The drive is played forwards and backwards in turn, so that tracks never end at a jump.
std::size_t to_and_fro(std::size_t step) {
  const std::size_t last = street_scans().size() - 1, phase = step % std::max<std::size_t>(2 * last, 1);
  return phase <= last ? phase : 2 * last - phase;
}

double time_of_step(std::size_t step) {
  const std::vector<StampedScan>& scans = street_scans();
  return static_cast<double>(step) * (scans.size() < 2 ? 0.1 : scans[1].time - scans[0].time);
}

constexpr std::size_t kTrackingWarmUp = 10;  // scans, which fill the history of free space

void tracking_filtering(benchmark::State& state) {
  GridGround ground;
  ground.segment(street_scan(0));
  for (std::size_t i = 0; state.KeepRunning(); ++i) ground.segment(street_scan(i));
}
BENCHMARK(tracking_filtering)->Unit(benchmark::kMillisecond);

/// Every point, as in that table. The tracker itself moves only samples of the clusters.
void tracking_transformation(benchmark::State& state) {
  std::vector<Vector3> world;
  tracking_pose(0);
  for (std::size_t i = 0; state.KeepRunning(); ++i) {
    const Pose3& pose = tracking_pose(i);
    const Scan& scan = street_scan(i);
    world.resize(scan.size());
    for (std::size_t k = 0; k < scan.size(); ++k) world[k] = pose * Vector3(scan[k].x, scan[k].y, scan[k].z);
    benchmark::DoNotOptimize(world.data());
  }
}
BENCHMARK(tracking_transformation)->Unit(benchmark::kMillisecond);

void tracking_clustering(benchmark::State& state) {
  GridGround ground;
  TwoLevelClusterer clusterer;
  clusterer.cluster(street_scan(0), ground.segment(street_scan(0)));
  for (std::size_t i = 0; state.KeepRunning(); ++i) {
    state.PauseTiming();
    const GroundResult& found = ground.segment(street_scan(i));
    state.ResumeTiming();
    clusterer.cluster(street_scan(i), found);
  }
}
BENCHMARK(tracking_clustering)->Unit(benchmark::kMillisecond);

/// Hands out segments that were found beforehand.
struct PreparedSegments {
  Segmentation segment(CloudView /*scan*/) const { return ready->value(); }
  const std::optional<Segmentation>* ready;
};

/// All that follows clustering: free space, histograms, association and the objects' filters.
template <class Associator>
void tracking_frame_to_frame(benchmark::State& state) {
  Segmenter segmenter;
  std::optional<Segmentation> ready;
  BasicTracker<Associator, PreparedSegments> tracker({}, Associator(), {&ready});
  for (std::size_t i = 0; i < kTrackingWarmUp || state.KeepRunning(); ++i) {
    const Scan& scan = street_scan(to_and_fro(i));
    if (i >= kTrackingWarmUp) state.PauseTiming();
    ready.emplace(segmenter.segment(scan));
    if (i >= kTrackingWarmUp) state.ResumeTiming();
    tracker.add_scan(time_of_step(i), scan, tracking_pose(to_and_fro(i)), Twist{});
  }
}
BENCHMARK_TEMPLATE(tracking_frame_to_frame, GlobalAssociator)->Unit(benchmark::kMillisecond);
BENCHMARK_TEMPLATE(tracking_frame_to_frame, HistogramAssociator)->Unit(benchmark::kMillisecond);

void tracking_whole_scan(benchmark::State& state) {
  TrackerOptions options;
  options.threads = static_cast<int>(state.range(0));
  Tracker tracker(options);
  for (std::size_t i = 0; i < kTrackingWarmUp || state.KeepRunning(); ++i) {
    tracker.add_scan(time_of_step(i), street_scan(to_and_fro(i)), tracking_pose(to_and_fro(i)), Twist{});
  }
  state.counters["tracks"] = static_cast<double>(tracker.result().tracks.size());
}
// With two threads, only the time on the clock tells what was gained.
BENCHMARK(tracking_whole_scan)
    ->ArgName("threads")
    ->Arg(1)
    ->Arg(2)
    ->UseRealTime()
    ->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace waymark::bench
