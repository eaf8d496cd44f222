#include <algorithm>
#include <set>

#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"

namespace waymark::simulation {
namespace {

using test::FailsWith;

/// Whether two boxes overlap, seen from above: no side of either separates them.
bool footprints_overlap(const Box& a, const Box& b) {
  const Vector3 between = a.T_world_box.translation() - b.T_world_box.translation();
  if (between.norm() > a.size.norm() + b.size.norm()) return false;
  for (const Box* owner : {&a, &b}) {
    for (int side = 0; side < 2; ++side) {
      const Vector2 axis = owner->T_world_box.linear().col(side).head<2>().normalized();
      const auto reach = [&](const Box& box) {
        return (to_pose2(box.T_world_box).rotation().transpose() * axis).cwiseAbs().dot(box.size.head<2>()) /
               2;
      };
      if (std::abs(axis.dot(between.head<2>())) > reach(a) + reach(b)) return false;
    }
  }
  return true;
}

TEST(Simulator, TheRoadIsALoopOfTheGivenLengthWithSlopes) {
  for (const double length : {250.0, 2000.0, 20000.0}) {
    SimulatorOptions options;
    options.town.length = length;
    const Simulator simulator(options);
    double travelled = 0, tilt = 0;
    Pose3 pose = simulator.pose_at(0);
    for (std::size_t i = 1; i <= simulator.sweeps_per_lap(); ++i) {
      const Pose3 next = simulator.pose_at(0.1 * i);
      travelled += (next.translation() - pose.translation()).norm();
      tilt = std::max(tilt, std::acos(next.linear()(2, 2)));
      pose = next;
    }
    EXPECT_NEAR(travelled, length + 2 * kPi * 1.5,
                3 + length * 1e-3);  // the lane runs outside the centre line
    EXPECT_LT((pose.translation() - simulator.pose_at(0).translation()).norm(), 1.4);
    EXPECT_THAT(tilt, testing::AllOf(testing::Gt(0.03), testing::Le(0.05)));
  }
}

TEST(Simulator, NothingMeetsTheVehicleAndHousesStandApart) {
  for (std::uint32_t seed = 0; seed < 16; ++seed) {
    SimulatorOptions options;
    options.seed = seed;
    options.pass = seed % 2;
    options.town.length = 250 + 50 * seed;
    const Simulator simulator(options);
    for (double time = 0; time < 60; time += 0.25) {
      const Box vehicle{simulator.pose_at(time) * make_pose({1.3, 0, -1}, 0, 0, 0), {4.5, 1.8, 1.5}};
      for (const Object& object : simulator.objects_at(time)) {
        if (object.kind == ObjectKind::tree) continue;  // the crown may overhang
        ASSERT_FALSE(footprints_overlap(vehicle, object.box)) << "seed " << seed << ", object " << object.id;
      }
    }
    const std::vector<Object> objects = simulator.objects_at(0);
    for (const Object& a : objects) {
      for (const Object& b : objects) {
        if (a.id >= b.id || a.kind != ObjectKind::house || b.kind != ObjectKind::house) continue;
        EXPECT_FALSE(footprints_overlap(a.box, b.box)) << "seed " << seed;
      }
    }
  }
}

TEST(Simulator, OdometryWithoutItsErrorsRetracesTheDrive) {
  SimulatorOptions options;
  options.town.grade = 0;
  options.town.origin = {455400, 5425700, 110};
  options.lidar.mount = {1.5, -0.4, 1.9};
  options.lidar.mount_yaw = 0.3;
  options.odometry.speed_sigma = options.odometry.yaw_rate_sigma = 0;
  const Simulator simulator(options);
  const Pose3 T_sensor_vehicle = simulator.T_vehicle_sensor().inverse();
  Pose3 pose = simulator.pose_at(-0.005) * T_sensor_vehicle;
  for (const OdometrySample& sample : simulator.odometry(0, 30)) {
    pose = pose * integrate({{sample.speed / options.odometry.scale, 0, 0},
                             {0, 0, sample.yaw_rate - options.odometry.gyro_bias}},
                            0.01);
  }
  EXPECT_TRUE(test::is_near(pose, simulator.pose_at(29.995) * T_sensor_vehicle, 0.02, 1e-4));
  EXPECT_TRUE(test::is_near(simulator.pose_at(3.95) * integrate(simulator.twist_at(4), 0.1),
                            simulator.pose_at(4.05), 1e-3, 1e-4));
}

TEST(Simulator, AdjoiningSpansOfOdometryFitTogether) {
  const Simulator simulator;
  const std::vector<OdometrySample> whole = simulator.odometry(0, 10);
  ASSERT_EQ(whole.size(), 1000U);
  for (int i = 0; i < 100; ++i) {
    const std::vector<OdometrySample> part = simulator.odometry(i * 0.1, i * 0.1 + 0.1);
    ASSERT_EQ(part.size(), 10U);
    ASSERT_EQ(part[0].speed, whole[10 * i].speed);
  }
}

TEST(Simulator, GnssIsAsNoisyAsItSays) {
  const Simulator simulator;
  double squares = 0;
  for (const GnssFix& fix : simulator.gnss(0, 2000)) {
    squares +=
        ((fix.position - simulator.pose_at(fix.time).translation()).head<2>() / fix.sigma).squaredNorm();
  }
  EXPECT_NEAR(squares / 2000, 2, 0.15);
}

TEST(Simulator, ASecondPassChangesCarsSomePolesAndTheLine) {
  SimulatorOptions options;
  options.town.length = 3000;
  const Simulator first(options);
  options.pass = 1;
  const Simulator second(options);
  EXPECT_NEAR(1.0 * second.poles().size() / first.poles().size(), 0.9, 0.04);
  for (const Pole& pole : second.poles()) {
    EXPECT_TRUE(std::any_of(first.poles().begin(), first.poles().end(), [&](const Pole& old) {
      return old.object == pole.object && old.position == pole.position;
    }));
  }
  EXPECT_EQ(first.corners().back().position, second.corners().back().position);
  EXPECT_GT(std::abs((first.pose_at(0).inverse() * second.pose_at(0)).translation().y()), 0.1);
  std::multiset<double> parked;
  for (const Simulator* pass : {&first, &second}) {
    for (const Object& object : pass->objects_at(0)) {
      if (object.kind == ObjectKind::parked_car) parked.insert(object.box.T_world_box.translation().x());
    }
  }
  EXPECT_GT(parked.size(), 500U);
  EXPECT_EQ(std::adjacent_find(parked.begin(), parked.end()), parked.end());
}

TEST(Simulator, APolelessStretchKeepsItsCorners) {
  SimulatorOptions options;
  options.town.poleless_start = 500;  // it runs across the end of the loop
  options.town.poleless_length = 200;
  const Simulator simulator(options);
  const auto count_near = [&](const auto& items) {
    return std::count_if(items.begin(), items.end(),
                         [](const auto& item) { return item.position.norm() < 70; });
  };
  EXPECT_EQ(count_near(simulator.poles()), 0);
  EXPECT_GT(count_near(simulator.corners()), 20);
  EXPECT_GT(simulator.poles().size(), 30U);
}

TEST(Simulator, BadInputIsNamed) {
  SimulatorOptions options;
  options.town.length = 10;
  EXPECT_THAT([&] { return Simulator(options); }, FailsWith("length"));
  options = {};
  options.speed = 0;
  Simulator simulator(options);
  EXPECT_THAT([&] { simulator.sweeps_per_lap(); }, FailsWith("speed"));
  EXPECT_THAT([&] { simulator.pose_at(NAN); }, FailsWith("time"));
  EXPECT_THAT([&] { simulator.odometry(0, 1e9); }, FailsWith("readings"));
  EXPECT_THAT([&] { simulator.survey({0, 0}, 10, 0); }, FailsWith("spacing"));
  EXPECT_THAT([&] { simulator.add_box({Pose3::Identity(), {1, 0, 1}}); }, FailsWith("size"));
  EXPECT_THAT([&] { simulator.sweep_from(make_pose({0, 0, -5}, 0, 0, 0)); }, FailsWith("below the ground"));
  EXPECT_THAT([&] { simulator.sweep_from(make_pose({0, 0, 2}, NAN, 0, 0)); }, FailsWith("rigid"));
}

}  // namespace
}  // namespace waymark::simulation
