#include <gmock/gmock.h>

#include <waymark/core/error.hpp>

#include "ego/ride.hpp"

namespace waymark::test {
namespace {

TEST(EgoFilter, CovarianceIsHonestAlsoAfterAnOutage) {
  constexpr int kRuns = 40;
  for (const bool wheels : {false, true}) {
    Matrix<5, 2> nees = Matrix<5, 2>::Zero();
    for (int seed = 0; seed < kRuns; ++seed) {
      Ride ride(seed);
      for (const int outage : {0, 1}) {
        ride.drive(outage == 1 ? 15 : 40, outage == 0, wheels);
        for (int part = 0; part < 5; ++part) nees(part, outage) += ride.nees(3 * part) / kRuns;
      }
    }
    std::cout << "NEES, wheels " << wheels << ":\n" << nees.transpose() << '\n';
    EXPECT_LT(nees.maxCoeff(), 4.3);  // chi-squared at 99.9 %
    // The filter allows for slip and bumps, which this ride lacks.
    EXPECT_GT(nees.minCoeff(), wheels ? 0.5 : 1.0);
  }
}

TEST(EgoFilter, RecoversBiasesAndWheelScale) {
  Ride ride(1);
  ride.accelerometer_bias = {0.15, -0.1, 0.12};
  ride.gyro_bias = {0.003, -0.002, 0.003};
  ride.wheel_scale = 1.03;
  ride.drive(180);
  EXPECT_LT(ride.error().segment<3>(EgoState::kAccelerometerBias).norm(), 0.03);
  EXPECT_LT(ride.error().segment<3>(EgoState::kGyroBias).norm(), 5e-4);
  EXPECT_NEAR(ride.filter.state()->wheel_scale, 1.03, 0.003);
  ride.drive(10, false);
  EXPECT_NEAR(ride.filter.state()->since_fix, 10.0, 1e-6);
  EXPECT_LT(ride.miss(), 2.0);
}

TEST(EgoFilter, RejectsOutliersButGivesWayToALastingJump) {
  Ride ride(2);
  ride.drive(20);
  const Vector3 jump(40.0, -30.0, 0.0);
  const auto next_fix = [&](const Vector3& fault) {
    ride.drive(1, false);
    return ride.filter.add_gnss(ride.fix(fault));
  };
  for (int i = 0; i < 2; ++i) EXPECT_EQ(next_fix(jump), EgoUpdate::rejected);
  EXPECT_EQ(next_fix(Vector3::Zero()), EgoUpdate::used);
  EXPECT_LT(ride.miss(), 2.0);
  int rejected = 0;
  while (rejected < 10 && next_fix(jump) == EgoUpdate::rejected) ++rejected;
  EXPECT_THAT(rejected, testing::AnyOf(3, 4));
  for (int i = 0; i < 10; ++i) EXPECT_EQ(next_fix(jump), EgoUpdate::used);
  EXPECT_LT((ride.error().head<2>() + jump.head<2>()).norm(), 2.0);
  EXPECT_EQ(ride.filter.state()->recoveries, 1U);
}

TEST(EgoFilter, DoesNotBelieveDeadWheelsWhileFixesAgree) {
  Ride ride(3);
  ride.drive(20);
  ride.wheel_scale = 0.0;
  ride.drive(20);
  EXPECT_EQ(ride.filter.state()->recoveries, 0U);
  EXPECT_LT(ride.miss(), 3.0);
}

TEST(EgoFilter, FollowsLatePosesAndIgnoresGnssThatDisagrees) {
  Ride ride(4);
  ride.drive(5);
  const Matrix3 covariance = Vector3(0.02, 0.02, 0.002).cwiseAbs2().asDiagonal();
  for (int i = 0; i < 15; ++i) {
    ride.drive(1, false);
    const double seen_at = ride.time;
    const Pose2 seen = to_pose2(ride.T_world_sensor());
    for (int step = 0; step < 4; ++step) {
      ride.move();
      ride.filter.add_imu(ride.imu());
    }
    EXPECT_EQ(ride.filter.add_pose(seen_at, seen, covariance), EgoUpdate::used);
    EXPECT_EQ(ride.filter.add_gnss(ride.fix({20.0, 0.0, 0.0})), EgoUpdate::rejected);
  }
  const Pose3 before = ride.T_world_sensor();
  ride.move();
  const EgoPose pose = ride.filter.pose_at(ride.time).value();
  const Pose2 error = to_pose2(ride.T_world_sensor()).inverse() * to_pose2(pose.T_world_sensor);
  EXPECT_LT(error.translation().norm(), 0.04);
  EXPECT_LT(std::abs(error.yaw), 0.003);
  EXPECT_LT(pose.covariance(0, 0), 0.04 * 0.04);
  const Twist twist = twist_between(before, ride.T_world_sensor(), Ride::kStep);
  EXPECT_LT((pose.twist.linear - twist.linear).norm(), 0.2);
  EXPECT_LT((pose.twist.angular - twist.angular).norm(), 0.02);
}

TEST(EgoFilter, TakesVelocitiesAtTheirLeverArmsAndFixesWithoutHeight) {
  Ride ride(5);
  for (int i = 0; i < 30; ++i) {
    ride.drive(1, false, false);
    EXPECT_EQ(ride.filter.add_world_velocity(ride.time, ride.velocity_of(ride.options.antenna), 0.02),
              EgoUpdate::used);
    EXPECT_EQ(ride.filter.add_body_velocity(ride.time, Ride::twist(ride.time).linear, 0.02), EgoUpdate::used);
    EXPECT_EQ(ride.filter.add_gnss(ride.fix({0.0, 0.0, NAN})), EgoUpdate::used);
  }
  EXPECT_LT(ride.error().segment<3>(EgoState::kVelocity).norm(), 0.04);
  EXPECT_LT(ride.miss(), 0.6);
  EXPECT_GT(ride.filter.state()->covariance(2, 2), 3.5);  // nothing has told the height
}

TEST(EgoFilter, WidensOverAGapInTheImu) {
  Ride ride(6);
  ride.drive(20);
  for (int i = 0; i < 3 * Ride::kStepsPerSecond; ++i) ride.move();
  EXPECT_FALSE(ride.filter.pose_at(ride.time));
  EXPECT_EQ(ride.filter.add_gnss(ride.fix()), EgoUpdate::out_of_time);
  ride.filter.add_imu(ride.imu());
  for (int part = 0; part < 3; ++part) EXPECT_LT(ride.nees(3 * part), 16.0);
  ride.drive(10);
  EXPECT_LT(ride.miss(), 2.0);
}

TEST(EgoFilter, FollowsAnInsThroughABump) {
  EgoFilter filter;
  InsRecord record;
  record.acceleration.z() = 9.81;
  filter.start(record, {0.0, {5.0, 6.0, NAN}, 0.1});
  for (int i = 0; i < 10; ++i) {
    record.time = 0.1 * i;
    record.pitch = i == 9 ? 0.03 : 0.0;
    filter.add_ins(record);
  }
  const Pose3 pose = filter.pose_at(0.9).value().T_world_sensor;
  EXPECT_NEAR(roll_pitch_yaw(pose.linear()).y(), 0.03, 1e-3);
  EXPECT_LT((pose.translation() - Vector3(5.0, 6.0, 0.0)).norm(), 0.01);
}

TEST(EgoFilter, RefusesBadInputAndChangesNothing) {
  Ride ride(7);
  ride.drive(2);
  EgoFilter& filter = ride.filter;
  const EgoState before = filter.state().value();
  const auto refuses = [](const std::function<void()>& call, const char* cause) {
    EXPECT_THAT(call, testing::ThrowsMessage<Error>(testing::HasSubstr(cause)));
  };
  refuses([&] { filter.add_imu({1.0}); }, "times must rise");
  refuses([&] { filter.add_imu({NAN}); }, "not finite");
  refuses([&] { filter.add_imu({3.0, {NAN, 0.0, 0.0}}); }, "acceleration");
  refuses([&] { filter.add_imu({3.0, {0.0, 0.0, 16384.0}}); }, "too large");
  refuses([&] { filter.add_gnss(ride.fix()); }, "times must rise");
  refuses([&] { filter.add_gnss({2.1, {0.0, 0.0, INFINITY}, 1.0}); }, "not finite");
  refuses([&] { filter.add_wheel_speed(2.1, 1.0, 0.0); }, "sigma");
  refuses([&] { filter.add_pose(2.1, {}, -Matrix3::Identity()); }, "covariance");
  refuses([&] { filter.start({NAN}); }, "time");
  EgoFilterOptions options;
  options.gate = 0.0;
  refuses([&] { const EgoFilter other(options); }, "gate");
  EXPECT_EQ(filter.state()->covariance, before.covariance);
  EXPECT_EQ(filter.state()->T_world_imu.matrix(), before.T_world_imu.matrix());
  EXPECT_EQ(EgoFilter().add_gnss({}), EgoUpdate::not_started);
  EXPECT_FALSE(EgoFilter().state());
}

}  // namespace
}  // namespace waymark::test
