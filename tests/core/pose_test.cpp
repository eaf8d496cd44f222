#include <rapidcheck.h>

#include <waymark/core/detail/random.hpp>
#include <waymark/core/trajectory.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

Pose3 random_pose(detail::Random& random) {
  return make_pose({455400 + random.normal(9), 5425700 + random.normal(9), random.normal(9)},
                   random.uniform(-1, 1), random.uniform(-1, 1), random.uniform(-3, 3));
}

TEST(Pose, TwistsAndAnglesRoundTrip) {
  EXPECT_TRUE(rc::check([](std::uint64_t seed) {
    detail::Random random(seed);
    const Pose3 a = random_pose(random);
    const Pose3 b = random_pose(random);
    RC_ASSERT(static_cast<bool>(is_near(a * integrate(twist_between(a, b, 0.3), 0.3), b, 1e-6, 1e-9)));
    const Vector3 angles = roll_pitch_yaw(a.linear());
    RC_ASSERT(
        static_cast<bool>(is_near(make_pose(a.translation(), angles[0], angles[1], angles[2]), a, 0, 1e-9)));
  }));
}

TEST(Pose, PlanarAlgebraAgreesWithSpatial) {
  const Pose2 a{3, -2, 2.5};
  const Pose2 b{-1, 7, 1.9};
  EXPECT_TRUE(is_near(to_pose3(a.inverse() * b), to_pose3(a).inverse() * to_pose3(b), 1e-12, 1e-12));
}

TEST(Trajectory, FollowsACircleBetweenPoses) {
  const Twist twist{{10, 0, 0}, {0, 0, 0.5}};
  Trajectory circle;
  for (const double time : {0.0, 1.0, 2.0}) circle.push_back({time, integrate(twist, time)});
  const Pose2 expected{20 * std::sin(0.65), 20 * (1 - std::cos(0.65)), 0.65};
  EXPECT_TRUE(is_near(to_pose2(*circle.pose_at(1.3)), expected, 1e-9, 1e-9));
  EXPECT_NEAR(circle.twist_at(0.0).linear.x(), 10, 1e-9);
  EXPECT_NEAR(circle.twist_at(2.0).angular.z(), 0.5, 1e-9);
  EXPECT_FALSE(circle.pose_at(2.1));
  EXPECT_THAT([&] { circle.push_back({2.0}); }, FailsWith("must rise"));
}

}  // namespace
}  // namespace waymark::test
