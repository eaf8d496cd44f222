#include <waymark/core/detail/random.hpp>
#include <waymark/registration/registrar.hpp>
#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

simulation::SimulatorOptions registrar_town(std::uint64_t seed, std::uint32_t pass) {
  simulation::SimulatorOptions options;
  options.seed = seed;
  options.pass = pass;
  options.town.origin = {455400, 5425700, 110};
  options.lidar.distorted = false;
  return options;
}

/// A scan of a later pass, at any heading, tilted by up to 10 degrees in every fifth case.
simulation::Sweep scan_of_case(std::uint64_t seed, int number, double time, detail::Random& random) {
  simulation::SimulatorOptions options = registrar_town(seed, 1);
  options.lidar.model = number % 2 == 0 ? simulation::SensorModel::vlp16 : simulation::SensorModel::hdl64e;
  simulation::Simulator town(options);
  const Pose3 vehicle = town.pose_at(time);
  if (number % 8 < 2) {  // a queue of buses alongside hides half the view
    const double side = number % 16 < 8 ? 2.9 : -2.9;
    for (const double x : {-12.5, 0.0, 12.5})
      town.add_box({vehicle * make_pose({x, side, 0.0}, 0, 0, 0), {12, 2.5, 3.2}});
  }
  const double tilt = number % 5 == 0 ? to_radians(7) : 0.0;
  return town.sweep_from(vehicle * make_pose({0, 0, 0}, random.uniform(-tilt, tilt),
                                             random.uniform(-tilt, tilt), random.uniform(-kPi, kPi)),
                         time);
}

TEST(Registrar, RegistersScannersAtAnyMounting) {
  const simulation::Simulator town(registrar_town(1, 0)), other(registrar_town(9, 0));
  const Cloud dense = town.survey(town.pose_at(5.0).translation().head<2>(), 50, 0.15).cloud;
  const simulation::Sweep roof = town.sweep_from(town.pose_at(5.0));
  const simulation::Sweep left = town.sweep_from(town.pose_at(5.1) * make_pose({0, 0.8, 0}, 0.0, 0.79, 1.57));
  Registrar registrar;
  int declined = 0;
  for (const Vector3& angles : {Vector3(0.0, 0.79, -1.57), Vector3(kPi, 0.2, 0.5), Vector3(1.57, 0.0, 0.0)}) {
    const Pose3 mount = make_pose({0, -0.8, 0}, angles.x(), angles.y(), angles.z());
    const simulation::Sweep side = town.sweep_from(town.pose_at(5.3) * mount);
    const auto expect_found = [&](const RegistrationResult& result, const Pose3& truth) {
      // On its side, a scanner sees one narrow band, which another scanner's may hardly cross.
      if (angles.x() == 1.57 && !result.accepted() && ++declined == 1) return;
      EXPECT_TRUE(result.accepted()) << angles.transpose() << ' ' << to_string(result.status);
      EXPECT_TRUE(is_near(result.T_target_source, truth, 0.1, to_radians(0.5))) << angles.transpose();
    };
    expect_found(registrar.align(side.scan, roof.scan), roof.T_world_sensor.inverse() * side.T_world_sensor);
    expect_found(
        registrar.align(side.scan, dense, SearchRegion::near(roof.T_world_sensor.translation().head<2>())),
        side.T_world_sensor);
    expect_found(registrar.align(side.scan, left.scan), left.T_world_sensor.inverse() * side.T_world_sensor);
    EXPECT_FALSE(registrar.align(side.scan, other.sweep(300).scan).accepted());
  }
}

TEST(Registrar, RegistersTwoHundredScansToDenseCloudsAndNoneToAnotherTown) {
  detail::Random random(1);
  Registrar registrar;
  int registered = 0;
  for (int place = 0; place < 10; ++place) {
    const simulation::Simulator surveyed(registrar_town(place + 1, 0));
    const double middle = 5.0 + 5.0 * place;
    const Cloud dense = surveyed.survey(surveyed.pose_at(middle).translation().head<2>(), 75, 0.15).cloud;
    for (int number = 20 * place; number < 20 * place + 20; ++number) {
      const simulation::Sweep sweep = scan_of_case(place + 1, number, middle + random.uniform(-3, 3), random);
      const Vector2 near =
          Pose2{sweep.T_world_sensor(0, 3), sweep.T_world_sensor(1, 3), random.uniform(-kPi, kPi)} *
          Vector2(10, 0);
      const RegistrationResult& result = registrar.align(sweep.scan, dense, SearchRegion::near(near));
      registered += result.accepted();
      if (result.accepted()) {
        EXPECT_TRUE(is_near(result.T_target_source, sweep.T_world_sensor, 0.1, to_radians(0.5)))
            << "case " << number;
      }
      if (number % 4 == 0) {
        EXPECT_FALSE(registrar
                         .align(scan_of_case(place + 50, number / 4, middle, random).scan, dense,
                                SearchRegion::near(near))
                         .accepted())
            << "case " << number;
      }
    }
  }
  RecordProperty("registered", registered);
  EXPECT_GE(registered, 196);
}

TEST(Registrar, GivesTheSameBitsWithTwoThreadsAndIgnoresStrayPoints) {
  const simulation::Simulator town(registrar_town(1, 0));
  const simulation::Sweep a = town.sweep(100);
  simulation::Sweep b = town.sweep(106);
  const RegistrationResult alone = Registrar().align(a.scan, b.scan);
  EXPECT_TRUE(alone.accepted());
  EXPECT_TRUE(is_near(alone.T_target_source, b.T_world_sensor.inverse() * a.T_world_sensor, 0.05, 0.005));
  EXPECT_TRUE(is_near(alone.T_target_source_coarse, alone.T_target_source, 1.0, 0.05));
  RegistrarOptions options;
  options.threads = 2;
  EXPECT_EQ(Registrar(options).align(a.scan, b.scan).T_target_source.matrix(),
            alone.T_target_source.matrix());

  b.scan.points.insert(b.scan.end(), {{1e6, 0, 0}, {NAN, 0, 0}});
  const RegistrationResult strayed = Registrar().align(a.scan, b.scan);
  EXPECT_TRUE(is_near(strayed.T_target_source, alone.T_target_source, 0.02, 0.002));
  EXPECT_EQ(strayed.dropped_points, 1U);
}

TEST(Registrar, AlignsTwoGeoreferencedClouds) {
  const simulation::Simulator town(registrar_town(1, 0));
  const Vector2 middle = town.pose_at(10).translation().head<2>();
  const Cloud target = town.survey(middle, 40, 0.2).cloud;
  Cloud source = town.survey(middle + Vector2(5, 5), 30, 0.15).cloud;
  for (CloudPoint& point : source) point.x += 4, point.z -= 40;
  const RegistrationResult result = Registrar().align(source, target);
  ASSERT_TRUE(result.accepted());
  const Vector3 probe(middle.x(), middle.y(), 70);
  EXPECT_LT((result.T_target_source * probe - probe - Vector3(-4, 0, 40)).norm(), 0.05);
}

TEST(Registrar, TakesNothingUnderTheLeastHeightForAnObstacle) {
  const simulation::Sweep sweep = simulation::Simulator(registrar_town(1, 0)).sweep(100);
  RegistrarOptions options;
  options.min_height = options.max_height;
  EXPECT_EQ(Registrar(options).align(sweep.scan, sweep.scan).status, RegistrationStatus::too_few_obstacles);
  options.min_height = -1.0;
  EXPECT_THAT([&] { return Registrar(options); }, FailsWith("min_height"));
}

TEST(Registrar, SaysWhyItRefuses) {
  Scan floor, tunnel;
  detail::Random random(1);
  for (int i = 0; i < 40000; ++i) {
    const auto along = static_cast<float>(random.uniform(-90, 90));
    const auto across = static_cast<float>(random.uniform(-4, 4));
    floor.points.push_back({along, across, -2});
    tunnel.points.push_back(i % 2 == 0 ? floor.points.back()
                                       : ScanPoint{along, i % 4 == 1 ? 4.0F : -4.0F, across / 2});
  }
  Registrar registrar;
  EXPECT_EQ(registrar.align(Scan{}, tunnel).status, RegistrationStatus::too_few_points);
  EXPECT_EQ(registrar.align(tunnel, std::vector<ScanPoint>(3)).status, RegistrationStatus::too_few_points);
  EXPECT_EQ(registrar.align(std::vector<ScanPoint>(999, {NAN, 0, 0}), tunnel).dropped_points, 999U);
  EXPECT_EQ(registrar.align(tunnel, tunnel, SearchRegion::near({5000, 0})).status,
            RegistrationStatus::too_few_points);
  EXPECT_EQ(registrar.align(floor, floor).status, RegistrationStatus::too_few_obstacles);
  EXPECT_EQ(registrar.align(tunnel, tunnel).status, RegistrationStatus::unconstrained);
  EXPECT_THAT([&] { registrar.align(tunnel, tunnel, {}); }, FailsWith("radius"));
}

}  // namespace
}  // namespace waymark::test
