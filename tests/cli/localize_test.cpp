#include "cli/tool.hpp"

namespace waymark::test {
namespace {

TEST_F(Tool, LocalizesAndTracksInOnePassOnSurfacesAlone) {
  make_town_map();
  const LandmarkMap both = read_landmark_map(scratch / "town.map");
  write_landmark_map(scratch / "bare.map", LandmarkMap({}, both.frame(), both.surfaces()));
  const Trajectory truth = record("day", 1, 8, 1);
  const Outcome outcome = run(
      "localize day --map bare.map --truth day/poses.tum -o a.tum --tracks a.csv --json" + near(truth[0]));
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_EQ(outcome.json()["matched"], 8);
  EXPECT_LT(outcome.json()["max_error"].get<double>(), 0.03);

  ASSERT_EQ(run("track day --poses a.tum -o b.csv").status, 0);
  const std::string in_one_pass = contents_of(scratch / "a.csv"), in_two = contents_of(scratch / "b.csv");
  const auto rows = [](const std::string& text) {
    return static_cast<double>(std::count(text.begin(), text.end(), '\n'));
  };
  EXPECT_EQ(in_one_pass.substr(0, in_one_pass.find('\n')), in_two.substr(0, in_two.find('\n')));
  EXPECT_GT(rows(in_one_pass), 100.0);
  EXPECT_NEAR(rows(in_one_pass), rows(in_two), 0.05 * rows(in_two));

  const auto located = run("locate day/velodyne/5.bin --map bare.map --json" + near(truth[5])).json();
  ASSERT_EQ(located["accepted"], true);
  EXPECT_NEAR(located["x"].get<double>(), truth[5].T_world_sensor.translation().x(), 0.03);
  EXPECT_NEAR(located["yaw"].get<double>(), to_pose2(truth[5].T_world_sensor).yaw, 0.002);
}

}  // namespace
}  // namespace waymark::test
