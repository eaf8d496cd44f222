#include <waymark/core/detail/random.hpp>
#include <waymark/filter/deskew.hpp>
#include <waymark/filter/transform.hpp>
#include <waymark/registration/lidar_odometry.hpp>
#include <waymark/simulation/simulator.hpp>

#include "support/heap.hpp"
#include "support/matchers.hpp"

namespace waymark::test {
namespace {

simulation::Simulator odometry_town(double speed, std::uint64_t seed = 1, bool distorted = true) {
  simulation::SimulatorOptions options;
  options.lidar.distorted = distorted;
  options.seed = seed;
  options.speed = speed;
  options.town.length = 2000.0;
  options.lidar.azimuth_step = to_radians(0.4);
  return simulation::Simulator(options);
}

/// Six seconds at 10 m/s.
const std::vector<simulation::Sweep>& odometry_sweeps() {
  static const auto sweeps = [] {
    const simulation::Simulator town = odometry_town(10.0);
    std::vector<simulation::Sweep> out(60);
    for (std::size_t i = 0; i < out.size(); ++i) out[i] = town.sweep(i);
    return out;
  }();
  return sweeps;
}

Pose3 true_step(std::size_t from, std::size_t to) {
  return odometry_sweeps()[from].T_world_sensor.inverse() * odometry_sweeps()[to].T_world_sensor;
}

/// Adds the sweeps from `first` to `last`, and returns the last result.
LidarOdometryResult drive_through(LidarOdometry& odometry, std::size_t first, std::size_t last) {
  LidarOdometryResult result;
  for (std::size_t i = first; i <= last; ++i)
    result = odometry.add_scan(odometry_sweeps()[i].time, odometry_sweeps()[i].scan);
  return result;
}

/// The view from `x` in a tunnel whose first 10 m have ribs.
Scan ribbed_tunnel(double x, detail::Random& random) {
  Scan scan;
  const auto add = [&](double along, double y, double z) {
    if (std::abs(along - x) > 20.0) return;
    scan.points.push_back({static_cast<float>(along - x + random.normal(0.01)),
                           static_cast<float>(y + random.normal(0.01)),
                           static_cast<float>(z + random.normal(0.01))});
  };
  for (int i = 0; i < 3000; ++i) {
    for (const double side : {-1.0, 1.0}) {
      add(x + random.uniform(-20, 20), 4.6 * side, random.uniform(-2.4, 2.4));
      add(x + random.uniform(-20, 20), random.uniform(-4.6, 4.6), 2.4 * side);
    }
    add(i % 2 == 0 ? 2.5 : 9.5, random.uniform(1.5, 4.6) * (i % 4 < 2 ? 1 : -1), random.uniform(-2.4, 2.4));
  }
  return scan;
}

TEST(LidarOdometry, FollowsADriveWithinItsCovariance) {
  LidarOdometry odometry;
  LidarOdometryResult result = drive_through(odometry, 0, 0);
  EXPECT_EQ(result.status, LidarOdometryStatus::started);
  double squared_sigmas = 0.0;
  for (std::size_t i = 1; i < 60; ++i) {
    result = drive_through(odometry, i, i);
    ASSERT_TRUE(result.tracking() && !result.used_hough && result.free_count == 0) << i;
    const Pose3 truth = true_step(i - 1, i);
    Vector6 error;
    error << result.T_previous_sensor.translation() - truth.translation(),
        rotation_log(result.T_previous_sensor.linear() * truth.linear().transpose());
    squared_sigmas += error.dot(result.covariance.inverse() * error) / 59.0;
  }
  EXPECT_TRUE(is_near(result.T_world_sensor, true_step(0, 59), 0.1, to_radians(0.15)));
  EXPECT_LT(squared_sigmas, 6.0);
  EXPECT_LT(result.covariance.diagonal().head<3>().maxCoeff(), 0.02 * 0.02);
}

TEST(LidarOdometry, StartsAtMotorwaySpeedWhereverTheSweepsTimeLies) {
  const simulation::Simulator town = odometry_town(30.0);
  for (const float offset : {0.0F, 0.05F, -0.05F}) {
    LidarOdometry odometry;
    for (std::size_t i = 0; i < 12; ++i) {
      simulation::Sweep sweep = town.sweep(i);
      const double time = sweep.time - offset;
      for (ScanPoint& point : sweep.scan) point.time += offset;
      const LidarOdometryResult& result = odometry.add_scan(time, sweep.scan);
      if (i == 0) continue;
      EXPECT_TRUE(
          is_near(result.T_world_sensor, town.pose_at(-offset).inverse() * town.pose_at(time), 0.1, 0.004))
          << offset << ' ' << i;
      EXPECT_LT((result.twist.linear - town.twist_at(time).linear).norm(), 0.6) << offset << ' ' << i;
      deskew(sweep.scan, result.twist, sweep.scan);
      EXPECT_EQ(odometry.deskewed()[100].x, sweep.scan[100].x);
      const CloudPoint thin = odometry.thinned()[0];
      EXPECT_TRUE(std::any_of(sweep.scan.begin(), sweep.scan.end(), [&](const ScanPoint& p) {
        return std::hypot(p.x - thin.x, p.y - thin.y, p.z - thin.z) < 0.2;
      }));
    }
  }
}

TEST(LidarOdometry, SurvivesDroppedAndEmptyScans) {
  Scan invalid;
  invalid.points.assign(500, {NAN, 0.0F, INFINITY});
  LidarOdometry odometry;
  EXPECT_EQ(odometry.add_scan(-0.1, Scan()).status, LidarOdometryStatus::coasting);
  const double measured = drive_through(odometry, 0, 9).covariance(0, 0);
  for (std::size_t i = 10; i < 15; ++i) {
    const LidarOdometryResult& result =
        odometry.add_scan(odometry_sweeps()[i].time, i == 10 ? Scan() : invalid);
    EXPECT_EQ(result.status, LidarOdometryStatus::coasting);
    EXPECT_EQ(result.dropped_points, i == 10 ? 0U : 500U);
    EXPECT_GT(result.covariance(0, 0), 10.0 * measured);
    EXPECT_TRUE(is_near(result.T_world_sensor, true_step(0, i), 0.5, 0.05));
  }
  EXPECT_TRUE(drive_through(odometry, 15, 19).tracking());
  EXPECT_TRUE(is_near(drive_through(odometry, 39, 45).T_world_sensor, true_step(0, 45), 0.15, 0.004));
}

TEST(LidarOdometry, DoesNotDriftAtRestInTraffic) {
  const simulation::Simulator town = odometry_town(0.0);
  LidarOdometry odometry;
  for (std::size_t i = 0; i < 200; i += 4) {
    const simulation::Sweep sweep = town.sweep(i);
    const Pose3 truth = town.pose_at(0.0).inverse() * sweep.T_world_sensor;
    EXPECT_TRUE(is_near(odometry.add_scan(sweep.time, sweep.scan).T_world_sensor, truth, 0.015, 0.001)) << i;
  }
}

TEST(LidarOdometry, KeepsItsSpeedInATunnelAndSaysSo) {
  detail::Random random(1);
  LidarOdometry odometry;
  LidarOdometryResult result;
  for (int i = 0; i <= 60; ++i) result = odometry.add_scan(0.1 * i, ribbed_tunnel(i, random));
  EXPECT_TRUE(result.tracking());
  EXPECT_EQ(result.free_count, 1);
  EXPECT_NEAR(result.twist.linear.x(), 10.0, 0.2);
  EXPECT_LT(result.T_world_sensor.translation().tail<2>().norm(), 0.05);
  EXPECT_GT(result.covariance(0, 0), 0.01);
  EXPECT_LT(result.covariance(1, 1), 1e-4);
}

TEST(LidarOdometry, FindsItselfAfterAJumpAtAnyHeading) {
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    const simulation::Simulator town = odometry_town(10.0, seed, false);
    const Pose3 turn = to_pose3({0.0, 0.0, 0.8 * static_cast<double>(seed - 1)});
    LidarOdometry odometry;
    for (int i = 0; i < 10; ++i) odometry.add_scan(0.1 * i, town.sweep_from(town.pose_at(0.1 * i)).scan);
    double there = 0.9;
    const double direction = seed % 3 == 0 ? -1.0 : 1.0;
    while ((town.pose_at(there).translation() - town.pose_at(0.9).translation()).norm() < 24.8)
      there += 0.01 * direction;
    for (int i = 0; i < 4; ++i) {
      const Pose3 pose = town.pose_at(there + 0.1 * i) * turn;
      const LidarOdometryResult& result = odometry.add_scan(1.0 + 0.1 * i, town.sweep_from(pose).scan);
      EXPECT_TRUE(result.tracking() && (i > 0 || result.used_hough)) << seed << ' ' << i;
      EXPECT_TRUE(is_near(result.T_world_sensor, town.pose_at(0.0).inverse() * pose, 0.15, 0.006))
          << seed << ' ' << i;
      EXPECT_LT(result.twist.linear.norm(), 15.0);
    }
  }
}

/// After a blackout, with four packets in ten lost. The first two trials end in a street that looks like the
/// last one seen, and the others in a true jump whose height is poorly held.
TEST(LidarOdometry, TracksAfterABlackoutOnlyWhereItIsAndWithinItsCovariance) {
  int found = 0;
  for (const std::uint64_t trial : {172, 310, 358, 68, 76}) {
    detail::Random random(trial + 1);
    simulation::SimulatorOptions options;
    options.seed = 1 + trial % 7;
    options.town.length = 1000;
    options.lidar.azimuth_step = to_radians(0.3);
    const simulation::Simulator town(options);
    LidarOdometry odometry;
    std::size_t index = random.below(900);
    Pose3 T_world_town = Pose3::Identity();
    for (const std::size_t end = index + 6; index < end; ++index) {
      const simulation::Sweep sweep = town.sweep(index);
      T_world_town =
          odometry.add_scan(sweep.time, sweep.scan).T_world_sensor * sweep.T_world_sensor.inverse();
    }
    index += 10 + random.below(trial % 4 == 0 ? 200 : 80);
    for (const std::size_t end = index + 2; index < end; ++index) {
      const simulation::Sweep sweep = town.sweep(index);
      Scan rest{{}, sweep.scan.fields};
      bool kept = true;
      for (std::size_t i = 0; i < sweep.scan.size(); ++i) {
        if (i % 256 == 0) kept = random.uniform() > 0.4;
        if (kept) rest.points.push_back(sweep.scan[i]);
      }
      const LidarOdometryResult& result = odometry.add_scan(sweep.time, rest);
      if (!result.tracking()) continue;
      ++found;
      const Vector3 error =
          result.T_world_sensor.translation() - T_world_town * sweep.T_world_sensor.translation();
      EXPECT_LT(error.norm(), 0.5) << trial;
      EXPECT_LT(std::abs(error.z()), 5.0 * std::sqrt(result.covariance(2, 2))) << trial;
      break;
    }
  }
  EXPECT_GE(found, 2);
}

TEST(LidarOdometry, IgnoresAStrayScanAndStartsAfreshInAnotherTown) {
  const simulation::Simulator other = odometry_town(10.0, 7);
  LidarOdometry odometry;
  drive_through(odometry, 0, 9);
  EXPECT_EQ(odometry.add_scan(1.0, other.sweep(300).scan).status, LidarOdometryStatus::coasting);
  EXPECT_TRUE(is_near(drive_through(odometry, 11, 19).T_world_sensor, true_step(0, 19), 0.05, 0.003));

  const auto add = [&](std::size_t i) {
    return odometry.add_scan(0.1 * static_cast<double>(i), other.sweep(300 + i).scan);
  };
  EXPECT_EQ(add(20).status, LidarOdometryStatus::coasting);
  EXPECT_EQ(add(21).status, LidarOdometryStatus::coasting);
  const LidarOdometryResult restart = add(22);
  EXPECT_EQ(restart.status, LidarOdometryStatus::restarted);
  for (std::size_t i = 23; i < 30; ++i) EXPECT_TRUE(add(i).tracking());
  EXPECT_TRUE(is_near(restart.T_world_sensor.inverse() * add(30).T_world_sensor,
                      other.pose_at(32.2).inverse() * other.pose_at(33.0), 0.05, 0.003));
}

TEST(LidarOdometry, FollowsASensorAtAnyMountingAndThroughAJump) {
  for (const Vector3& angles : {Vector3(0.1, 0.7, 0.0), Vector3(kPi, 0.3, 1.0), Vector3(1.6, 0.0, kPi)}) {
    const Pose3 mount = make_pose(Vector3::Zero(), angles.x(), angles.y(), angles.z());
    LidarOdometry odometry;
    for (const std::size_t i : {0, 1, 2, 3, 4, 20}) {
      const simulation::Sweep& sweep = odometry_sweeps()[i];
      const LidarOdometryResult& result =
          odometry.add_scan(sweep.time, transform(sweep.scan, mount.inverse()));
      EXPECT_EQ(result.tracking(), i > 0);
      EXPECT_TRUE(is_near(result.T_world_sensor, mount.inverse() * true_step(0, i) * mount, 0.1, 0.005)) << i;
      EXPECT_GT(((sweep.T_world_sensor * mount).linear() * result.up).z(), std::cos(to_radians(2.0)));
    }
  }
}

TEST(LidarOdometry, FollowsASensorThatIsSwungAbout) {
  const simulation::Simulator town = odometry_town(1.0, 1, false);
  LidarOdometryOptions options;
  options.up = town.pose_at(0.0).linear().row(2) * 9.81;
  LidarOdometry odometry(options);
  for (int i = 0; i < 6; ++i) {
    const Pose3 swing =
        make_pose(Vector3::Zero(), 0.4 * std::sin(2.0 * i), 0.3 * std::sin(4.0 * i), 0.4 * i * i);
    const Cloud scan = transform(town.sweep_from(town.pose_at(1.5 * i)).scan, swing.inverse());
    const LidarOdometryResult& result = odometry.add_scan(1.5 * i, scan);
    EXPECT_TRUE(is_near(result.T_world_sensor, town.pose_at(0.0).inverse() * town.pose_at(1.5 * i) * swing,
                        0.05, 0.004))
        << i;
    EXPECT_GT(((town.pose_at(1.5 * i) * swing).linear() * result.up).z(), std::cos(0.005));
  }
  options.up = Vector3::Zero();
  EXPECT_THAT([&] { return LidarOdometry(options); }, FailsWith("up direction"));
}

TEST(LidarOdometry, TakesAGuessAlongATunnelOnlyIfItWasRightBefore) {
  for (const bool honest : {true, false}) {
    detail::Random random(1);
    LidarOdometry odometry;
    double x = -1.0, found = 0.0;
    for (int i = 0; i <= 45; ++i) {
      const double step = honest && i > 35 ? 0.5 : 1.0;  // It brakes where the walls do not show that.
      x += step;
      const Pose3 guess = to_pose3({honest ? step : 1.6, 0.0, 0.0});
      found = odometry.add_scan(0.1 * i, ribbed_tunnel(x, random), guess).T_world_sensor(0, 3);
    }
    EXPECT_NEAR(found, x, 0.4) << honest;
  }
}

TEST(LidarOdometry, IsNotHarmedByAWrongGuessAndCoastsOnARightOne) {
  detail::Random random(1);
  LidarOdometry odometry;
  const auto add = [&](std::size_t i, const Pose3& guess) {
    return odometry.add_scan(odometry_sweeps()[i].time, odometry_sweeps()[i].scan, guess).T_world_sensor;
  };
  for (std::size_t i = 0; i < 8; ++i) {
    const Pose3 wrong = to_pose3({random.normal(3.0), random.normal(1.0), random.normal(0.5)});
    EXPECT_TRUE(is_near(add(i, wrong), true_step(0, i), 0.05, 0.003)) << i;
  }
  EXPECT_THAT([&] { add(8, to_pose3({NAN, 0.0, 0.0})); }, FailsWith("guess"));
  add(8, true_step(7, 8));
  const Pose3 swerve = to_pose3({0.7, 0.1, 0.2});
  EXPECT_TRUE(is_near(odometry.add_scan(0.9, Scan(), swerve).T_previous_sensor, swerve, 0.02, 0.01));
}

TEST(LidarOdometry, GoesOnAfterBeingMoved) {
  static_assert(std::is_nothrow_move_constructible_v<LidarOdometry> &&
                std::is_nothrow_move_assignable_v<LidarOdometry> && sizeof(LidarOdometry) < 50000);
  LidarOdometry plain, moved;
  const Pose3 expected = drive_through(plain, 0, 5).T_world_sensor;
  {
    LidarOdometry first;
    drive_through(first, 0, 2);
    moved = std::move(first);
  }
  EXPECT_EQ(drive_through(moved, 3, 5).T_world_sensor.matrix(), expected.matrix());
}

TEST(LidarOdometry, StopsAllocating) {
  LidarOdometry odometry;
  drive_through(odometry, 0, 39);
  const std::size_t before = allocated_bytes;
  drive_through(odometry, 40, 59);
  EXPECT_EQ(allocated_bytes, before);
}

TEST(LidarOdometry, GivesTheSameBitsAfterBadInputAndOnTwoThreads) {
  LidarOdometry plain;
  const Pose3 expected = drive_through(plain, 0, 12).T_world_sensor;
  LidarOdometryOptions options;
  options.threads = 2;
  LidarOdometry odometry(options);
  drive_through(odometry, 30, 32);
  odometry.reset();
  drive_through(odometry, 0, 5);
  Scan late = odometry_sweeps()[6].scan;
  EXPECT_THAT([&] { odometry.add_scan(0.3, late); }, FailsWith("time must increase"));
  EXPECT_THAT([&] { odometry.add_scan(0.5, late); }, FailsWith("time must increase"));
  EXPECT_THAT([&] { odometry.add_scan(NAN, late); }, FailsWith("time"));
  late[5000].time = 1e9F;
  EXPECT_THAT([&] { odometry.add_scan(0.6, late); }, FailsWith("point times"));
  EXPECT_EQ(drive_through(odometry, 6, 12).T_world_sensor.matrix(), expected.matrix());
  EXPECT_THAT([] { LidarOdometry(LidarOdometryOptions{0.0}); }, FailsWith("voxel_size"));
  options.sweep_duration = 100.0;
  EXPECT_THAT([&] { return LidarOdometry(options); }, FailsWith("sweep_duration"));
}

}  // namespace
}  // namespace waymark::test
