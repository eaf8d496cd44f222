#include <algorithm>
#include <set>

#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"

namespace waymark::simulation {
namespace {

SimulatorOptions swaying_rig() {
  SimulatorOptions options;
  options.town.origin = {455400, 5425700, 110};
  options.town.traffic = false;
  options.lidar.range_sigma = options.lidar.dropout = 0;
  options.lidar.mount = {1.2, 0.3, 1.8};
  options.lidar.mount_roll = 3.0;
  options.lidar.mount_pitch = 0.3;
  options.lidar.mount_yaw = -0.5;
  options.lidar.sway = 0.25;
  return options;
}

/// The point in the world, and its height above the bare ground.
std::pair<Vector3, double> placed(const Simulator& simulator, const Sweep& sweep, const ScanPoint& p) {
  const Vector3 world = simulator.pose_at(sweep.time + p.time) * Vector3(p.x, p.y, p.z);
  return {world, world.z() - simulator.ground_height(world.head<2>())};
}

TEST(SimulatedRig, SwaysAboutItsMounting) {
  SimulatorOptions options = swaying_rig();
  const Simulator swaying(options);
  options.lidar = {};
  const Simulator level(options);
  const Pose3 mounting = make_pose({1.2, 0.3, 1.8}, 3.0, 0.3, -0.5);
  EXPECT_TRUE(test::is_near(swaying.T_vehicle_sensor(), mounting, 1e-12, 1e-12));
  const double time = 0.75;  // a quarter of the period
  const Pose3 now = level.T_vehicle_sensor() * level.pose_at(time).inverse() * swaying.pose_at(time);
  EXPECT_LT((now.translation() - mounting.translation()).norm(), 1e-6);
  const Vector3 sway = roll_pitch_yaw(now.linear() * mounting.linear().transpose());
  EXPECT_LT((sway - Vector3(0.25, 0.25 * std::sin(0.618 * kPi / 2), 0)).norm(), 1e-9);
}

TEST(SimulatedRig, PointsLieOnWhatTheyHitInEitherPattern) {
  for (const ScanPattern pattern : {ScanPattern::spinning, ScanPattern::solid_state}) {
    SimulatorOptions options = swaying_rig();
    options.lidar.pattern = pattern;
    options.lidar.azimuth_step = 0.01;
    const Simulator simulator(options);
    const Sweep sweep = simulator.sweep(7);
    const std::vector<Object> objects = simulator.objects_at(sweep.time);
    std::size_t on_objects = 0;
    for (std::size_t i = 0; i < sweep.scan.size(); i += 7) {
      const auto [world, height] = placed(simulator, sweep, sweep.scan[i]);
      if (sweep.labels[i] == kGround) {
        ASSERT_TRUE(height > -0.01 && height < 0.14) << height;
        continue;
      }
      const Box& box = std::find_if(objects.begin(), objects.end(), [&](const Object& o) {
                         return o.id == sweep.labels[i];
                       })->box;
      ASSERT_LT(((box.T_world_box.inverse() * world).cwiseAbs() - box.size / 2).maxCoeff(),
                0.11);  // poles are sunk by 0.1
      ++on_objects;
    }
    EXPECT_GT(on_objects, 50U);
  }
}

TEST(SimulatedRig, SolidStateIsNarrowAndNeverRepeats) {
  SimulatorOptions options;
  options.speed = 0;
  options.lidar.pattern = ScanPattern::solid_state;
  const Simulator simulator(options);
  std::set<std::pair<long, long>> directions;  // to 0.1 mrad
  std::size_t points = 0;
  Vector2 widest = Vector2::Zero();
  for (std::size_t index = 0; index < 2; ++index) {
    const Scan scan = simulator.sweep(index).scan;
    EXPECT_FALSE(scan.fields.ring);
    points += scan.size();
    for (const ScanPoint& p : scan) {
      const Vector2 angles(std::atan2(p.y, p.x), std::atan2(p.z, std::hypot(p.x, p.y)));
      widest = widest.cwiseMax(angles.cwiseAbs());
      directions.emplace(std::lround(angles.x() * 1e4), std::lround(angles.y() * 1e4));
    }
  }
  EXPECT_LT((2 * widest - options.lidar.field_of_view).norm(), 0.01);
  EXPECT_GT(points, 20000U);
  EXPECT_GT(directions.size(), points * 99 / 100);
  EXPECT_THAT([&] { simulator.packets(0); }, test::FailsWith("only a spinning sensor"));
}

TEST(SimulatedRig, ImuAtRestReadsGravityBiasAndNoise) {
  SimulatorOptions options;
  options.speed = options.town.grade = 0;
  options.lidar.mount_pitch = 0.5;
  const auto samples = Simulator(options).imu(0, 10);
  ASSERT_EQ(samples.size(), 2000U);
  const Vector3 force = 9.81 * Vector3(-std::sin(0.5), 0, std::cos(0.5)) + options.imu.accelerometer_bias;
  double force_squares = 0, rate_squares = 0;
  for (const ImuSample& sample : samples) {
    force_squares += (sample.acceleration - force).squaredNorm();
    rate_squares += (sample.angular_rate - options.imu.gyro_bias).squaredNorm();
  }
  EXPECT_NEAR(std::sqrt(force_squares / 6000) / options.imu.accelerometer_sigma, 1, 0.03);
  EXPECT_NEAR(std::sqrt(rate_squares / 6000) / options.imu.gyro_sigma, 1, 0.03);
}

TEST(SimulatedRig, ImuIntegratesToTheTruePoses) {
  SimulatorOptions options = swaying_rig();
  const double step = 0.005;
  options.imu = {step, make_pose({0.3, -0.2, 0.1}, 1, 0, 2), Vector3::Zero(), 0, Vector3::Zero(), 0};
  const Simulator simulator(options);
  const auto truth = [&](double time) { return Pose3(simulator.pose_at(time) * options.imu.T_sensor_imu); };
  const auto samples = simulator.imu(1, 6 + step);
  Pose3 pose = truth(1);
  Vector3 velocity = (pose.translation() - truth(1 - step).translation()) / step;
  for (std::size_t i = 0; i + 1 < samples.size(); ++i) {
    velocity += (pose.linear() * samples[i].acceleration - Vector3(0, 0, 9.81)) * step;
    pose.translation() += velocity * step;
    pose.rotate(rotation_exp((samples[i].angular_rate + samples[i + 1].angular_rate) * step / 2));
  }
  EXPECT_TRUE(test::is_near(pose, truth(6), 1e-3, 1e-5));
}

TEST(SimulatedRig, OpenCountryHasReliefButNoLandmark) {
  SimulatorOptions options;
  options.town.open_country = true;
  options.town.traffic = false;
  options.lidar.azimuth_step = 0.02;
  const Simulator simulator(options);
  EXPECT_TRUE(simulator.poles().empty() && simulator.corners().empty() && simulator.objects_at(0).empty());
  const Sweep sweep = simulator.sweep(20);
  double highest = 0;
  for (const ScanPoint& p : sweep.scan) highest = std::max(highest, placed(simulator, sweep, p).second);
  EXPECT_GT(highest, 0.5);
  EXPECT_LT(highest, 0.85);
}

}  // namespace
}  // namespace waymark::simulation
