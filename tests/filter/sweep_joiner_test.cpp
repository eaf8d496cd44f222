#include <waymark/filter/deskew.hpp>
#include <waymark/filter/sweep_joiner.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

Rig side_scanners() {
  return {{{"left", make_pose({0.5, 0.8, 1.0}, -0.4, 0.0, 1.6)},
           {"right", make_pose({0.5, -0.8, 1.0}, 0.4, 0.0, -1.6)}}};
}

/// Each scan as its time in ms and the sweeps that it has of either LiDAR.
using JoinedScans = std::vector<std::array<long, 3>>;

JoinedScans join_stamps(const std::vector<std::pair<std::size_t, double>>& stamps) {
  SweepJoiner joiner(side_scanners());
  JoinedScans scans;
  const auto take = [&] {
    while (const JoinedScan* joined = joiner.next())
      scans.push_back({std::lround(joined->time * 1e3), long(joined->sweeps[0]), long(joined->sweeps[1])});
  };
  for (const auto& [lidar, time] : stamps) {
    joiner.add(lidar, time, Scan{{{1, 2, 3}}, {}});
    take();
  }
  joiner.finish();
  take();
  return scans;
}

TEST(SweepJoiner, DeskewingPutsStaggeredSweepsOnOnePoint) {
  const Rig rig = side_scanners();
  const Twist twist{{3.0, -12.0, 1.0},
                    {0.1, 0.0, 0.5}};  // of the first LiDAR, whose frame at 100 s is the world
  const Vector3 mark(8.0, 5.0, -1.0);
  const auto sweep_of = [&](std::size_t lidar, double stamp, float point_time) {
    const Pose3 T_world_sensor = integrate(twist, stamp + point_time - 100.0) *
                                 rig.lidars[0].T_vehicle_sensor.inverse() *
                                 rig.lidars[lidar].T_vehicle_sensor;
    const Eigen::Vector3f seen = (T_world_sensor.inverse() * mark).cast<float>();
    return Scan{{{seen.x(), seen.y(), seen.z(), 0, 0, 0, point_time}}, {false, false, point_time != 0}};
  };
  for (const float point_time : {0.0F, 0.03F}) {
    SweepJoiner joiner(rig);
    joiner.add(1, 99.96, sweep_of(1, 99.96, point_time));
    EXPECT_EQ(joiner.next(), nullptr);
    joiner.add(0, 100.0, sweep_of(0, 100.0, 0.0F));
    const JoinedScan* joined = joiner.next();
    ASSERT_NE(joined, nullptr);
    EXPECT_EQ(joined->time, 100.0);
    Scan still;
    deskew(joined->scan, twist, still);
    ASSERT_EQ(still.size(), 2U);
    for (const ScanPoint& p : still) EXPECT_LT((Vector3(p.x, p.y, p.z) - mark).norm(), 1e-3);
  }
}

TEST(SweepJoiner, KeepsRingsApartAndDropsThoseOfTiltedSensors) {
  const Scan sweep{{{1, 2, 3, 0, 5}, {0, 0, 0}, {NAN, 0, 0}}, {false, true, false}};
  const auto joined_by = [&](const Rig& rig) {
    SweepJoiner joiner(rig);
    joiner.add(0, 1.0, sweep);
    joiner.add(1, 1.0, sweep);
    return joiner.next()->scan;
  };
  const Scan stacked = joined_by({{{"upper"}, {"lower", make_pose({0, 0, -0.25}, 0, 0, 1)}}});
  ASSERT_EQ(stacked.size(), 2U);
  EXPECT_TRUE(stacked.fields.ring);
  EXPECT_FALSE(stacked.fields.time);
  EXPECT_EQ(stacked[0].ring, 5);
  EXPECT_EQ(stacked[1].ring, 133);
  EXPECT_EQ(stacked[1].z, 2.75F);
  EXPECT_FALSE(joined_by({{{"level"}, {"tilted", make_pose({0, 0, 0}, 0.4, 0, 0)}}}).fields.ring);
}

TEST(SweepJoiner, GoesOnWhileEitherLidarIsOut) {
  EXPECT_EQ(join_stamps({{0, 0.0}, {1, 0.01}, {0, 0.1}, {0, 0.2}, {0, 0.3}, {1, 0.31}, {0, 0.4}, {1, 0.41}}),
            (JoinedScans{{0, 1, 1}, {100, 1, 0}, {200, 1, 0}, {300, 1, 0}, {400, 1, 1}}));
  EXPECT_EQ(join_stamps({{0, 0.0}, {1, 0.0}, {1, 0.1}, {1, 0.2}, {0, 0.3}, {1, 0.3}, {0, 0.4}}),
            (JoinedScans{{0, 1, 1}, {100, 0, 1}, {200, 0, 1}, {300, 1, 1}, {400, 1, 0}}));
}

TEST(SweepJoiner, DoesNotWaitForALidarThatIsOut) {
  SweepJoiner joiner(side_scanners());
  for (const double time : {0.0, 0.1, 0.2}) joiner.add(0, time, Scan());
  const JoinedScan* joined = joiner.next();
  ASSERT_NE(joined, nullptr);
  EXPECT_EQ(joined->time, 0.2);
}

TEST(SweepJoiner, TimesRiseWhenOneLidarIsFaster) {
  std::vector<std::pair<std::size_t, double>> stamps;
  for (int i = 0; i < 40; ++i) {
    if (i % 2 == 0) stamps.emplace_back(0, 0.05 * i);
    stamps.emplace_back(1, 0.05 * i);
  }
  const JoinedScans scans = join_stamps(stamps);
  long of_first = scans[0][1];
  for (std::size_t i = 1; i < scans.size(); ++i) {
    EXPECT_GE(scans[i][0] - scans[i - 1][0], 50);
    of_first += scans[i][1];
  }
  EXPECT_EQ(of_first, 20);
}

TEST(SweepJoiner, RefusesMisuse) {
  EXPECT_THAT([] { SweepJoiner(Rig{}).finish(); }, FailsWith("no LiDAR"));
  EXPECT_THAT([] { SweepJoiner(side_scanners(), {-1.0}).finish(); }, FailsWith("max_spread"));
  EXPECT_THAT([] { SweepJoiner(side_scanners()).add(2, 0.0, Scan()); }, FailsWith("no LiDAR 2"));
  EXPECT_THAT([] { SweepJoiner(side_scanners()).add(0, NAN, Scan()); }, FailsWith("not finite"));
}

}  // namespace
}  // namespace waymark::test
