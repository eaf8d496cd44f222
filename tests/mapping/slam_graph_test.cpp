#include <gmock/gmock.h>

#include <waymark/core/detail/random.hpp>
#include <waymark/mapping/loop_closure.hpp>
#include <waymark/mapping/slam_graph.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

/// A level drive on paper, at 10 m/s and 5 scans a second, whose odometry is as wrong as a test wants.
struct PaperDrive {
  static constexpr double kStep = 2.1;
  static constexpr double kPeriod = 0.21;
  static constexpr std::size_t kLap = 200;

  /// Adds scans on a circle of kLap scans, or on a straight line. `error` is added to every step.
  void drive(std::size_t scans, bool circle, const Pose3& error = Pose3::Identity()) {
    if (truth.empty()) odometry.status = LidarOdometryStatus::started;
    const Pose3 step = integrate({{kStep, 0.0, 0.0}, {0.0, 0.0, circle ? 2.0 * kPi / kLap : 0.0}}, 1.0);
    for (std::size_t i = 0; i < scans; ++i) {
      const double time = kPeriod * static_cast<double>(truth.size());
      truth.push_back({time, pose});
      log.add_sightings(time, odometry, look());
      odometry.status = LidarOdometryStatus::tracking;
      odometry.T_world_sensor = odometry.T_world_sensor * step * error;
      pose = pose * step;
    }
  }

  void lose_the_way() {
    odometry.status = LidarOdometryStatus::restarted;
    odometry.T_world_sensor = odometry.T_world_sensor * make_pose({30.0, -20.0, 1.0}, 0.0, 0.0, 2.0);
  }

  void plant_poles() {
    waymark::detail::Random random(5);
    for (int i = 0; i < 400; ++i) poles.emplace_back(random.uniform(-100, 100), random.uniform(-30, 170));
  }

  Sightings look() const {
    Sightings seen;
    for (const Vector2& pole : poles) {
      const Vector2 at = to_pose2(pose).inverse() * pole;
      if (at.norm() < 28.0) seen.landmarks.push_back({LandmarkKind::pole, at, Matrix2::Identity() * 9e-4});
    }
    return seen;
  }

  LoopClosure closure(std::size_t earlier, std::size_t later, const Pose2& error = {}) const {
    return {earlier, later,
            truth[earlier].T_world_sensor.inverse() * truth[later].T_world_sensor * to_pose3(error)};
  }

  std::vector<GnssFix> fixes(const Pose3& T_gnss_world, double sigma,
                             const Vector3& antenna = Vector3::Zero()) const {
    waymark::detail::Random random(7);
    std::vector<GnssFix> all;
    for (int second = 0; second + 0.5 < truth.back().time; ++second) {
      const Vector3 noise{random.normal(sigma), random.normal(sigma), random.normal(2.0 * sigma)};
      all.push_back({second + 0.5, T_gnss_world * (*truth.pose_at(second + 0.5) * antenna) + noise, sigma});
    }
    return all;
  }

  double worst_error(const Trajectory& estimate, const Pose3& T_frame_world = Pose3::Identity()) const {
    EXPECT_EQ(estimate.size(), truth.size());
    double worst = 0.0;
    for (std::size_t i = 0; i < estimate.size(); ++i) {
      worst = std::max(worst, (estimate[i].T_world_sensor.translation() -
                               T_frame_world * truth[i].T_world_sensor.translation())
                                  .norm());
    }
    return worst;
  }

  std::vector<Vector2> poles;
  Pose3 pose = Pose3::Identity();
  LidarOdometryResult odometry;
  Trajectory truth;
  KeyframeLog log;
};

const Pose3 kVeer = make_pose(Vector3::Zero(), 0.0, 0.0, 1.5e-4);
const Pose3 T_utm_paper = make_pose({455400.0, 5425700.0, 115.0}, 0.0, 0.0, 2.5);

TEST(SlamGraph, LeavesPerfectOdometryAlone) {
  PaperDrive paper;
  paper.plant_poles();
  paper.drive(100, true);
  const SlamResult result = solve_slam_graph(paper.log, {});
  EXPECT_TRUE(result.solved());
  EXPECT_LT(paper.worst_error(result.trajectory), 1e-6);
  EXPECT_GT(result.map.size(), 50U);
  EXPECT_FALSE(result.georeference.valid);
}

TEST(SlamGraph, AClosureRemovesDriftAndFalseOnesChangeNothing) {
  PaperDrive paper;
  paper.drive(230, true, kVeer);
  ASSERT_GT(paper.worst_error(paper.log.odometry()), 1.5);
  SlamMeasurements given;
  given.closures = {paper.closure(2, 201), paper.closure(210, 11), paper.closure(20, 221)};
  const SlamResult honest = solve_slam_graph(paper.log, given);
  // A closure has a variance too, so a few per cent of the drift stay.
  EXPECT_LT(paper.worst_error(honest.trajectory), 0.1 * paper.worst_error(paper.log.odometry()));
  EXPECT_EQ(honest.closures.size(), 3U);

  // Beyond any drift; within it, but against the others; and so slight that only the graph can tell.
  for (const LoopClosure& wrong :
       {LoopClosure{10, 110, Pose3::Identity()}, paper.closure(5, 206, {4.0, 0.0, 0.0}),
        paper.closure(11, 210, {0.0, 0.48, 0.0})}) {
    SlamMeasurements planted = given;
    planted.closures.insert(planted.closures.begin(), wrong);
    const SlamResult result = solve_slam_graph(paper.log, planted);
    ASSERT_EQ(result.rejected_closures.size(), 1U) << wrong.earlier;
    EXPECT_EQ(result.rejected_closures[0].earlier, wrong.earlier);
    for (std::size_t i = 0; i < paper.truth.size(); ++i)
      ASSERT_EQ(result.trajectory[i].T_world_sensor.matrix(), honest.trajectory[i].T_world_sensor.matrix());
  }
}

TEST(SlamGraph, LandmarksRefuteALoneFalseClosure) {
  PaperDrive paper;
  paper.plant_poles();
  paper.drive(210, true, kVeer);
  EXPECT_THAT(check_loop_closures(paper.log, {paper.closure(5, 206)}), testing::ElementsAre(true));
  EXPECT_THAT(check_loop_closures(paper.log, {paper.closure(5, 206, {2.0, 0.0, 0.0})}),
              testing::ElementsAre(false));
}

TEST(SlamGraph, ChecksClosuresWithTheMatchersOptions) {
  PaperDrive paper;
  paper.plant_poles();
  paper.drive(195, true);
  // By the second lap, two poles in three have moved.
  waymark::detail::Random random(9);
  for (std::size_t i = 0; i < paper.poles.size(); ++i) {
    if (i % 3 != 0) paper.poles[i] += Pose2{0.0, 0.0, random.uniform(-kPi, kPi)} * Vector2(2.0, 0.0);
  }
  paper.drive(15, true);
  SlamMeasurements given;
  given.closures = {paper.closure(15, 209)};
  EXPECT_EQ(solve_slam_graph(paper.log, given).closures.size(), 1U);
  SlamGraphOptions strict;
  strict.matcher.min_support = 1.0;
  EXPECT_EQ(solve_slam_graph(paper.log, given, strict).closures.size(), 0U);
}

TEST(SlamGraph, LandmarksHoldHeadingAndPitch) {
  PaperDrive paper;
  paper.plant_poles();
  paper.drive(120, true, make_pose(Vector3::Zero(), 0.0, 3e-4, 3e-4));
  SlamGraphOptions options;
  options.level = true;
  EXPECT_LT(paper.worst_error(solve_slam_graph(paper.log, {}, options).trajectory),
            0.7 * paper.worst_error(paper.log.odometry()));
}

TEST(SlamGraph, GnssWithAnOutageAndJumpsGeoreferencesAStraightRoad) {
  PaperDrive paper;
  paper.drive(400, false, make_pose(Vector3::Zero(), 0.0, 0.0, 3e-5));
  SlamGraphOptions options;
  options.antenna = {-1.0, 0.5, 0.3};
  SlamMeasurements given;
  given.gnss_frame.crs = "EPSG:32632";
  given.fixes = paper.fixes(T_utm_paper, 0.1, options.antenna);
  given.fixes.erase(given.fixes.begin() + 20, given.fixes.begin() + 35);
  for (std::size_t i = 40; i < 46; ++i) given.fixes[i].position.x() += 3.0;
  given.fixes[5].position.y() -= 5000.0;

  const SlamResult result = solve_slam_graph(paper.log, given, options);
  ASSERT_TRUE(result.georeference.valid);
  EXPECT_EQ(result.map.frame().crs, "EPSG:32632");
  EXPECT_EQ(result.georeference.fixes_rejected, 7U);
  EXPECT_NEAR(result.georeference.rms, 0.13, 0.04);
  EXPECT_LT(paper.worst_error(result.trajectory, T_utm_paper), 0.3);
  for (const StampedPose& pose : result.trajectory)
    ASSERT_NEAR(roll_pitch_yaw(pose.T_world_sensor.linear())[0], 0.0, 0.02);
}

TEST(SlamGraph, FixesThatCannotPlaceTheDriveAreNotUsed) {
  PaperDrive paper;
  paper.drive(100, true);
  SlamMeasurements few;
  few.gnss_frame.crs = "EPSG:32632";
  few.fixes = paper.fixes(T_utm_paper, 0.1);
  SlamMeasurements foreign = few;
  few.fixes.resize(2);
  for (GnssFix& fix : foreign.fixes) fix.position = T_utm_paper * Vector3(40.0 * fix.time, 0.0, 0.0);
  for (const SlamMeasurements& given : {few, foreign}) {
    const SlamResult result = solve_slam_graph(paper.log, given);
    EXPECT_FALSE(result.georeference.valid);
    EXPECT_EQ(result.map.frame().crs, "");
    EXPECT_LT(paper.worst_error(result.trajectory), 1e-6);
  }
}

TEST(SlamGraph, PiecesAreReportedAndJoinedByClosuresOrGnss) {
  PaperDrive paper;
  paper.drive(130, true);
  paper.lose_the_way();
  paper.drive(90, true);
  const SlamResult apart = solve_slam_graph(paper.log, {});
  EXPECT_EQ(apart.status, SlamStatus::disconnected);
  ASSERT_EQ(apart.pieces.size(), 2U);
  EXPECT_TRUE(apart.pieces[0].placed);
  EXPECT_FALSE(apart.pieces[1].placed);
  EXPECT_EQ(apart.pieces[1].first_scan, 130U);
  EXPECT_EQ(apart.trajectory.size(), 220U);

  SlamMeasurements closed;
  closed.closures = {paper.closure(10, 211)};
  const SlamResult joined = solve_slam_graph(paper.log, closed);
  EXPECT_TRUE(joined.solved());
  EXPECT_LT(paper.worst_error(joined.trajectory), 1e-6);

  SlamMeasurements fixed;
  fixed.fixes = paper.fixes(T_utm_paper, 0.1);
  const SlamResult referenced = solve_slam_graph(paper.log, fixed);
  EXPECT_TRUE(referenced.solved());
  EXPECT_LT(paper.worst_error(referenced.trajectory, T_utm_paper), 0.4);
}

TEST(SlamGraph, WheelsOfUnknownScaleCarryItThroughATunnel) {
  PaperDrive paper;
  paper.drive(100, false);
  paper.odometry.free_count = 1;
  paper.odometry.covariance = Matrix6::Zero();
  paper.odometry.covariance(0, 0) = 1.0;
  paper.drive(40, false, make_pose({-0.3, 0.0, 0.0}, 0.0, 0.0, 0.0));
  paper.drive(1, false);
  paper.odometry.free_count = 0;
  paper.drive(10, false);
  SlamMeasurements given;
  for (int i = 0; i < 3300; ++i) given.wheels.push_back({0.01 * i, 10.4, 0.003});
  ASSERT_GT(paper.worst_error(paper.log.odometry()), 10.0);
  const SlamResult result = solve_slam_graph(paper.log, given);
  EXPECT_NEAR(result.wheel_scale, 1.04, 0.002);
  EXPECT_LT(paper.worst_error(result.trajectory), 0.1);
}

TEST(SlamGraph, WheelsCountOnlyWhereTheirSamplesHaveNoGap) {
  PaperDrive paper;
  paper.drive(50, false);
  SlamMeasurements dense, sparse;
  for (int i = 0; i < 60; ++i) dense.wheels.push_back({0.2 * i, 10.4, 0.0});
  for (int i = 0; i < 40; ++i) sparse.wheels.push_back({0.3 * i, 10.4, 0.0});
  EXPECT_NEAR(solve_slam_graph(paper.log, dense).wheel_scale, 1.04, 0.001);
  EXPECT_EQ(solve_slam_graph(paper.log, sparse).wheel_scale, 1.0);
}

TEST(KeyframeLog, KeepsOnlyPosesWhileStanding) {
  KeyframeLog log;
  LidarOdometryResult still;
  still.status = LidarOdometryStatus::tracking;
  for (int i = 0; i < 100; ++i) log.add_sightings(i, still, {});
  EXPECT_EQ(log.odometry().size(), 100U);
  EXPECT_EQ(log.keyframes().size(), 1U);
  EXPECT_EQ(solve_slam_graph(log, {}).trajectory.size(), 100U);
}

}  // namespace
}  // namespace waymark::test
