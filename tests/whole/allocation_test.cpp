#include <map>

#include <gtest/gtest.h>

#include <waymark/waymark.hpp>

#include "support/heap.hpp"

namespace waymark::test {
namespace {

/// Every stage runs over one lap of a town, and is then watched on the next, whose noise and traffic differ.
TEST(Allocation, NoneInWarmStages) {
  simulation::SimulatorOptions options;
  options.town.length = 250;
  options.lidar.period = 0.2;
  options.lidar.azimuth_step = to_radians(0.4);
  const simulation::Simulator town(options);
  const std::size_t lap = town.sweeps_per_lap();

  LandmarkExtractor extractor;
  MapBuilder builder;
  Scan scan;
  for (std::size_t i = 0; i < lap; i += 2) {
    deskew(town.sweep(i).scan, town.twist_at(0.2 * i), scan);
    builder.add(town.pose_at(0.2 * i), extractor.extract(scan));
  }
  const LandmarkMap map = builder.build();

  velodyne::Decoder decoder;
  VoxelFilter voxels;
  GridGround grid;
  PlaneGround plane;
  FloodFillClusterer flood;
  TwoLevelClusterer two_level;
  Dbscan dbscan;
  NormalEstimator normals;
  VfhEstimator vfh;
  ClusterMatcher matcher;
  Registrar registrar;
  LidarOdometry odometry;
  Tracker tracker;
  Localizer localizer(map);
  Scan previous = scan;
  std::map<std::string, std::size_t> bytes;
  for (std::size_t i = 0; i < lap + 40; ++i) {
    const simulation::Sweep sweep = town.sweep(i);
    const auto packets = town.packets(i);
    const Twist twist = town.twist_at(sweep.time);
    const auto watch = [&](const char* stage, const auto& work) {
      const std::size_t before = allocated_bytes;
      work();
      const std::size_t spent = allocated_bytes - before;
      if (i >= lap && spent > 0) bytes[stage] += spent;
    };
    const GroundResult* ground = nullptr;
    const Clusters* clusters = nullptr;
    watch("decoder", [&] {
      for (const auto& packet : packets) {
        decoder.add(packet.view());
        while (decoder.next() != nullptr) {
        }
      }
    });
    watch("deskew", [&] { deskew(sweep.scan, twist, scan); });
    watch("voxels", [&] { voxels.filter(scan); });
    watch("grid ground", [&] { ground = &grid.segment(scan); });
    watch("plane ground", [&] { plane.segment(scan); });
    watch("flood fill", [&] { flood.cluster(scan, *ground); });
    watch("two-level grid", [&] { clusters = &two_level.cluster(scan, *ground); });
    watch("DBSCAN", [&] { dbscan.cluster(scan, *ground); });
    watch("normals", [&] { normals.estimate(scan); });
    watch("VFH", [&] {
      for (const Cluster& cluster : *clusters) {
        const IndexRange indices = clusters->indices_of(cluster);
        vfh.describe(CloudSubset(scan, indices));
      }
    });
    watch("landmarks", [&] {
      matcher.match(extractor.extract(scan), map, {to_pose2(sweep.T_world_sensor), 1.0, 0.05});
    });
    watch("registrar", [&] { registrar.align(scan, previous); });
    watch("odometry", [&] { odometry.add_scan(sweep.time, sweep.scan); });
    watch("tracker", [&] { tracker.add_scan(sweep.time, sweep.scan, sweep.T_world_sensor, twist); });
    localizer.add_scan(sweep.time, scan);  // Its window is Ceres, which allocates.
    watch("pose_at", [&] { localizer.pose_at(sweep.time + 0.01); });
    previous = scan;
  }
  EXPECT_EQ(localizer.state(), LocalizerState::tracking);
  EXPECT_EQ(bytes, decltype(bytes)());
}

}  // namespace
}  // namespace waymark::test
