#include <waymark/drive/drive_writer.hpp>
#include <waymark/landmark_io/map_file.hpp>
#include <waymark/mapping/trajectory_metrics.hpp>
#include <waymark/offline/file_kind.hpp>
#include <waymark/offline/label_file.hpp>
#include <waymark/offline/localization.hpp>
#include <waymark/offline/mapping.hpp>
#include <waymark/offline/tracking.hpp>
#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"
#include "support/scratch.hpp"

namespace waymark::test {
namespace {

/// A short drive through the simulated town, on disk.
class OfflineDrive : public testing::Test {
 protected:
  static constexpr std::size_t kScans = 10;

  OfflineDrive() {
    simulation::SimulatorOptions options;
    options.lidar.distorted = false;
    const simulation::Simulator simulator(options);
    DriveWriter writer(scratch / "drive");
    for (std::size_t i = 0; i < kScans; ++i) {
      const simulation::Sweep sweep = simulator.sweep(2 * i);
      if (writer.add(sweep.time, sweep.scan)) truth.push_back({sweep.time, sweep.T_world_sensor});
    }
    writer.commit();
    wheels = simulator.odometry(0.0, truth.back().time + 1.0);
  }

  /// The drive from its start.
  DriveReader& drive() { return reader.emplace(scratch / "drive"); }

  LandmarkMap true_map() {
    ScanPoses poses(truth);
    return map_drive(drive(), poses);
  }

  Vector2 start() const { return to_pose2(truth[0].T_world_sensor).translation(); }

  Scratch scratch;
  Trajectory truth;
  std::vector<OdometrySample> wheels;
  std::optional<DriveReader> reader;
};

TEST_F(OfflineDrive, IsLocalizedOnItsMapAndPutOnAPage) {
  const LandmarkMap map = true_map();
  report::Page page;
  std::size_t calls = 0;
  const DriveLocalization run =
      localize_drive(drive(), map, {wheels, start()}, {}, {&page, [&] { ++calls; }});
  EXPECT_EQ(calls, kScans);
  EXPECT_EQ(run.matched, kScans);
  EXPECT_LT(planar_errors(run.poses, truth).max, 0.01);
  page.write(scratch / "a.html");
  EXPECT_THAT(contents_of(scratch / "a.html"),
              testing::HasSubstr("\"totals\": {\"scans\": 10, \"refused\": 0"));
}

TEST_F(OfflineDrive, IsAnchoredOnAMapFromItsOwnFrame) {
  const LandmarkMap map = true_map();
  const DriveSlam slam = slam_drive(drive());
  ASSERT_TRUE(slam.result.solved());
  const auto anchors = find_anchors(drive(), slam.result.trajectory, map, start());
  const PlanarErrors errors = planar_errors(anchor_trajectory(slam.result.trajectory, anchors), truth);
  EXPECT_EQ(errors.compared, kScans);
  EXPECT_LT(errors.max, 0.01);
  EXPECT_TRUE(find_anchors(drive(), slam.result.trajectory, LandmarkMap()).empty());
}

TEST_F(OfflineDrive, GivesNoPlausibleUpdateWithPosesThatAreOff) {
  const LandmarkMap map = true_map();
  for (const double error : {0.0, 1.5}) {
    Trajectory shifted;
    for (const auto& [time, pose] : truth)
      shifted.push_back({time, make_pose({error, error, 0}, 0, 0, 0) * pose});
    ScanPoses poses(shifted);
    const MapUpdate update = update_map(drive(), poses, map);
    EXPECT_EQ(update.plausible(), error == 0.0) << update.retired << " against " << update.confirmed;
  }
}

TEST_F(OfflineDrive, IsTrackedWhereItHasPoses) {
  Trajectory late;
  for (std::size_t i = 3; i < kScans; ++i) late.push_back(truth[i]);
  DriveMotion motion{ScanPoses(late)};
  std::vector<std::size_t> frames;
  const DriveTracking run = track_drive(drive(), motion, [&](const TrackedScan& scan) {
    frames.push_back(scan.index);
    EXPECT_TRUE(is_near(scan.motion.T_world_sensor, truth[scan.index].T_world_sensor, 1e-9, 1e-9));
  });
  EXPECT_EQ(run.scans, kScans);
  EXPECT_THAT(frames, testing::ElementsAre(3, 4, 5, 6, 7, 8, 9));
  EXPECT_THAT(motion.finish(), testing::ElementsAre(testing::HasSubstr("3 scans outside")));
  EXPECT_EQ(DriveMotion(drive()).source(), PoseSource::lidar);
}

TEST(MergeScans, LaysTwoViewsOfAPointOnEachOther) {
  const Scratch scratch;
  scratch.write("0.bin", bytes_of({10.05F, 0.05F, 0.05F, 0}));
  scratch.write("1.bin", bytes_of({8.05F, 0.05F, 0.05F, 0}));
  Trajectory line;
  for (const double time : {0.0, 0.1}) line.push_back({time, make_pose({20.0 * time, 0, 0}, 0, 0, 0)});
  DriveReader drive(scratch.folder());
  ScanPoses poses(line);
  const Cloud cloud = merge_scans(drive, poses);
  ASSERT_EQ(cloud.size(), 1U);
  EXPECT_NEAR(cloud[0].x, 10.05, 1e-5);
}

TEST(FileKind, FollowsTheContentWhereTheNameLeavesDoubt) {
  const Scratch scratch;
  write_landmark_map(scratch / "map.txt", LandmarkMap());
  EXPECT_EQ(guess_file_kind(scratch / "map.txt"), FileKind::map);
  EXPECT_EQ(guess_file_kind(scratch.write("poses.txt", "0 1 2 3 0 0 0 1\n")), FileKind::trajectory);
  EXPECT_EQ(guess_file_kind(scratch.write("few.txt", "1 2 3\n")), FileKind::cloud);
  EXPECT_EQ(guess_file_kind(scratch.folder()), FileKind::drive);
  std::string rows;
  for (int i = 0; i < 5000; ++i) rows += "1,2,3,4\n";
  EXPECT_TRUE(is_survey_file(scratch.write("a.csv", "x,y,z,intensity\n" + rows)));
  EXPECT_FALSE(is_survey_file(scratch.write("a.csv", "x,y,z,radius\n" + rows)));
  EXPECT_FALSE(is_survey_file(scratch / "few.txt"));
}

TEST(LabelFile, HasTheClassInTheLowHalfAndTheClusterInTheHigh) {
  const Scratch scratch;
  GroundResult ground;
  ground.classes = {PointClass::ground, PointClass::obstacle};
  Clusters clusters;
  EXPECT_THAT([&] { write_labels(scratch / "a.label", {ground, clusters}); }, FailsWith("different clouds"));
  Segmenter segmenter;
  const Segmentation found =
      segmenter.segment(simulation::Simulator(simulation::SimulatorOptions()).sweep(0).scan);
  EXPECT_EQ(write_labels(scratch / "a.label", found), found.clusters.size());
  std::vector<std::uint32_t> expected(found.clusters.labels.size());
  for (std::size_t i = 0; i < expected.size(); ++i)
    expected[i] =
        found.clusters.labels[i] << 16U | (found.ground.classes[i] == PointClass::ground ? 40U : 0U);
  EXPECT_TRUE(contents_of(scratch / "a.label") ==
              std::string(reinterpret_cast<const char*>(expected.data()), 4 * expected.size()));
}

}  // namespace
}  // namespace waymark::test
