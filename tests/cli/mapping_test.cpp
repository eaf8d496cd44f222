#include <waymark/io/cloud_file.hpp>
#include <waymark/landmark_io/projection.hpp>

#include "cli/tool.hpp"
#include "support/street_maps.hpp"

namespace waymark::test {
namespace {

TEST_F(Tool, MergesMapsInTheOrderThatConnectsThem) {
  write_landmark_map(scratch / "a.map", street_piece(0, 270, {}));
  write_landmark_map(scratch / "b.map", street_piece(150, 450, {900.0, -40.0, 2.0}));
  write_landmark_map(scratch / "c.map", street_piece(330, 600, {-70.0, 5.0, -1.0}));
  const Outcome apart = run("merge a.map c.map -o all.map --json");
  EXPECT_EQ(apart.status, 1);
  EXPECT_EQ(apart.json()["left_out"][0], "c.map");
  EXPECT_FALSE(std::filesystem::exists(scratch / "all.map"));
  ASSERT_EQ(run("merge a.map c.map b.map -o all.map").status, 0);
  const LandmarkMap all = read_landmark_map(scratch / "all.map");
  EXPECT_EQ(all.size(), 200U);
  EXPECT_EQ(share_found(street_piece(0, 600, {}), all, 0.01), 1.0);
  EXPECT_EQ(run("merge a.map c.map --aligned -o all.map --json").json()["landmarks"], 180);
  expect_refusal("merge a.map -o all.map", "two maps or more");
  expect_refusal("merge a.map b.map -o b.map", "would replace an input");
}

TEST_F(Tool, MergesGeoreferencedMapsThatDoNotOverlap) {
  const MapFrame utm{"EPSG:32632", {}};
  const Pose2 T_utm_street{kUtmOrigin.x(), kUtmOrigin.y(), 0.3};
  const LandmarkMap far_end = street_piece(330, 600, T_utm_street, utm);
  write_landmark_map(scratch / "a.map", street_piece(0, 270, T_utm_street, utm));
  write_landmark_map(scratch / "b.map", reprojected(far_end, {"", {{48.98, 8.39, 0.0}}}).value());
  ASSERT_EQ(run("merge a.map b.map -o all.map").status, 0);
  EXPECT_EQ(share_found(far_end, read_landmark_map(scratch / "all.map"), 0.01), 1.0);
}

TEST_F(Tool, SlamWritesGeoreferencedPosesMapAndCloud) {
  const Trajectory truth = record("day", 0, 20, 2);
  std::string fixes = "time,x,y\n";
  for (const auto& [time, pose] : truth)
    fixes +=
        std::to_string(time) + "," + std::to_string(pose(0, 3)) + "," + std::to_string(pose(1, 3)) + "\n";
  scratch.write("gnss.csv", fixes);
  const Outcome outcome =
      run("slam day -o a.tum --gnss gnss.csv --crs 32632 --odometry day/odometry.csv --map a.map --cloud "
          "a.las --json");
  ASSERT_EQ(outcome.status, 0) << outcome.out;
  EXPECT_EQ(outcome.json()["scans"], 20);
  const Pose2 end = to_pose2(read_trajectory(scratch / "a.tum").back().T_world_sensor);
  EXPECT_LT((end.inverse() * to_pose2(truth.back().T_world_sensor)).translation().norm(), 0.2);
  EXPECT_EQ(read_landmark_map(scratch / "a.map").frame().crs, "EPSG:32632");
  EXPECT_EQ(CloudReader(scratch / "a.las").crs(), "EPSG:32632");
  const Cloud cloud = read_cloud(scratch / "a.las");
  EXPECT_EQ(outcome.json()["points"], cloud.size());
  EXPECT_LT(std::hypot(cloud[0].x - end.x, cloud[0].y - end.y), 200.0);
}

TEST_F(Tool, SlamRefusesWhatItCannotDo) {
  make_blank_input();
  scratch.write("late.csv", "time,lat,lon\n50,49,8\n51,49.001,8\n");
  expect_refusal("slam blank -o a.tum --gnss drive", "holds no GNSS fix");
  expect_refusal("slam blank -o a.tum --crs 32632", "need --gnss");
  expect_refusal("slam blank -o a.tum --cloud a.doc", "a.doc");
  expect_refusal("slam blank -o a.tum --map ./a.tum", "two outputs");
  expect_refusal("map poles.csv --gnss late.csv -o b.map", "--gnss is for SLAM");
  const Outcome late = run("slam blank -o a.tum --gnss late.csv");
  EXPECT_EQ(late.status, 1);
  EXPECT_THAT(late.err, HasSubstr("the GNSS runs from 50.00"));
  EXPECT_FALSE(std::filesystem::exists(scratch / "a.tum"));
  EXPECT_EQ(run("map blank --update a.map -o b.map").status, 1);
}

TEST_F(Tool, WritesSurfacesUnlessToldNotTo) {
  record("day", 0, 8, 2);
  const std::string map = "map day --poses day/poses.tum --json ";
  const auto surfels = run(map + "-o both.map").json()["surfels"];
  EXPECT_GT(surfels, 500);
  EXPECT_EQ(run("info both.map --json").json()["surfels"], surfels);
  EXPECT_EQ(run("map both.map --crs 32632 -o copy.map --json").json()["surfels"], surfels);
  EXPECT_EQ(run("map both.map --no-surfaces -o copy.map --json").json()["surfels"], 0);
  EXPECT_EQ(run(map + "--no-surfaces -o plain.map").json()["surfels"], 0);

  write_landmark_map(scratch / "bare.map",
                     LandmarkMap({}, {}, read_landmark_map(scratch / "both.map").surfaces()));
  EXPECT_EQ(run("map bare.map -o copy.map").status, 0);
  EXPECT_EQ(run("map bare.map -o bare.geojson").status, 1);
  EXPECT_EQ(run("merge plain.map bare.map --aligned -o all.map --json").json()["surfels"], surfels);
}

TEST_F(Tool, UpdatesAMapWithAndWithoutPoses) {
  record("short", 0, 8, 2);
  record("long", 1, 25, 3);
  ASSERT_EQ(run("map short -o local.map").status, 0);
  ASSERT_EQ(run("map short --poses short/poses.tum -o old.map").status, 0);
  const Outcome posed = run("map long --update old.map --poses long/poses.tum -o posed.map --json");
  ASSERT_EQ(posed.status, 0) << posed.out;
  EXPECT_GT(posed.json()["confirmed"], 10);
  EXPECT_GT(posed.json()["added"], 10);
  const Outcome found = run("map long --update old.map -o found.map --json");
  ASSERT_EQ(found.status, 0) << found.out;
  EXPECT_GT(
      share_found(read_landmark_map(scratch / "posed.map"), read_landmark_map(scratch / "found.map"), 0.2),
      0.9);
}

}  // namespace
}  // namespace waymark::test
