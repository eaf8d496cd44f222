#include <Eigen/SVD>
#include <gmock/gmock.h>

#include <waymark/filter/deskew.hpp>
#include <waymark/filter/transform.hpp>
#include <waymark/localization/localizer.hpp>
#include <waymark/mapping/slam.hpp>
#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

using simulation::SensorModel;
using simulation::Simulator;

/// Half the usual rate and fewer shots, to keep the tests short.
simulation::SimulatorOptions coarse_loop(SensorModel model, double length) {
  simulation::SimulatorOptions options;
  options.town.length = length;
  options.lidar.model = model;
  options.lidar.period = 0.2;
  options.lidar.azimuth_step = to_radians(model == SensorModel::vlp16 ? 0.3 : 0.5);
  return options;
}

void drive_slam(Slam& slam, const Simulator& town, std::size_t from, std::size_t to) {
  for (std::size_t i = from; i < to; ++i) {
    const simulation::Sweep sweep = town.sweep(i);
    slam.add_scan(sweep.time, sweep.scan);
  }
}

struct FitToTruth {
  FitToTruth(const Trajectory& estimate, const Simulator& town) {
    const auto count = static_cast<double>(estimate.size());
    Vector3 from = Vector3::Zero();
    Vector3 to = Vector3::Zero();
    Matrix3 products = Matrix3::Zero();
    for (const StampedPose& pose : estimate) {
      const Vector3 truth = town.pose_at(pose.time).translation();
      from += truth / count;
      to += pose.T_world_sensor.translation() / count;
      products += pose.T_world_sensor.translation() * truth.transpose() / count;
    }
    const Eigen::JacobiSVD<Matrix3> svd(products - to * from.transpose(),
                                        Eigen::ComputeFullU | Eigen::ComputeFullV);
    const Vector3 signs(1.0, 1.0, (svd.matrixU() * svd.matrixV()).determinant());
    T_map_world.linear() = svd.matrixU() * signs.asDiagonal() * svd.matrixV().transpose();
    T_map_world.translation() = to - T_map_world.linear() * from;
    for (const StampedPose& pose : estimate)
      rms += ((T_map_world * town.pose_at(pose.time)).translation() - pose.T_world_sensor.translation())
                 .squaredNorm();
    rms = std::sqrt(rms / count);
  }

  Pose3 T_map_world = Pose3::Identity();
  double rms = 0.0;
};

/// Drives 200 m of another pass across the place where the loop closed.
void expect_second_pass_localizes(simulation::SimulatorOptions options, const LandmarkMap& map,
                                  const Pose3& T_map_world) {
  constexpr int kScans = 100;
  options.pass = 1;
  options.start = options.town.length - 100.0;
  const Simulator town(options);
  Localizer localizer(map);
  localizer.start_near((T_map_world * town.pose_at(0.0)).translation().head<2>() + Vector2(5.0, -5.0));
  int matched = 0;
  double error = 0.0;
  for (int i = 0; i < kScans; ++i) {
    const simulation::Sweep sweep = town.sweep(i);
    for (const OdometrySample& sample : town.odometry(sweep.time - 0.1, sweep.time + 0.1))
      localizer.add_odometry(sample);
    const LocalizationResult& fix = localizer.add_scan(sweep.time, sweep.scan);
    if (!fix.matched()) continue;
    ++matched;
    error +=
        (fix.pose->T_map_sensor.translation() - to_pose2(T_map_world * sweep.T_world_sensor).translation())
            .norm();
  }
  EXPECT_GE(matched, 90);
  EXPECT_LT(error / matched, 0.15);
  std::cout << "second pass: " << matched << " of " << kScans << " matched, mean error " << error / matched
            << " m\n";
}

void expect_long_loop_closes(SensorModel model) {
  const simulation::SimulatorOptions options = coarse_loop(model, 2000.0);
  const Simulator town(options);
  Slam slam;
  drive_slam(slam, town, 0, town.sweeps_per_lap() + 30);
  slam.add_closure({100, 600, Pose3::Identity()});
  const SlamResult result = slam.solve();
  ASSERT_TRUE(result.solved());
  EXPECT_TRUE(is_near(result.trajectory[0].T_world_sensor, Pose3::Identity(), 1e-9, 1e-9));
  EXPECT_GE(result.closures.size(), 2U);
  ASSERT_EQ(result.rejected_closures.size(), 1U);
  EXPECT_EQ(result.rejected_closures[0].later, 600U);
  const FitToTruth fit(result.trajectory, town);
  EXPECT_LT(fit.rms, 0.15);
  std::cout << result.closures.size() << " closures, " << fit.rms << " m RMS\n";
  expect_second_pass_localizes(options, result.map, fit.T_map_world);
}

TEST(Slam, MakesAnUprightMapWithASensorAtAnyMounting) {
  const Simulator town(coarse_loop(SensorModel::vlp16, 400.0));
  for (const Vector2& tilt : {Vector2(kPi, 0.26), Vector2(0.3, 1.55)}) {
    const Pose3 mount = make_pose(Vector3::Zero(), tilt.x(), tilt.y(), 0.0);
    Slam slam;
    slam.add_scan(-0.2, Scan());
    for (std::size_t i = 0; i < 15; ++i)
      slam.add_scan(town.sweep(i).time, transform(town.sweep(i).scan, mount.inverse()));
    const Pose3 step = (town.pose_at(0.0) * mount).inverse() * town.pose_at(2.8) * mount;
    slam.add_closure({1, 15, step});
    const SlamResult result = slam.solve();
    ASSERT_TRUE(result.solved());
    ASSERT_EQ(result.closures.size(), 1U);
    EXPECT_TRUE(is_near(result.closures[0].T_earlier_later, step, 1e-6, 1e-6));
    const Pose3 T_map_world = result.trajectory.back().T_world_sensor * (town.pose_at(2.8) * mount).inverse();
    EXPECT_GT(T_map_world(2, 2), std::cos(to_radians(1.0)));
    const simulation::Sweep sweep = town.sweep_from(town.pose_at(1.5));
    const LandmarkMatch match =
        ClusterMatcher().match(LandmarkExtractor().extract(sweep.scan), result.map, {});
    ASSERT_TRUE(match.accepted());
    EXPECT_LT(
        (match.T_map_sensor.translation() - (T_map_world * sweep.T_world_sensor).translation().head<2>())
            .norm(),
        0.15);
  }
}

TEST(Slam, ClosesTwoKilometresWithVlp16) { expect_long_loop_closes(SensorModel::vlp16); }
TEST(Slam, ClosesTwoKilometresWithHdl64e) { expect_long_loop_closes(SensorModel::hdl64e); }

TEST(Slam, JoinsPiecesByTheirLandmarksAndIgnoresAFalseClosure) {
  const Simulator town(coarse_loop(SensorModel::vlp16, 500.0));
  Slam slam;
  drive_slam(slam, town, 0, 50);
  drive_slam(slam, town, 200, 230);
  EXPECT_EQ(slam.solve().status, SlamStatus::disconnected);
  drive_slam(slam, town, 230, 280);
  const SlamResult honest = slam.solve();
  EXPECT_TRUE(honest.solved());
  ASSERT_EQ(honest.pieces.size(), 2U);
  EXPECT_TRUE(is_near(honest.trajectory[70].T_world_sensor,
                      town.pose_at(0.0).inverse() * town.pose_at(honest.trajectory[70].time), 0.3, 0.01));

  slam.add_closure({40, 70, Pose3::Identity()});
  const SlamResult planted = slam.solve();
  EXPECT_EQ(planted.rejected_closures.size(), honest.rejected_closures.size() + 1);
  ASSERT_EQ(planted.map.size(), honest.map.size());
  for (std::size_t i = 0; i < honest.map.size(); ++i)
    ASSERT_EQ(planted.map[i].position, honest.map[i].position);
  for (std::size_t i = 0; i < honest.trajectory.size(); ++i)
    ASSERT_EQ(planted.trajectory[i].T_world_sensor.matrix(), honest.trajectory[i].T_world_sensor.matrix());
}

/// Stands for an INS: it knows the motion without looking at the scans.
struct TrueOdometry {
  LidarOdometryResult add_scan(double time, CloudView scan) {
    deskew(scan, town->twist_at(time), sweep);
    LidarOdometryResult result;
    result.status = LidarOdometryStatus::tracking;
    result.T_world_sensor = town->pose_at(0.0).inverse() * town->pose_at(time);
    return result;
  }
  Scan deskewed() const { return sweep; }

  const Simulator* town;
  Scan sweep;
};

struct CountedPoles {
  Sightings extract(CloudView cloud) {
    ++*calls;
    Sightings seen = all.extract(cloud);
    const auto other = [](const Landmark& l) { return l.kind != LandmarkKind::pole; };
    seen.landmarks.erase(std::remove_if(seen.landmarks.begin(), seen.landmarks.end(), other),
                         seen.landmarks.end());
    return seen;
  }

  int* calls;
  LandmarkExtractor all;
};

TEST(Slam, RunsStagesOfTheUsersOwn) {
  const Simulator town(coarse_loop(SensorModel::vlp16, 500.0));
  SlamOptions options;
  options.keyframe_distance = 5.0;
  int calls = 0;
  BasicSlam slam(options, TrueOdometry{&town, {}}, CountedPoles{&calls, LandmarkExtractor()});
  for (std::size_t i = 0; i < 30; ++i) {
    const simulation::Sweep sweep = town.sweep(i);
    slam.add_scan(sweep.time, sweep.scan);
  }
  EXPECT_THROW(slam.add_scan(0.0, Scan()), Error);
  const SlamResult result = slam.solve();
  ASSERT_TRUE(result.solved());
  EXPECT_EQ(result.trajectory.size(), 30U);
  EXPECT_LT(FitToTruth(result.trajectory, town).rms, 0.05);
  EXPECT_THAT(calls, testing::AllOf(testing::Gt(3), testing::Lt(16)));
  EXPECT_GE(result.map.size(), 5U);
  for (const Landmark& landmark : result.map.landmarks()) EXPECT_EQ(landmark.kind, LandmarkKind::pole);
}

TEST(Slam, MapsSurfacesFromItsKeyframesUnlessToldNotTo) {
  const Simulator town(coarse_loop(SensorModel::vlp16, 500.0));
  SlamOptions options;
  options.close_loops = false;
  Slam slam(options);
  drive_slam(slam, town, 0, 30);
  const SurfaceMap surfaces = slam.solve().map.surfaces();
  std::vector<Surfel> near;
  surfaces.find_within({10.0, 0.0}, 12.0, near);
  const auto on_ground = std::count_if(near.begin(), near.end(), [&](const Surfel& surfel) {
    const Vector3 p = town.pose_at(0.0) * surfel.position;
    return surfel.level() && std::abs(p.z() - town.ground_height(p.head<2>()) - 0.06) < 0.15;
  });
  EXPECT_GT(on_ground, 50);

  options.builder.surfaces.enabled = false;
  Slam plain(options);
  drive_slam(plain, town, 0, 5);
  EXPECT_TRUE(plain.solve().map.surfaces().empty());
}

/// A short loop and a little more, with an INS for odometry.
template <class AnySlam>
SlamResult solve_one_lap(AnySlam slam, const Simulator& town) {
  for (std::size_t i = 0; i < town.sweeps_per_lap() + 15; i += 3) {
    const simulation::Sweep sweep = town.sweep(i);
    slam.add_scan(sweep.time, sweep.scan);
  }
  return slam.solve();
}

/// Place recognition of a user's own, which makes mistakes. It takes the last place for each of the first
/// five, and lets `verify` measure them. It also claims, unverified, that the far side of the loop is the
/// start.
struct EagerPlaceRecognition {
  std::vector<LoopClosure> detect(const KeyframeLog& log) const {
    std::vector<std::size_t> places;
    for (std::size_t k = 0; k < log.keyframes().size(); ++k)
      if (!log.keyframes()[k].cloud.empty()) places.push_back(k);
    std::vector<LoopClosure> closures = {{1, log.odometry().size() / 2, Pose3::Identity()}};
    for (std::size_t i = 0; i < 5; ++i)
      if (const auto closure = verifier.verify(log, places[i], places.back())) closures.push_back(*closure);
    EXPECT_FALSE(verifier.verify(log, places[places.size() / 2], places.back()));
    EXPECT_THAT([&] { verifier.verify(log, 0, log.keyframes().size()); }, FailsWith("no keyframe"));
    return closures;
  }

  LandmarkLoopDetector verifier;
};

TEST(Slam, TakesLoopsFromAUsersDetectorAndRejectsTheFalseOne) {
  const Simulator town(coarse_loop(SensorModel::vlp16, 400.0));
  const SlamResult result = solve_one_lap(
      BasicSlam(SlamOptions(), TrueOdometry{&town, {}}, LandmarkExtractor(), EagerPlaceRecognition()), town);
  ASSERT_TRUE(result.solved());
  ASSERT_EQ(result.rejected_closures.size(), 1U);
  EXPECT_EQ(result.rejected_closures[0].later, result.trajectory.size() / 2);
  EXPECT_GE(result.closures.size(), 1U);
  const auto truth = [&](std::size_t scan) { return town.pose_at(result.trajectory[scan].time); };
  for (const LoopClosure& closure : result.closures)
    EXPECT_TRUE(is_near(closure.T_earlier_later, truth(closure.earlier).inverse() * truth(closure.later), 0.1,
                        0.005));
  EXPECT_LT(FitToTruth(result.trajectory, town).rms, 0.05);
}

TEST(Slam, SearchesForLoopsWithItsOptions) {
  const Simulator town(coarse_loop(SensorModel::vlp16, 400.0));
  const auto proposed = [&](const SlamOptions& options) {
    const SlamResult result = solve_one_lap(BasicSlam(options, TrueOdometry{&town, {}}), town);
    return result.closures.size() + result.rejected_closures.size();
  };
  EXPECT_GE(proposed({}), 1U);
  SlamOptions strict;
  strict.matcher.min_pairs = 500;
  EXPECT_EQ(proposed(strict), 0U);
  SlamOptions long_loops;
  long_loops.min_loop_length = 500.0;
  EXPECT_EQ(proposed(long_loops), 0U);
  strict.matcher.tolerance = -1.0;
  EXPECT_THAT([&] { Slam{strict}; }, FailsWith("tolerance"));
}

TEST(Slam, FollowsTheOptionsOfItsStages) {
  const Simulator town(coarse_loop(SensorModel::vlp16, 500.0));
  const auto landmarks_of = [&](Slam slam) {
    drive_slam(slam, town, 0, 20);
    EXPECT_TRUE(slam.last_odometry().tracking());
    return slam.solve().map.size();
  };
  const std::size_t usual = landmarks_of(Slam());
  EXPECT_EQ(landmarks_of(Slam({}, LidarOdometry())), usual);
  EXPECT_LT(landmarks_of(Slam({}, LidarOdometry(), LandmarkExtractor({15.0}))), usual);
  SlamOptions strict;
  strict.builder.min_sightings = 10;
  EXPECT_LT(landmarks_of(Slam(strict)), usual);
  strict.builder.min_sightings = 0;
  EXPECT_THAT([&] { Slam{strict}; }, FailsWith("min_sightings"));
}

TEST(Slam, NamesWhatIsWrongWithItsInput) {
  SlamOptions options;
  options.keyframe_distance = 0.0;
  EXPECT_THAT([&] { Slam{options}; }, FailsWith("keyframe_distance"));
  Slam slam;
  EXPECT_EQ(slam.solve().status, SlamStatus::no_scans);
  slam.add_scan(1.0, Scan());
  slam.add_scan(2.0, Scan());
  EXPECT_THROW(slam.add_scan(2.0, Scan()), Error);
  EXPECT_THAT([&] { slam.add_closure({0, 2, Pose3::Identity()}); }, FailsWith("names 0 and 2"));
  EXPECT_TRUE(slam.add_odometry({1.0, 5.0, 0.0}));
  EXPECT_FALSE(slam.add_odometry({0.5, 5.0, 0.0}));
  EXPECT_FALSE(slam.add_odometry({2.0, NAN, 0.0}));
  EXPECT_FALSE(slam.add_gnss({1.0, Vector3::Zero(), 0.0}));
  const SlamResult blind = slam.solve();
  EXPECT_EQ(blind.status, SlamStatus::no_scans);
  EXPECT_EQ(blind.coasted_scans, 2U);
  EXPECT_EQ(blind.trajectory.size(), 2U);
}

}  // namespace
}  // namespace waymark::test
