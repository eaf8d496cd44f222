#include <waymark/mapping/anchors.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

TEST(Anchors, SpreadTheDriftBetweenThemAndHoldBeyond) {
  Trajectory slam;
  for (int i = 0; i <= 10; ++i) slam.push_back({1.0 * i, make_pose({10.0 * i, 0, 0}, 0, 0, 0)});
  const Trajectory poses = anchor_trajectory(
      slam, {{2.0, make_pose({500, 0, 0}, 0, 0, 0)}, {6.0, make_pose({500, 2, 0}, 0, 0, 0)}});
  ASSERT_EQ(poses.size(), slam.size());
  for (int i = 0; i <= 10; ++i) {
    const Vector3 expected(500.0 + 10.0 * i, std::clamp(0.5 * (i - 2), 0.0, 2.0), 0.0);
    EXPECT_TRUE(is_near(poses[i].T_world_sensor, make_pose(expected, 0, 0, 0), 1e-9, 1e-9)) << i;
  }
  EXPECT_THAT([&] { anchor_trajectory(slam, {}); }, FailsWith("no anchor"));
  EXPECT_THAT([&] { anchor_trajectory(slam, {{2.0}, {1.0}}); }, FailsWith("must be finite and rise"));
}

}  // namespace
}  // namespace waymark::test
