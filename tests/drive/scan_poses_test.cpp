#include <waymark/drive/scan_poses.hpp>

#include "support/matchers.hpp"
#include "support/scratch.hpp"

namespace waymark::test {
namespace {

TEST(ScanPoses, InterpolatesTimedPosesAndWarnsOfScansOutsideThem) {
  Trajectory line;
  for (const double time : {0.0, 1.0}) line.push_back({time, make_pose({10.0 * time, 0, 0}, 0, 0, 0)});
  ScanPoses poses(line);
  EXPECT_FALSE(poses.next(-1.0));
  EXPECT_THAT([&] { poses.finish(); }, FailsWith("where there is no scan"));
  const ScanMotion motion = poses.next(0.25).value_or(ScanMotion());
  EXPECT_NEAR(motion.T_world_sensor(0, 3), 2.5, 1e-12);
  EXPECT_NEAR(motion.twist.linear.x(), 10.0, 1e-9);
  EXPECT_THAT(poses.finish(), testing::Optional(testing::HasSubstr("1 scans outside")));
  EXPECT_THAT([] { const ScanPoses none{Trajectory()}; }, FailsWith("has no poses"));
}

TEST(ScanPoses, PairsKittiPosesWithScansInOrder) {
  const Scratch scratch;
  ScanPoses poses(scratch.write("poses.txt", "1 0 0 0 0 1 0 0 0 0 1 0\n1 0 0 2 0 1 0 0 0 0 1 0\n"),
                  scratch.folder());
  poses.next(100.0);
  EXPECT_THAT([&] { poses.finish(); }, FailsWith("has 2 poses for 1 scans"));
  EXPECT_NEAR(poses.next(100.5).value_or(ScanMotion()).twist.linear.x(), 4.0, 1e-9);
  EXPECT_FALSE(poses.finish());
}

}  // namespace
}  // namespace waymark::test
