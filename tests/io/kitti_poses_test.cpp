#include <waymark/io/trajectory_file.hpp>

#include "support/matchers.hpp"
#include "support/scratch.hpp"

namespace waymark::test {
namespace {

TEST(KittiPoses, ReadBackInOrderOrWithGivenTimes) {
  const Scratch scratch;
  const auto path = scratch / "a.txt";
  Trajectory poses;
  poses.push_back({5.0, Pose3::Identity()});
  poses.push_back({6.0, make_pose({455400.123, 5425700.456, 7.0}, 0.1, -0.2, 3.0)});
  write_trajectory(path, poses, TrajectoryFormat::kitti);
  EXPECT_TRUE(is_near(read_poses(path).at(1), poses[1].T_world_sensor, 1e-6, 1e-8));
  EXPECT_EQ(read_trajectory(path, {2.0, 2.5})[1].time, 2.5);
  EXPECT_THAT([&] { read_trajectory(path); }, FailsWith("have no times"));
  EXPECT_THAT([&] { read_trajectory(path, {2.0}); }, FailsWith("has 2 poses for 1 times"));
}

TEST(KittiPoses, AreRowsOfTheMatrix) {
  const Scratch scratch;
  EXPECT_TRUE(is_near(read_poses(scratch.write("a.txt", "0 -1 0 1 1 0 0 2 0 0 1 3")).at(0),
                      make_pose({1, 2, 3}, 0, 0, std::acos(0.0)), 0, 1e-12));
  EXPECT_THAT([&] { read_poses(scratch.write("a.txt", "1 0 0 0 1 0 0 0 1 5 6 7")); },
              FailsWith("no rotation"));
}

}  // namespace
}  // namespace waymark::test
