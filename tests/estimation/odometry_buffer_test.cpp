#include <waymark/estimation/detail/motion.hpp>
#include <waymark/estimation/detail/odometry_buffer.hpp>

#include "support/matchers.hpp"

namespace waymark::detail {
namespace {

using test::is_near;

/// 10 m/s on a circle, measured 2 % slow and with a bias of 0.01 rad/s.
OdometryBuffer circle_odometry(double gap_from = 0.0, double gap_to = 0.0) {
  OdometryBuffer buffer;
  for (int i = 0; i <= 500; ++i) {
    const double time = 0.01 * i;
    if (time <= gap_from || time >= gap_to) buffer.add({time, 10.0 / 1.02, 0.21});
  }
  return buffer;
}

const OdometryModel kCircleModel{
    OdometryParameters(1.02, 0.01, 1.2, 0.3), -0.4, 0.03, 0.003, 0.25, std::nullopt};

TEST(OdometryBuffer, FollowsASensorOffTheAxleRoundACircleBothWays) {
  const Pose2 mount{1.2, -0.4, 0.3};
  const Pose2 arc{50.0 * std::sin(0.6), 50.0 * (1.0 - std::cos(0.6)), 0.6};
  const Pose2 expected = mount.inverse() * arc * mount;
  EXPECT_TRUE(is_near(circle_odometry().integrate(1.0, 4.0, kCircleModel).T_from_to, expected, 1e-4, 1e-9));
  EXPECT_TRUE(
      is_near(circle_odometry().integrate(4.0, 1.0, kCircleModel).T_from_to, expected.inverse(), 1e-4, 1e-9));
}

TEST(OdometryBuffer, KnowsHowTheMotionDependsOnTheCalibration) {
  const OdometryBuffer buffer = circle_odometry();
  const PlanarMotion motion = buffer.integrate(1.0, 3.0, kCircleModel);
  for (int i = 0; i < 4; ++i) {
    OdometryModel nudged = kCircleModel;
    nudged.calibration[i] += 1e-7;
    const Vector3 slope = difference(buffer.integrate(1.0, 3.0, nudged).T_from_to, motion.T_from_to) / 1e-7;
    EXPECT_LT((slope - motion.calibration_jacobian.col(i)).norm(), 1e-4) << i;
  }
}

TEST(OdometryBuffer, BridgesAGapAndSaysThatItIsUnsure) {
  const PlanarMotion measured = circle_odometry().integrate(1.0, 4.0, kCircleModel);
  const PlanarMotion bridged = circle_odometry(1.5, 3.5).integrate(1.0, 4.0, kCircleModel);
  EXPECT_TRUE(is_near(bridged.T_from_to, measured.T_from_to, 1e-6, 1e-9));
  EXPECT_LT(measured.covariance.trace(), 0.1);
  EXPECT_GT(bridged.covariance.trace(), 2.0);
}

TEST(OdometryBuffer, KnowsWhichTimesTheWheelsCover) {
  const OdometryBuffer buffer = circle_odometry(2.0, 2.5);
  EXPECT_TRUE(buffer.covers(0.0, 2.0, {}));
  EXPECT_TRUE(buffer.covers(2.5, 5.0, {}));
  EXPECT_FALSE(buffer.covers(1.0, 3.0, {}));
  EXPECT_FALSE(buffer.covers(-0.1, 1.0, {}));
  EXPECT_FALSE(buffer.covers(4.0, 5.1, {}));
  OdometryModel slow;
  slow.max_gap = 0.6;
  EXPECT_TRUE(buffer.covers(1.0, 3.0, slow));
}

TEST(OdometryBuffer, ChainsMeasuredStepsAndHoldsTheLast) {
  const Pose2 step{4.0, 0.3, 0.1};
  const Matrix3 covariance = Vector3(4e-4, 1e-4, 1e-10).asDiagonal();
  OdometryBuffer buffer;
  ASSERT_TRUE(buffer.add(0.0, 0.4, step, covariance));
  ASSERT_TRUE(buffer.add(0.4, 0.8, {1.0, 0.0, 0.0}, covariance));
  ASSERT_TRUE(buffer.add(0.4, 0.8, step, covariance));  // replaces the one before
  EXPECT_LT((buffer.integrate(0.4, 0.8, kCircleModel).covariance - covariance).norm(), 1e-8);
  EXPECT_TRUE(is_near(buffer.integrate(0.0, 0.8, kCircleModel).T_from_to, step * step, 1e-4, 1e-9));
  EXPECT_TRUE(is_near(buffer.integrate(0.4, 0.0, kCircleModel).T_from_to, step.inverse(), 1e-4, 1e-9));
  const PlanarMotion held = buffer.integrate(0.8, 1.2, kCircleModel);
  EXPECT_TRUE(is_near(held.T_from_to, step, 1e-4, 1e-9));
  EXPECT_GT(held.covariance(0, 0), 0.05);
}

TEST(OdometryBuffer, UsesStepsOnlyWhereTheWheelsAreSilent) {
  OdometryBuffer buffer = circle_odometry(2.0, 3.0);
  buffer.add(0.0, 5.0, {5.0, 0.0, 0.0}, Matrix3::Identity());
  EXPECT_TRUE(is_near(buffer.integrate(1.0, 2.0, kCircleModel).T_from_to,
                      circle_odometry().integrate(1.0, 2.0, kCircleModel).T_from_to, 1e-9, 1e-9));
  EXPECT_TRUE(is_near(buffer.integrate(2.0, 3.0, kCircleModel).T_from_to, Pose2{1.0, 0.0, 0.0}, 1e-9, 1e-9));
}

TEST(OdometryBuffer, IgnoresBadSamplesButFollowsAClockThatStepsBack) {
  using Added = OdometryBuffer::Added;
  OdometryBuffer buffer = circle_odometry();
  EXPECT_EQ(buffer.add({NAN, 1.0, 0.0}), Added::no);
  EXPECT_EQ(buffer.add({6.0, 1e30, 0.0}), Added::no);
  EXPECT_EQ(buffer.add({6.0, 1.0, NAN}), Added::no);
  for (int i = 0; i < 4; ++i) EXPECT_EQ(buffer.add({1.0 + 0.01 * i, 3.0, 0.0}), Added::no);
  EXPECT_EQ(buffer.add({1.04, 3.0, 0.0}), Added::after_clock_step);
  EXPECT_EQ(buffer.add({1.24, 3.0, 0.0}), Added::yes);
  EXPECT_NEAR(buffer.integrate(1.1, 1.2, {}).T_from_to.x, 0.3, 1e-9);
}

}  // namespace
}  // namespace waymark::detail
