#include <waymark/core/detail/random.hpp>
#include <waymark/filter/transform.hpp>
#include <waymark/ground/up_direction.hpp>
#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

double degrees_between(const Vector3& a, const Vector3& b) {
  return to_degrees(std::atan2(a.cross(b).norm(), a.dot(b)));
}

/// What a sensor with 16 rings from -`fan` to `fan` rad sees in an empty room with these corners.
Cloud room_scan(const Vector3& low, const Vector3& high, double fan) {
  detail::Random random(1);
  Cloud scan;
  for (int i = 0; i < 16 * 900; ++i) {
    const Vector3 beam =
        make_pose(Vector3::Zero(), 0.0, fan * (i % 16 / 7.5 - 1.0), kPi * i / 7200.0) * Vector3(1, 0, 0);
    const Vector3 p =
        beam * (low.cwiseQuotient(beam).cwiseMax(high.cwiseQuotient(beam)).minCoeff() + random.normal(0.015));
    scan.points.push_back({p.x(), p.y(), p.z()});
  }
  return scan;
}

TEST(Levelling, IsTheShortestTurnAlsoUpsideDown) {
  for (const Vector3& up : {Vector3(0, 0, 2), Vector3(1, 2, 3), Vector3(0, 0, -1), Vector3(1e-7, 0, -1)}) {
    EXPECT_LT((levelling(up) * up.normalized() - Vector3::UnitZ()).norm(), 1e-9);
    EXPECT_NEAR(to_degrees(rotation_log(levelling(up)).norm()), degrees_between(up, Vector3::UnitZ()), 1e-6);
  }
  EXPECT_THAT([] { levelling(Vector3::Zero()); }, FailsWith("up direction"));
}

TEST(UpEstimator, FindsUpInAStreetAtAnyMountingFromAnyPartOfTheScan) {
  simulation::SimulatorOptions options;
  options.lidar.azimuth_step = to_radians(0.5);
  const simulation::Sweep sweep = simulation::Simulator(options).sweep(30);
  detail::Random random(1);
  std::array<Scan, 4> parts{sweep.scan};
  for (const ScanPoint& p : sweep.scan) {
    if (std::abs(p.y) < 0.7F * p.x) parts[1].points.push_back(p);
    if (p.z < -0.85F) parts[2].points.push_back(p);
    if (random.below(sweep.scan.size()) < 3000) parts[3].points.push_back(p);
  }
  UpEstimator estimator;
  for (std::size_t i = 0; i < 16; ++i) {
    const Pose3 mount = make_pose(Vector3::Zero(), i < 4 ? kPi : random.uniform(-kPi, kPi),
                                  random.normal(0.5), random.normal());
    const UpResult& result = estimator.estimate(transform(parts[i % 4], mount.inverse()));
    EXPECT_TRUE(result.found && result.height);
    EXPECT_LT(degrees_between(result.up, (sweep.T_world_sensor * mount).linear().row(2)), 3.0) << i;
  }
  const Vector3 up = estimator.estimate(parts[0]).up;
  std::reverse(parts[0].begin(), parts[0].end());
  EXPECT_LT(degrees_between(estimator.estimate(parts[0]).up, up), 1e-6);
}

TEST(UpEstimator, PrefersTheSensorsZOrTheHintIndoors) {
  const std::pair<Vector3, Vector3> rooms[] = {{{-2, -1.5, -0.4}, {3, 2.5, 2.2}},
                                               {{-30, -0.9, -1.6}, {25, 1.2, 1.1}},
                                               {{-40, -1.2, -0.5}, {40, 1.3, 3.0}},
                                               {{-20, -15, -1.8}, {30, 12, 0.7}},
                                               {{-25, -1.5, -0.5}, {30, 20, 7.0}}};
  UpEstimator estimator;
  for (const auto& [low, high] : rooms) {
    for (const double fan : {0.26, 0.78}) {
      const Cloud room = room_scan(low, high, fan);
      const Pose3 tilt = make_pose(Vector3::Zero(), 0.2, 0.3, 0.5),
                  hanging = make_pose(Vector3::Zero(), 3.0, 0.3, 0.0);
      const UpResult upright = estimator.estimate(transform(room, tilt));
      // Only the narrow fan in a corridor may miss the floor, and leave the pitch along it open.
      EXPECT_TRUE(upright.found || (fan < 0.3 && high.y() < 2.0));
      EXPECT_LT(degrees_between(upright.up, tilt.linear().col(2)), upright.found ? 1.0 : 3.0)
          << high.x() << ' ' << fan;
      if (!upright.found) continue;
      const Cloud hung = transform(room, hanging);
      const Vector3 up = hanging.linear().col(2);
      EXPECT_LT(degrees_between(estimator.estimate(hung, -Vector3::UnitZ()).up, up), 1.0);
      const UpResult& result = estimator.estimate(hung);
      double nearest = degrees_between(result.up, up);
      for (const Vector3& other : result.alternatives)
        nearest = std::min(nearest, degrees_between(other, up));
      EXPECT_LT(nearest, 1.0) << high.transpose() << ' ' << fan;
    }
  }
}

TEST(UpEstimator, DeclinesWithoutSurfaces) {
  detail::Random random(1);
  Cloud fog;
  for (int i = 0; i < 5000; ++i)
    fog.points.push_back({random.normal(5.0), random.normal(5.0), i % 9 == 0 ? NAN : random.normal(5.0)});
  UpEstimator estimator;
  EXPECT_FALSE(estimator.estimate(Scan()).found);
  const UpResult& result = estimator.estimate(fog, Vector3(0, 2, 0));
  EXPECT_FALSE(result.found);
  EXPECT_EQ(result.up, Vector3::UnitY());
  EXPECT_THAT([&] { estimator.estimate(fog, Vector3(NAN, 0, 1)); }, FailsWith("up direction"));
}

}  // namespace
}  // namespace waymark::test
