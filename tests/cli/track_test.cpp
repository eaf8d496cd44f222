#include <algorithm>
#include <array>

#include "cli/tool.hpp"

namespace waymark::test {
namespace {

using TrackRow = std::array<double, 17>;

std::vector<TrackRow> track_rows(std::string text) {
  EXPECT_THAT(text, testing::StartsWith("frame,time,id,x,y,z,yaw,vx,vy,length,width,height,confidence,moving,"
                                        "sensor_x,sensor_y,sensor_z\n"));
  std::replace(text.begin(), text.end(), ',', ' ');
  std::istringstream numbers(text.substr(text.find('\n')));
  std::vector<TrackRow> rows;
  for (TrackRow row{};; rows.push_back(row)) {
    for (double& value : row) numbers >> value;
    if (!numbers) return rows;
  }
}

TEST_F(Tool, TrackWritesRowsThatLaterScansDoNotChange) {
  const Trajectory truth = record("day", 0, 8, 1);
  const Outcome outcome = run("track day --poses day/poses.tum -o a.csv --json");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_EQ(outcome.json()["scans"], 8);
  const std::vector<TrackRow> rows = track_rows(contents_of(scratch / "a.csv"));
  ASSERT_GT(rows.size(), 20U);
  EXPECT_EQ(outcome.json()["rows"], rows.size());
  for (const TrackRow& row : rows) {
    const StampedPose& pose = truth[static_cast<std::size_t>(row[0])];
    EXPECT_NEAR(row[1], pose.time, 1e-6);
    const Vector3 seen(row[14], row[15], row[16]);
    ASSERT_LT((pose.T_world_sensor * seen - Vector3(row[3], row[4], row[5])).norm(), 0.01);
  }

  EXPECT_EQ(run("track day -o b.csv --json").json()["pose_source"], "lidar");
  record("short", 0, 5, 1);
  const std::string early = run("track short -o -").out;
  EXPECT_FALSE(track_rows(early).empty());
  EXPECT_THAT(contents_of(scratch / "b.csv"), testing::StartsWith(early));
}

TEST_F(Tool, TrackAssociatesAsItIsTold) {
  record("day", 0, 5, 1);
  const std::string command = "track day --poses day/poses.tum";
  const std::string by_default = run(command + " -o -").out;
  const std::string published = run(command + " -o - --association histogram").out;
  EXPECT_EQ(run(command + " -o - --association global").out, by_default);
  EXPECT_FALSE(track_rows(published).empty());
  EXPECT_NE(published, by_default);
  expect_refusal(command + " -o a.csv --association nearest", "global, histogram");
}

TEST_F(Tool, TrackKeepsTheOldFileWhenItFails) {
  record("day", 0, 3, 1);
  scratch.write("out/a.csv", "old");
  scratch.write("other.tum", "100 0 0 0 0 0 0 1\n101 1 0 0 0 0 0 1\n");
  expect_refusal("track day --poses other.tum -o out/a.csv", "where there is no scan");
  scratch.write("day/velodyne/2.bin", "cut");
  expect_refusal("track day --poses day/poses.tum -o out/a.csv", "2.bin");
  for (const char* name : {"blank/0.bin", "blank/1.bin"}) scratch.write(name, bytes_of({5, 0, 0, 0}));
  EXPECT_EQ(run("track blank -o out/a.csv").status, 1);
  EXPECT_EQ(contents_of(scratch / "out/a.csv"), "old");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(scratch / "out"), {}), 1);
}

TEST_F(Tool, TrackTakesPosesFromOxtsWhereItHasRecords) {
  const std::string stamps = "2011-09-26 13:00:00.0\n2011-09-26 13:00:00.1\n";
  scratch.write("raw/oxts/timestamps.txt", stamps);
  scratch.write("raw/velodyne_points/timestamps.txt", stamps + "2011-09-26 13:00:05.0\n");
  for (const std::string name : {"0", "1"}) {
    scratch.write("raw/oxts/data/" + name + ".txt",
                  "49 8 110 0 0 1 0 0 0 0 0 0 0 9.81 0 0 9.81 0 0 0 0 0 0 0.1 0.02 4 9 4 4 0\n");
  }
  for (const std::string name : {"0", "1", "2"})
    scratch.write("raw/velodyne_points/data/" + name + ".bin", bytes_of({5, 0, 0, 0}));
  EXPECT_THAT(run("track raw -o a.csv").err, HasSubstr("calib_imu_to_velo.txt is missing"));
  scratch.write("raw/calib_imu_to_velo.txt", "R: 1 0 0 0 1 0 0 0 1\nT: -0.8 0.3 -0.8\n");
  const Outcome outcome = run("track raw -o a.csv --json");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_EQ(outcome.json()["pose_source"], "ins");
  EXPECT_EQ(outcome.json()["scans_used"], 2);
  EXPECT_THAT(outcome.err, HasSubstr("1 scans have no OXTS record"));
}

}  // namespace
}  // namespace waymark::test
