#include <fstream>
#include <memory>
#include <string>

#ifdef __GLIBC__
#include <malloc.h>
#endif

#include <waymark/descriptors/vfh.hpp>
#include <waymark/filter/subset.hpp>
#include <waymark/filter/voxel_filter.hpp>
#include <waymark/ground/plane_ground.hpp>
#include <waymark/registration/lidar_odometry.hpp>
#include <waymark/registration/ndt.hpp>
#include <waymark/registration/registrar.hpp>
#include <waymark/segmentation/dbscan.hpp>
#include <waymark/segmentation/flood_fill.hpp>
#include <waymark/tracking/tracker.hpp>

#include "targets/drive.hpp"
#include "targets/measure.hpp"
#include "targets/table.hpp"

namespace waymark::bench {
namespace {

/// A figure that Linux keeps about this process; NaN elsewhere.
double status_mb(const std::string& key) {
  std::ifstream file("/proc/self/status");
  for (std::string line; std::getline(file, line);) {
    if (line.rfind(key, 0) == 0) return std::stod(line.substr(key.size())) * 1024 / 1e6;
  }
  return NAN;
}

/// How far resident memory rises during the work.
double peak_mb(const Work& work) {
#ifdef __GLIBC__
  malloc_trim(0);  // or the work would reuse pages that are free but resident
#endif
  if (!(std::ofstream("/proc/self/clear_refs") << "5" << std::flush)) return NAN;  // forgets the peak so far
  const double before = status_mb("VmRSS:");
  work();
  return status_mb("VmHWM:") - before;
}

/// A scan, and what some stages need beside it.
struct Frame {
  std::size_t index = 0;
  Scan scan;
  GroundResult ground;
  Clusters clusters;
};
using Frames = std::vector<Frame>;

/// Scans in a row, as if the sensor fired `shots` times as often.
Frames frames_with(int shots) {
  constexpr std::size_t kFrames = 4;
  constexpr double kShotAngle = to_radians(0.18);  // of an HDL-64E at 10 Hz
  std::vector<Matrix2> turns(shots);
  for (int k = 0; k < shots; ++k) turns[k] = Pose2{0.0, 0.0, kShotAngle * k / shots}.rotation();
  Segmenter segmenter;
  Frames frames(kFrames);
  std::size_t index = drive_scans().size() / 2;
  for (Frame& frame : frames) {
    frame.index = index++;
    frame.scan.fields = scan_at(frame.index).fields;
    for (ScanPoint p : scan_at(frame.index)) {
      const Vector2 place(p.x, p.y);
      for (const Matrix2& turn : turns) {
        p.x = static_cast<float>(turn.row(0).dot(place));
        p.y = static_cast<float>(turn.row(1).dot(place));
        frame.scan.points.push_back(p);
      }
    }
    const Segmentation segments = segmenter.segment(frame.scan);
    frame.ground = segments.ground;
    frame.clusters = segments.clusters;
  }
  return frames;
}

/// A stage that takes a frame, and may look at the one before. A copy of the function shares the stage.
using FrameStep = std::function<void(const Frame& frame, const Frame& before)>;

struct Cost {
  double ms = 0.0;
  double mb = 0.0;
};

Cost cost_of(const std::function<FrameStep()>& make_stage, const Frames& frames) {
  std::vector<double> times;
  times.reserve(frames.size());
  const double mb = peak_mb([&] {
    const FrameStep step = make_stage();
    step(frames[0], frames[1]);
    for (std::size_t k = 1; k < frames.size(); ++k)
      times.push_back(cpu_ms([&] { step(frames[k], frames[k - 1]); }));
  });
  return {median(times), mb};
}

Row growth_row(const std::function<FrameStep()>& make_stage) {
  constexpr double kTarget = 12.0;
  static const Frames plain = frames_with(1), dense = frames_with(10);
  const Cost small = cost_of(make_stage, plain), large = cost_of(make_stage, dense);
  const double time = large.ms / small.ms, memory = large.mb / small.mb;
  return {large.ms,
          {{"time_ratio", time}, {"memory_ratio", memory}, {"target", kTarget}},
          {figure(small.ms), figure(large.ms), fixed(time, 1), fixed(small.mb, 1), fixed(large.mb, 1),
           fixed(memory, 1), fixed(kTarget, 0)},
          time <= kTarget && memory <= kTarget};
}

/// `step(stage, frame, before)` runs a default Stage.
template <class Stage, class Step>
void add_growth(const Table& table, const std::string& name, Step step) {
  table.add(name, [step] {
    return growth_row([step]() -> FrameStep {
      return [step, stage = std::make_shared<Stage>()](const Frame& frame, const Frame& before) {
        step(*stage, frame, before);
      };
    });
  });
}

void add_stage_growth(const Table& table) {
  const auto segment = [](auto& stage, const Frame& frame, const Frame&) { stage.segment(frame.scan); };
  const auto cluster = [](auto& stage, const Frame& frame, const Frame&) {
    stage.cluster(frame.scan, frame.ground);
  };
  add_growth<VoxelFilter>(table, "voxel",
                          [](auto& stage, const Frame& frame, const Frame&) { stage.filter(frame.scan); });
  add_growth<PlaneGround>(table, "ground_ransac", segment);
  add_growth<GridGround>(table, "ground_grid", segment);
  add_growth<Dbscan>(table, "dbscan", cluster);
  add_growth<FloodFillClusterer>(table, "flood_fill", cluster);
  add_growth<TwoLevelClusterer>(table, "two_level", cluster);
  add_growth<VfhEstimator>(table, "vfh", [](auto& stage, const Frame& frame, const Frame&) {
    for (const Cluster& object : frame.clusters)
      stage.describe(CloudSubset(frame.scan, frame.clusters.indices_of(object)));
  });
  add_growth<LandmarkExtractor>(
      table, "landmarks", [](auto& stage, const Frame& frame, const Frame&) { stage.extract(frame.scan); });
  add_growth<std::pair<NdtTarget, Ndt>>(table, "ndt",
                                        [](auto& stage, const Frame& frame, const Frame& before) {
                                          stage.first.clear();
                                          stage.first.add(before.scan);
                                          stage.second.align(frame.scan, stage.first);
                                        });
}

void add_pipeline_growth(const Table& table) {
  add_growth<Registrar>(table, "registration", [](auto& stage, const Frame& frame, const Frame& before) {
    stage.align(frame.scan, before.scan);
  });
  add_growth<LidarOdometry>(table, "odometry", [](auto& stage, const Frame& frame, const Frame&) {
    stage.add_scan(time_at(frame.index), frame.scan);
  });
  add_growth<Tracker>(table, "tracking", [](auto& stage, const Frame& frame, const Frame&) {
    stage.add_scan(time_at(frame.index), frame.scan, pose_at(frame.index));
  });
}

/// The drive lies in this process too, so the figure is a sum: the program as it started, and all that a
/// localizer, its map and a scan add to it.
Row localizer_memory_row(double program_mb) {
  constexpr double kTarget = 100.0;
  drive_map();
  std::size_t scans = 0, matched = 0;
  const double added = peak_mb([&] {
    const LandmarkMap map(drive_map().landmarks());
    const Scan buffer = scan_at(0);
    benchmark::DoNotOptimize(buffer.points.data());
    Localizer localizer = started_localizer();
    for (std::size_t i = 1; i < drive_scans().size(); i += 2, ++scans)
      matched += localize(localizer, i).matched() ? 1 : 0;
  });
  const double total = program_mb + added;
  return {0.0,
          {{"MB", total}, {"target", kTarget}},
          {fixed(program_mb, 1), fixed(added, 1), fixed(total, 1), fixed(kTarget, 0),
           std::to_string(matched) + " of " + std::to_string(scans)},
          total < kTarget,
          share_of(matched, scans) >= 0.9};
}

}  // namespace

void add_growth_rows() {
  const Table growth("growth", {"ms", "at ten times the points", "ratio", "peak MB",
                                "at ten times the points", "ratio", "at most"});
  add_stage_growth(growth);
  add_pipeline_growth(growth);
  const Table memory("memory",
                     {"program, MB", "map, scan and localizer, MB", "sum", "under", "scans matched"});
  memory.add("localizer", [program_mb = status_mb("VmRSS:")] { return localizer_memory_row(program_mb); });
}

}  // namespace waymark::bench
