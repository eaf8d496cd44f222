#include <waymark/tracking/super_frame.hpp>

#include "cli/tool.hpp"

namespace waymark::test {
namespace {

TEST_F(Tool, TrackWritesSuperFramesAndAnOccupancyMap) {
  const Trajectory poses = record("drive", 0, 11, 1);
  const std::string track = "track drive --poses drive/poses.tum -o tracks.csv";
  const Outcome outcome = run(track + " --super-frames objects.wmsf --json");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_EQ(outcome.json()["super_frames"], 3);
  const auto frames = decode_super_frames(contents_of(scratch / "objects.wmsf"));
  ASSERT_EQ(frames.size(), 3U);
  ASSERT_FALSE(frames[2].objects.empty());
  EXPECT_LT((frames[2].objects[0].box.centre - poses.back().T_world_sensor.translation()).norm(), 80.0);
#if WAYMARK_HAS_OCCUPANCY
  const Outcome mapped = run(track + " --occupancy street.bt");
  EXPECT_EQ(mapped.status, 0);
  EXPECT_EQ(mapped.err, "");
  EXPECT_THAT(contents_of(scratch / "street.bt"), HasSubstr("\n# origin 45"));
#else
  expect_refusal(track + " --occupancy street.bt", "built without OctoMap");
#endif
}

}  // namespace
}  // namespace waymark::test
