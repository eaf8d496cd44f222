#include <waymark/estimation/detail/odometry_log.hpp>

#include "support/matchers.hpp"

namespace waymark::detail {
namespace {

using test::is_near;

/// 10 m/s on a circle, measured 2 % slow and with a bias of 0.01 rad/s.
OdometryLog circle_log(double gap_from = 0.0, double gap_to = 0.0) {
  OdometryLog log;
  for (int i = 0; i <= 500; ++i) {
    const double time = 0.01 * i;
    if (time <= gap_from || time >= gap_to) log.add({time, 10.0 / 1.02, 0.21});
  }
  return log;
}

const MotionModel kCircleModel{Calibration(1.02, 0.01, 1.2, 0.3), -0.4, 0.03, 0.003, std::nullopt};

TEST(OdometryLog, FollowsASensorOffTheAxleRoundACircleBothWays) {
  const Pose2 mount{1.2, -0.4, 0.3};
  const Pose2 arc{50.0 * std::sin(0.6), 50.0 * (1.0 - std::cos(0.6)), 0.6};
  const Pose2 expected = mount.inverse() * arc * mount;
  EXPECT_TRUE(is_near(circle_log().motion(1.0, 4.0, kCircleModel).T_from_to, expected, 1e-4, 1e-9));
  EXPECT_TRUE(is_near(circle_log().motion(4.0, 1.0, kCircleModel).T_from_to, expected.inverse(), 1e-4, 1e-9));
}

TEST(OdometryLog, KnowsHowTheMotionDependsOnTheCalibration) {
  const OdometryLog log = circle_log();
  const Motion motion = log.motion(1.0, 3.0, kCircleModel);
  for (int i = 0; i < 4; ++i) {
    MotionModel nudged = kCircleModel;
    nudged.calibration[i] += 1e-7;
    const Vector3 slope = difference(log.motion(1.0, 3.0, nudged).T_from_to, motion.T_from_to) / 1e-7;
    EXPECT_LT((slope - motion.by_calibration.col(i)).norm(), 1e-4) << i;
  }
}

TEST(OdometryLog, BridgesAGapAndSaysThatItIsUnsure) {
  const Motion measured = circle_log().motion(1.0, 4.0, kCircleModel);
  const Motion bridged = circle_log(1.5, 3.5).motion(1.0, 4.0, kCircleModel);
  EXPECT_TRUE(is_near(bridged.T_from_to, measured.T_from_to, 1e-6, 1e-9));
  EXPECT_LT(measured.covariance.trace(), 0.1);
  EXPECT_GT(bridged.covariance.trace(), 2.0);
}

TEST(OdometryLog, ChainsMeasuredStepsAndHoldsTheLast) {
  const Pose2 step{4.0, 0.3, 0.1};
  const Matrix3 covariance = Vector3(4e-4, 1e-4, 1e-10).asDiagonal();
  OdometryLog log;
  ASSERT_TRUE(log.add(0.0, 0.4, step, covariance));
  ASSERT_TRUE(log.add(0.4, 0.8, {1.0, 0.0, 0.0}, covariance));
  ASSERT_TRUE(log.add(0.4, 0.8, step, covariance));  // replaces the one before
  EXPECT_LT((log.motion(0.4, 0.8, kCircleModel).covariance - covariance).norm(), 1e-8);
  EXPECT_TRUE(is_near(log.motion(0.0, 0.8, kCircleModel).T_from_to, step * step, 1e-4, 1e-9));
  EXPECT_TRUE(is_near(log.motion(0.4, 0.0, kCircleModel).T_from_to, step.inverse(), 1e-4, 1e-9));
  const Motion held = log.motion(0.8, 1.2, kCircleModel);
  EXPECT_TRUE(is_near(held.T_from_to, step, 1e-4, 1e-9));
  EXPECT_GT(held.covariance(0, 0), 0.05);
}

TEST(OdometryLog, UsesStepsOnlyWhereTheWheelsAreSilent) {
  OdometryLog log = circle_log(2.0, 3.0);
  log.add(0.0, 5.0, {5.0, 0.0, 0.0}, Matrix3::Identity());
  EXPECT_TRUE(is_near(log.motion(1.0, 2.0, kCircleModel).T_from_to,
                      circle_log().motion(1.0, 2.0, kCircleModel).T_from_to, 1e-9, 1e-9));
  EXPECT_TRUE(is_near(log.motion(2.0, 3.0, kCircleModel).T_from_to, Pose2{1.0, 0.0, 0.0}, 1e-9, 1e-9));
}

TEST(OdometryLog, IgnoresBadSamplesButFollowsAClockThatStepsBack) {
  using Added = OdometryLog::Added;
  OdometryLog log = circle_log();
  EXPECT_EQ(log.add({NAN, 1.0, 0.0}), Added::no);
  EXPECT_EQ(log.add({6.0, 1e30, 0.0}), Added::no);
  EXPECT_EQ(log.add({6.0, 1.0, NAN}), Added::no);
  for (int i = 0; i < 4; ++i) EXPECT_EQ(log.add({1.0 + 0.01 * i, 3.0, 0.0}), Added::no);
  EXPECT_EQ(log.add({1.04, 3.0, 0.0}), Added::after_clock_step);
  EXPECT_EQ(log.add({1.24, 3.0, 0.0}), Added::yes);
  EXPECT_NEAR(log.motion(1.1, 1.2, {}).T_from_to.x, 0.3, 1e-9);
}

}  // namespace
}  // namespace waymark::detail
