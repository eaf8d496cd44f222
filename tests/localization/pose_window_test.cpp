#include <gtest/gtest.h>

#include "localization/synthetic_ride.hpp"
#include "support/heap.hpp"

namespace waymark::test::pose_window {
namespace {

using detail::PoseWindow;
using detail::PoseWindowOptions;

double shift_sigma(const Matrix6& covariance) { return std::sqrt(covariance.topLeftCorner<3, 3>().trace()); }

/// Of `motion` over the coming scan.
Vector6 motion_error(const SyntheticRide& ride, double from, double to) {
  const Pose3 exact = ride.sensor(ride.time + from).inverse() * ride.sensor(ride.time + to);
  const Pose3 missing = make_pose({1e3, 0.0, 0.0}, 1.0, 0.0, 0.0);
  return SyntheticRide::error_of(ride.window.motion(ride.time + from, ride.time + to).value_or(missing),
                                 exact);
}

TEST(PoseWindow, IsConsistentWithAnySourcesAndCorrelatedMapErrors) {
  for (int sources = 0; sources < 4; ++sources) {
    SCOPED_TRACE(sources);
    SyntheticRide ride;
    ride.imu = (sources & 1) != 0;
    ride.wheels = (sources & 2) != 0;
    ride.map_correlation = 0.9;
    const auto errors = ride.run(20.0);
    EXPECT_LT(errors.mean_shift, 0.02);
    EXPECT_GT(errors.nees, 3.0);
    EXPECT_LT(errors.nees, 7.5);
    for (int i = 0; i < 6; ++i) {
      EXPECT_GT(std::sqrt(ride.window.covariance()(i, i)), 0.95 * ride.map_sigmas[i]);
      EXPECT_LT(std::sqrt(ride.window.covariance()(i, i)), 1.3 * ride.map_sigmas[i]);
    }
    const auto& rejections = ride.window.rejections();
    EXPECT_LE(rejections.gyro + rejections.accelerometer + rejections.wheel_speed + rejections.wheel_yaw_rate,
              3U);
    EXPECT_LE(rejections.predictions, 1U);
  }
}

TEST(PoseWindow, TheSizeOfTheWindowHardlyChangesTheNewestPose) {
  const auto final_error = [](int size) {
    PoseWindowOptions options;
    options.window_size = size;
    SyntheticRide ride;
    ride.window = PoseWindow(options);
    ride.imu = ride.wheels = true;
    ride.run(3.0);
    return ride.error();
  };
  EXPECT_LT((final_error(1) - final_error(8)).norm(), 3e-4);
}

TEST(PoseWindow, LearnsBiasesAndScaleWithAnImuElsewhere) {
  SyntheticRide ride;
  PoseWindowOptions options;
  options.T_sensor_imu = ride.T_sensor_imu = make_pose({-0.8, 0.3, -1.0}, kPi, 0.2, 1.5);
  ride.window = PoseWindow(options);
  ride.imu = ride.wheels = true;
  ride.run(30.0);
  EXPECT_LT((ride.window.imu_bias().gyro - ride.gyro_bias).norm(), 8e-4);
  EXPECT_LT((ride.window.imu_bias().accelerometer - ride.accelerometer_bias).norm(), 0.04);
  EXPECT_NEAR(ride.window.wheel_scale(), ride.wheel_scale, 2e-3);
  EXPECT_NEAR(ride.window.wheel_gyro_bias(), ride.wheel_bias, 1.5e-3);
  EXPECT_LE(ride.window.rejections().accelerometer, 2U);
  EXPECT_LT((ride.window.gravity_up(ride.time).value_or(Vector3::Zero()) - ride.up()).norm(), 5e-3);

  const Twist exact = twist_between(ride.sensor(ride.time - 1e-3), ride.sensor(ride.time + 1e-3), 2e-3);
  EXPECT_LT((ride.window.twist().linear - exact.linear).norm(), 0.04);
  EXPECT_LT((ride.window.twist().angular - exact.angular).norm(), 0.015);
}

TEST(PoseWindow, LearnsAnyMountingAlsoInReverse) {
  const std::array<Vector3, 4> mountings{
      {{0.0, -0.2, kPi}, {kPi, 0.3, 0.0}, {1.5, 0.2, 1.6}, {0.0, 1.5, 0.0}}};
  double speed = 8.0;
  for (const Vector3& angles : mountings) {
    SCOPED_TRACE(angles.transpose());
    SyntheticRide ride;
    ride.T_vehicle_sensor = make_pose({1.5, -0.4, 1.7}, angles.x(), angles.y(), angles.z());
    ride.speed = speed = -speed;
    ride.wheels = true;
    ride.scan();
    EXPECT_FALSE(ride.window.motion(0.0, 0.1));
    EXPECT_FALSE(ride.window.T_vehicle_sensor());
    EXPECT_LT(ride.run(12.0).worst_shift, 0.035);
    const Vector6 error = SyntheticRide::error_of(ride.window.T_vehicle_sensor().value_or(Pose3::Identity()),
                                                  ride.T_vehicle_sensor);
    EXPECT_LT(error.head<2>().norm(), 0.2);
    EXPECT_LT(error.tail<2>().norm(), 5e-3);
    EXPECT_LT(std::abs(error[3]), 0.04);
    EXPECT_LT(motion_error(ride, 0.0, 0.1).norm(), 0.03);
  }
}

TEST(PoseWindow, StandingStillLeavesTheCalibrationAlone) {
  SyntheticRide ride;
  PoseWindowOptions options;
  options.T_vehicle_sensor = ride.T_vehicle_sensor;
  ride.window = PoseWindow(options);
  ride.speed = 0.0;
  ride.wheels = true;
  ride.spoil_wheels = [&](OdometrySample& sample) { sample.speed += ride.random.normal(0.05); };
  ride.run(40.0);
  const Pose3 mounting = ride.window.T_vehicle_sensor().value_or(Pose3::Identity());
  EXPECT_LT(SyntheticRide::error_of(mounting, ride.T_vehicle_sensor).norm(), 0.02);
  EXPECT_NEAR(ride.window.wheel_scale(), 1.0, 0.01);
}

TEST(PoseWindow, AWrongMountingIsCountedAndLeavesThePoseAlone) {
  PoseWindowOptions options;
  options.T_vehicle_sensor = make_pose(Vector3::Zero(), 0.0, 0.0, 0.5 * kPi);
  SyntheticRide ride;
  ride.window = PoseWindow(options);
  ride.wheels = true;
  EXPECT_LT(ride.run(3.0).worst_shift, 0.035);
  EXPECT_GE(ride.window.rejections().mounting, 28U);
  EXPECT_FALSE(ride.window.motion(ride.time, ride.time + 0.1));
}

TEST(PoseWindow, GivenAMountingOrAGyroMotionWorksAtOnce) {
  SyntheticRide car;
  PoseWindowOptions options;
  options.T_vehicle_sensor = car.T_vehicle_sensor = make_pose({1.0, 0.0, 2.0}, 0.0, -0.2, kPi);
  car.window = PoseWindow(options);
  car.wheels = true;
  car.scan();
  EXPECT_LT(motion_error(car, 0.0, 0.1).norm(), 0.06);

  SyntheticRide swing;
  swing.imu = true;
  swing.sway = 0.3;
  swing.T_vehicle_sensor = make_pose(Vector3::Zero(), kPi, 0.0, 0.0);
  swing.scan();
  EXPECT_LT(motion_error(swing, 0.0, 0.1).tail<3>().norm(), 1.5e-3);
  EXPECT_LT((swing.window.gravity_up(0.0).value_or(Vector3::Zero()) - swing.up()).norm(), 0.15);
  swing.run(3.0);
  EXPECT_LT(motion_error(swing, 0.05, 0.1).norm(), 5e-3);
  EXPECT_LT(motion_error(swing, 0.05, -0.3).norm(), 0.015);
  EXPECT_FALSE(swing.window.motion(swing.time, swing.time + 1.0));
}

TEST(PoseWindow, WheelsOrAnImuCarryThePoseThroughATunnel) {
  for (const bool by_wheels : {true, false}) {
    SCOPED_TRACE(by_wheels);
    SyntheticRide ride;
    ride.wheels = by_wheels;
    ride.imu = !by_wheels;
    ride.run(10.0);
    ride.tunnel = true;
    ride.map = false;
    const auto errors = ride.run(6.0);
    EXPECT_LT(errors.worst_shift, by_wheels ? 0.35 : 0.7);
    EXPECT_LT(errors.nees, 15.0);
    EXPECT_LT(shift_sigma(ride.window.covariance()), 0.6);
    ride.map = true;
    EXPECT_LT(ride.run(1.0).worst_shift, 0.7);
    ride.tunnel = false;
    EXPECT_LT(ride.run(1.0).worst_shift, 0.035);
  }
}

TEST(PoseWindow, WheelsAloneKeepTheVehicleUpright) {
  SyntheticRide ride;
  ride.wheels = true;
  ride.run(8.0);
  ride.lidar = ride.map = false;
  const auto errors = ride.run(3.0);
  EXPECT_LT(errors.worst_turn, 0.05);
  EXPECT_LT(errors.worst_shift, 0.7);
  EXPECT_LT(errors.nees, 9.0);
  EXPECT_LT(shift_sigma(ride.window.covariance()), 2.5);
}

TEST(PoseWindow, WithNoSourceTheCovarianceGrowsWithTheError) {
  SyntheticRide ride;
  ride.run(3.0);
  ride.lidar = ride.map = false;
  const auto errors = ride.run(3.0);
  EXPECT_GT(errors.worst_shift, 1.0);
  EXPECT_LT(errors.nees, 6.0);
  EXPECT_LT(shift_sigma(ride.window.covariance()), 40.0);
  ride.map = true;
  EXPECT_LT(ride.run(2.0).worst_shift, 0.04);
}

TEST(PoseWindow, LyingWheelsAreCountedAndNeverDragThePose) {
  for (const double factor : {3.6, 0.0, -1.0, 1.3}) {
    SCOPED_TRACE(factor);
    SyntheticRide ride;
    ride.wheels = true;
    ride.run(4.0);
    const double scale = ride.window.wheel_scale();
    ride.spoil_wheels = [&](OdometrySample& sample) { sample.speed *= factor; };
    ride.map = false;
    EXPECT_LT(ride.run(3.0).worst_shift, 0.12);
    EXPECT_GE(ride.window.rejections().wheel_speed, 28U);
    EXPECT_LT(motion_error(ride, 0.0, 0.1).norm(), 0.05);
    ride.tunnel = true;
    EXPECT_LT(ride.run(1.0).nees, 15.0);
    ride.tunnel = false;
    ride.map = true;
    ride.spoil_wheels = nullptr;
    EXPECT_NEAR(ride.window.wheel_scale(), scale, 2e-3);
    ride.run(15.0);
    ride.map = ride.lidar = false;
    EXPECT_LT(ride.run(2.0).worst_shift, 0.6) << "they are trusted again";
  }
}

TEST(PoseWindow, WheelsInAnotherUnitFromTheStartShowInTheRatio) {
  SyntheticRide ride;
  ride.wheels = true;
  ride.wheel_scale = 1.0 / 3.6;
  EXPECT_LT(ride.run(4.0).worst_shift, 0.035);
  EXPECT_NEAR(ride.window.wheel_speed_ratio().value_or(0.0), 3.6, 0.05);
  EXPECT_GE(ride.window.rejections().wheel_speed, 35U);
  EXPECT_LT(motion_error(ride, 0.0, 0.1).norm(), 0.05);
}

TEST(PoseWindow, AnImuInOtherUnitsOrAxesIsSetAside) {
  const std::array<std::function<void(ImuSample&)>, 3> faults{
      [](ImuSample& sample) { sample.angular_rate *= to_degrees(1.0); },
      [](ImuSample& sample) { sample.acceleration /= 9.81; },
      [](ImuSample& sample) { sample.angular_rate.z() *= -1.0; }};
  for (const auto& fault : faults) {
    SyntheticRide ride;
    ride.imu = true;
    ride.spoil_imu = fault;
    const auto errors = ride.run(5.0);
    EXPECT_LT(errors.worst_shift, 0.035);
    EXPECT_LT(errors.worst_turn, 1.5e-3);
    EXPECT_GE(ride.window.rejections().gyro + ride.window.rejections().accelerometer, 35U);
    EXPECT_TRUE(!ride.window.motion(ride.time, ride.time + 0.1) ||
                motion_error(ride, 0.0, 0.1).norm() < 0.05);
  }
}

TEST(PoseWindow, FollowsTheMapAtOnceAfterAWrongStep) {
  for (const double size : {0.1, 1.0, 8.0}) {
    for (const bool aided : {false, true}) {
      SCOPED_TRACE(size + aided * 100);
      SyntheticRide ride;
      ride.imu = ride.wheels = aided;
      ride.run(3.0);
      ride.spoil_step = [&](detail::LidarStep& step) {
        step.T_previous_sensor =
            step.T_previous_sensor * make_pose({size, 0.0, 0.0}, 0.0, 0.02 * size, 0.1 * size);
      };
      EXPECT_LT(ride.run(0.1).worst_shift, 0.035);
      EXPECT_EQ(ride.window.rejections().predictions, 1U);
      ride.spoil_step = nullptr;
      EXPECT_LT(ride.error().tail<3>().norm(), 1.5e-3);
      EXPECT_TRUE(!aided || motion_error(ride, 0.0, 0.1).norm() < 0.1);
      EXPECT_LT(ride.run(2.0).worst_shift, 0.035);
      EXPECT_TRUE(!aided || motion_error(ride, 0.0, 0.1).norm() < 0.03);
    }
  }
}

TEST(PoseWindow, FollowsASwingingSensorAtAnyScanRate) {
  for (const double period : {0.05, 0.5, 2.0}) {
    for (const bool aided : {false, true}) {
      SCOPED_TRACE(period + aided * 100);
      SyntheticRide ride;
      ride.speed = 1.4;
      ride.sway = 0.6;
      ride.sway_rate = 4.0;
      ride.period = period;
      ride.imu = ride.wheels = aided;
      const auto errors = ride.run(std::min(80.0 * period, 24.0));
      EXPECT_LT(errors.worst_shift, 0.035);
      EXPECT_LT(errors.worst_turn, 1.6e-3);
      EXPECT_LT(errors.nees, 6.0);
    }
  }
}

TEST(PoseWindow, GravityDoesNotBendThePoseInATiltedMap) {
  SyntheticRide ride;
  ride.imu = true;
  ride.map_tilt = 0.2;
  ride.map = false;
  ride.run(2.0);
  EXPECT_LT((ride.window.pose().linear() * ride.up() - Vector3::UnitZ()).norm(), 5e-3);
  ride.map = true;
  EXPECT_LT(ride.run(5.0).worst_turn, 1.5e-3);
  ride.map = false;
  EXPECT_LT(ride.run(5.0).worst_turn, 4e-3);
  EXPECT_LE(ride.window.rejections().accelerometer, 1U);
}

TEST(PoseWindow, AnchoringKeepsTheVelocityAndForgetsThePlace) {
  SyntheticRide ride;
  ride.imu = true;
  ride.run(4.0);
  const Twist before = ride.window.twist();
  const Pose3 elsewhere = make_pose({-5e5, 3e6, 0.0}, 0.4, 0.1, -2.5);
  ride.window.release();
  EXPECT_FALSE(ride.window.anchored());
  ride.window.anchor(elsewhere);
  EXPECT_LT(SyntheticRide::error_of(ride.window.pose(), elsewhere).norm(), 1e-9);
  EXPECT_GT(shift_sigma(ride.window.covariance()), 10.0);
  EXPECT_LT((ride.window.twist().linear - before.linear).norm(), 1e-9);

  ride.window.add_pose(elsewhere, 1e6 * Matrix6::Identity());
  ride.map = ride.lidar = false;
  const Pose3 start = ride.sensor(ride.time);
  ride.run(1.0);
  const Pose3 expected = elsewhere * start.inverse() * ride.sensor(ride.time);
  EXPECT_LT(SyntheticRide::error_of(ride.window.pose(), expected).norm(), 0.08);
  EXPECT_LT(shift_sigma(ride.window.covariance()), 0.1);
}

TEST(PoseWindow, PlanarMatchesLeaveTheTiltToUpAndTheHeightOpen) {
  SyntheticRide ride;
  ride.map = false;
  ride.before_solve = [&] {
    const Pose3 level = to_pose3(to_pose2(ride.truth(ride.time)));
    Vector6 information;
    information << 2500.0, 2500.0, 0.0, 0.0, 0.0, 1e6;
    ride.window.add_pose(level, information.asDiagonal());
  };
  ride.run(10.0);
  EXPECT_LT(ride.error().head<2>().norm(), 0.02);
  EXPECT_LT(ride.error().tail<3>().norm(), 6e-3);
  EXPECT_GT(std::sqrt(ride.window.covariance()(2, 2)), 5.0);
  EXPECT_LT(std::sqrt(ride.window.covariance()(0, 0)), 0.03);
}

TEST(PoseWindow, FixesAndFactorsHoldThePoseAndWildOnesAreCounted) {
  for (const bool as_factor : {false, true}) {
    SCOPED_TRACE(as_factor);
    PoseWindowOptions options;
    options.antenna = {-1.0, 0.5, 0.0};
    SyntheticRide ride;
    ride.window = PoseWindow(options);
    ride.map = false;
    ride.scan();
    ride.window.anchor(ride.truth(0.0) * make_pose({4.0, -3.0, 0.0}, 0.0, 0.0, 0.2));
    int count = 0;
    ride.before_solve = [&] {
      const double then = ride.time - 0.04;
      GnssFix fix{then, ride.truth(then) * options.antenna, 0.1};
      fix.position += Vector3(ride.random.normal(0.1), ride.random.normal(0.1), NAN);
      if (++count % 10 == 0) fix.position.x() += 30.0;
      EXPECT_TRUE(as_factor ? ride.window.add_factor(then, detail::erase_factor(GnssFactor(fix, {-1.0, 0.5})))
                            : ride.window.add_gnss(fix));
    };
    ride.run(6.0);
    EXPECT_LT(ride.error().head<2>().norm(), 0.08);
    EXPECT_EQ(as_factor ? ride.window.rejections().factors : ride.window.rejections().gnss, 6U);
    EXPECT_GT(std::sqrt(ride.window.covariance()(0, 0)), 0.08);
  }
}

TEST(PoseWindow, FixesDoNothingUntilItIsAnchored) {
  PoseWindow window;
  window.advance(0.0, std::nullopt, Vector3::UnitZ());
  EXPECT_TRUE(window.add_gnss({0.0, {0.001, 0.0, 0.0}, 1e-3}));
  window.solve();
  EXPECT_EQ(window.pose().translation().norm(), 0.0);
}

TEST(PoseWindow, PoseAtCarriesOnByWhatThereIs) {
  const std::array<double, 3> bounds{0.03, 0.01, 0.03};
  for (std::size_t source = 0; source < 3; ++source) {
    SCOPED_TRACE(source);
    SyntheticRide ride;
    EXPECT_FALSE(ride.window.pose_at(0.0));
    ride.imu = source == 1;
    ride.wheels = source == 2;
    ride.run(5.0);
    for (const double ahead : {0.08, -0.08}) {
      const auto then =
          ride.window.pose_at(ride.time + ahead).value_or(std::pair(Pose3::Identity(), Matrix6::Zero()));
      const Vector6 error = SyntheticRide::error_of(then.first, ride.truth(ride.time + ahead));
      EXPECT_LT((error - ride.error()).norm(), bounds[source]);
      EXPECT_LT(SyntheticRide::nees_of(error, then.second), 12.0);
      EXPECT_GT(shift_sigma(then.second), shift_sigma(ride.window.covariance()) * 0.99);
    }
    EXPECT_FALSE(ride.window.pose_at(ride.time + 11.0));
  }
}

TEST(PoseWindow, SourcesMayStopAndReturn) {
  SyntheticRide ride;
  for (int phase = 1; phase < 12; ++phase) {
    ride.imu = (phase & 1) != 0;
    ride.wheels = (phase & 2) != 0;
    ride.lidar = (phase & 4) == 0;
    EXPECT_LT(ride.run(1.0).worst_shift, 0.04) << phase;
  }
  EXPECT_LE(ride.window.rejections().gyro + ride.window.rejections().wheel_speed, 2U);
}

TEST(PoseWindow, RefusesBadInputAndSurvivesOddInput) {
  PoseWindowOptions options;
  options.T_sensor_imu.linear() *= 2.0;
  EXPECT_THROW(PoseWindow{options}, Error);
  EXPECT_THROW(PoseWindow{PoseWindowOptions{0}}, Error);

  PoseWindow window;
  EXPECT_TRUE(window.add_odometry({1.0, 3.0, 0.0}));
  EXPECT_FALSE(window.add_odometry({0.9, 3.0, 0.0}));
  EXPECT_FALSE(window.add_odometry({1.1, NAN, 0.0}));
  EXPECT_FALSE(window.add_imu({1.0, {0.0, 0.0, 16384.0}, Vector3::Zero()}));
  EXPECT_FALSE(window.add_imu({NAN, Vector3::Zero(), Vector3::Zero()}));
  EXPECT_FALSE(window.add_gnss({1.0, Vector3::Zero(), 0.0}));
  EXPECT_TRUE(window.add_gnss({1.0, Vector3::Zero(), 1.0}));
  EXPECT_FALSE(window.add_gnss({0.5, Vector3::Zero(), 1.0}));
  EXPECT_FALSE(window.add_factor(1.0, {}));
  EXPECT_TRUE(
      window.add_factor(1.0, [](const Pose2& /*pose*/) -> Vector6 { return Vector6::Constant(NAN); }));

  const Pose3 place = make_pose({5e5, 5e6, 0.0}, 0.0, 0.0, 1.0);
  for (const double time : {1.0, 1.0 + 1e-9, 1.1, 1e6, 1e6 + 0.1}) {
    window.advance(time, detail::LidarStep{Pose3::Identity(), Matrix6::Constant(NAN)},
                   Vector3::Constant(NAN));
    window.add_pose(place, 1e4 * Matrix6::Identity());
    window.add_pose(Pose3::Identity(), Matrix6::Zero());
    window.solve();
    EXPECT_LT(SyntheticRide::error_of(window.pose(), place).norm(), 1e-3) << time;
    EXPECT_LT(shift_sigma(window.covariance()), 0.025) << time;
  }
  EXPECT_THROW(window.advance(5.0, std::nullopt, Vector3::UnitZ()), Error);
  window.reset();
  window.advance(5.0, std::nullopt, -Vector3::UnitZ());
  EXPECT_NEAR(window.pose()(2, 2), -1.0, 1e-9);
}

TEST(PoseWindow, StopsAllocatingOnceWarm) {
  SyntheticRide ride;
  ride.imu = ride.wheels = true;
  ride.period = 0.5;
  ride.run(25.0);
  const std::size_t before = allocated_bytes;
  ride.run(25.0);
  EXPECT_EQ(allocated_bytes, before);
}

}  // namespace
}  // namespace waymark::test::pose_window
