// A program written against release 0.1, using every module. Never edit it: if it breaks, a promise is
// broken. Arguments: the folder of this file, and one to write into.

#include <cstdio>
#include <filesystem>

#include <waymark/waymark.hpp>

namespace wm = waymark;

namespace {

int failures = 0;

void expect(bool holds, const char* what) {
  if (holds) return;
  std::printf("failed: %s\n", what);
  ++failures;
}

struct OwnPoint {
  float x, y, z, intensity;
};

wm::simulation::Simulator make_town(std::uint32_t pass) {
  wm::simulation::SimulatorOptions options;
  options.pass = pass;
  options.town.length = 300.0;
  options.town.origin = {455400.0, 5425700.0, 110.0};
  options.lidar.model = wm::simulation::SensorModel::vlp16;
  return wm::simulation::Simulator(options);
}

wm::Scan still_scan(const wm::simulation::Simulator& town, std::size_t index) {
  const wm::simulation::Sweep sweep = town.sweep(index);
  wm::Scan scan;
  wm::deskew(sweep.scan, town.twist_at(sweep.time), scan);
  return scan;
}

void use_clouds(const wm::Scan& scan, const std::filesystem::path& out) {
  const std::vector<OwnPoint> own{{1, 2, 3, 4}};
  expect(wm::CloudView(own).fields().intensity && wm::StridedCloud(own.data(), 1)[0].z == 3.0, "views");
  expect(wm::KdTree(own).nearest({1, 2, 4})->distance == 1.0, "kd-tree");
  wm::Scan near;
  wm::crop_range(scan, wm::Vector3::Zero(), 0.0, 20.0, near);
  wm::VoxelFilter voxels(wm::VoxelFilterOptions{0.5});
  expect(voxels.filter(near).cloud.size() < near.size(), "voxel filter");
  expect(wm::NormalEstimator().estimate(near).normals.size() == near.size(), "normals");
  expect(wm::RangeImageBuilder().build(scan).rows == 16, "range image");
  wm::write_cloud(out / "scan.pcd", scan, {wm::CloudEncoding::compressed});
  expect(wm::read_cloud(out / "scan.pcd").size() == scan.size(), "cloud file");

  expect(wm::PlaneGround().segment(scan).normal.z() > 0.9, "plane");
  wm::Segmenter segmenter;
  const auto [ground, clusters] = segmenter.segment(scan);
  expect(ground.status == wm::GroundStatus::found && !clusters.empty(), "segmenter");
  expect(
      !wm::Dbscan().cluster(scan, ground).empty() && !wm::FloodFillClusterer().cluster(scan, ground).empty(),
      "clusterers");
  const wm::Vfh shape = wm::VfhEstimator().describe(wm::CloudSubset(scan, clusters.indices_of(clusters[0])));
  expect(wm::chi_squared_distance(shape, shape) == 0.0 && wm::max_deviation(shape, shape) == 0.0, "VFH");
}

void use_packets(const wm::simulation::Simulator& town, const std::filesystem::path& out) {
  wm::velodyne::Decoder decoder;
  std::FILE* dump = std::fopen((out / "drive.raw1206").c_str(), "wb");
  std::size_t sweeps = 0;
  for (std::size_t turn = 1; turn < 6; ++turn) {
    for (const auto& packet : town.packets(turn)) {
      std::fwrite(packet.bytes.data(), 1, packet.bytes.size(), dump);
      decoder.add(packet.view());
      while (const wm::velodyne::Sweep* sweep = decoder.next()) sweeps += sweep->complete ? 1 : 0;
    }
  }
  std::fclose(dump);
  wm::DriveReader drive(out / "drive.raw1206");
  wm::StampedScan first;
  expect(sweeps >= 3 && drive.next(first) && first.scan.fields.ring, "packets");
}

void use_maps(const wm::simulation::Simulator& town, const std::filesystem::path& out) {
  wm::LandmarkExtractor extractor;
  wm::MapBuilder builder;
  for (std::size_t i = 0; i < 40; i += 2)
    builder.add(town.sweep(i).T_world_sensor, extractor.extract(still_scan(town, i)));
  wm::write_landmark_map(out / "town.map", builder.build({"EPSG:32632", {}}));
  const wm::LandmarkMap map = wm::read_landmark_map(out / "town.map");
  expect(wm::align_maps(map, map).accepted() && wm::merge_maps(map, map).confirmed == map.size(), "merging");

  const wm::simulation::Simulator later = make_town(1);
  expect(wm::ClusterMatcher().match(extractor.extract(still_scan(later, 20)), map).accepted(), "matcher");
  wm::Localizer localizer(map);
  localizer.start_near({455400.0, 5425700.0});
  for (std::size_t i = 1; i <= 10; ++i) {
    const wm::simulation::Sweep sweep = later.sweep(i);
    for (const wm::OdometrySample& sample : later.odometry(sweep.time - 0.05, sweep.time + 0.05))
      localizer.add_odometry(sample);
    localizer.add_factor(sweep.time, wm::GnssFactor({sweep.time, sweep.T_world_sensor.translation(), 3.0}));
    localizer.add_scan(sweep.time, sweep.scan);
  }
  const auto pose = localizer.pose_at(1.02);
  expect(
      pose && pose->state == wm::LocalizerState::tracking &&
          (pose->T_map_sensor.translation() - wm::to_pose2(later.pose_at(1.02)).translation()).norm() < 0.1,
      "localizer");
}

void use_registration(const wm::simulation::Simulator& town) {
  const wm::Scan a = still_scan(town, 10);
  const wm::Scan b = still_scan(town, 14);
  const wm::RegistrationResult found = wm::Registrar().align(a, b, wm::SearchRegion::near({0.0, 0.0}));
  expect(found.accepted(), "registrar");
  expect(wm::Ndt().align(a, wm::NdtTarget(b), found.T_target_source).free_count == 0, "NDT");
  expect(wm::measure_distances(a, wm::KdTree(b), found.T_target_source).mpd < 0.5, "distances");
  const wm::Changes changes =
      wm::ChangeDetector().compare(wm::Observation::scan(b), wm::Observation::scan(a), found.T_target_source);
  expect(changes.count(wm::Change::unchanged) > changes.count(wm::Change::added), "changes");
}

void use_drive(const wm::simulation::Simulator& town, const std::filesystem::path& out) {
  wm::Slam slam;
  wm::LidarOdometry odometry;
  wm::Tracker tracker;
  wm::BasicTracker<wm::HistogramAssociator> as_published;
  for (std::size_t i = 0; i < 15; ++i) {
    const wm::simulation::Sweep sweep = town.sweep(i);
    slam.add_scan(sweep.time, sweep.scan);
    const wm::LidarOdometryResult& step = odometry.add_scan(sweep.time, sweep.scan);
    tracker.add_scan(sweep.time, sweep.scan, step.T_world_sensor, step.twist);
    as_published.add_scan(sweep.time, sweep.scan, step.T_world_sensor);
  }
  const wm::SlamResult solved = slam.solve();
  wm::write_trajectory(out / "poses.tum", solved.trajectory);
  expect(solved.solved() && wm::read_trajectory(out / "poses.tum").size() == 15, "SLAM");
  const auto message = wm::SuperFrameEncoder().add(tracker.result());
  expect(
      message && !wm::decode_super_frame(*message).objects.empty() && !as_published.result().tracks.empty(),
      "tracker");
#ifdef WITH_OCCUPANCY
  wm::OccupancyMap occupancy;
  occupancy.add_scan(still_scan(town, 0), wm::Pose3::Identity(), {});
  expect(occupancy.at({0.0, 0.0, 30.0}) == wm::Occupancy::unknown, "occupancy");
#endif
}

void use_navigation() {
  wm::EgoFilter filter;
  filter.start(wm::EgoStart{});
  filter.add_imu({0.01, {0.0, 0.0, 9.81}, wm::Vector3::Zero()});
  expect(filter.add_gnss({0.01, wm::Vector3::Zero(), 1.0}) == wm::EgoUpdate::used && filter.pose_at(0.01),
         "ego filter");
  wm::InsRecord record;
  record.latitude = 49.0;
  record.longitude = 8.4;
  expect(wm::to_gnss_log({record}).frame.origin.has_value(), "GNSS");
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  const std::filesystem::path stored = argv[1];
  const std::filesystem::path out = argv[2];
  const wm::simulation::Simulator town = make_town(0);
  use_clouds(still_scan(town, 20), out);
  use_packets(town, out);
  use_maps(town, out);
  use_registration(town);
  use_drive(town, out);
  use_navigation();
  expect(wm::import_landmarks(stored / "landmarks_0_1.geojson").size() == 3, "stored GeoJSON");
  try {
    wm::read_landmark_map(stored / "no such file");
    expect(false, "errors");
  } catch (const wm::Error& error) {
    expect(*error.what() != 0, "errors");
  }
  return failures;
}
