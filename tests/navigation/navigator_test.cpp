#include <algorithm>
#include <functional>

#include <gtest/gtest.h>

#include <waymark/filter/transform.hpp>
#include <waymark/navigation/navigator.hpp>

#include "support/mapped_street.hpp"

namespace waymark::navigator_test {
namespace {

using test::mapped_street;

const simulation::Simulator& vehicle() {
  static const simulation::Simulator second_pass = test::street_pass(1);
  return second_pass;
}

bool has(const NavigationResult& result, Diagnostic diagnostic) {
  return std::count(result.diagnostics.begin(), result.diagnostics.end(), diagnostic) > 0;
}

Navigator started(const LandmarkMap& map, bool track_objects = false) {
  NavigatorOptions options;
  options.track_objects = track_objects;
  Navigator navigator(map, options);
  navigator.start_near(vehicle().sweep(20).T_world_sensor.translation().head<2>() + Vector2(6.0, -5.0));
  return navigator;
}

struct Errors {
  std::size_t matched = 0;
  double metres = 0.0;  ///< the worst of all poses
  double degrees = 0.0;
};

/// Sweeps 20 to 39, as a sensor at `mount` would give them.
Errors drive(Navigator& navigator, const Pose3& mount = Pose3::Identity(),
             const std::function<bool(const ScanPoint&)>& hidden = nullptr) {
  Errors errors;
  for (std::size_t i = 20; i < 40; ++i) {
    simulation::Sweep sweep = vehicle().sweep(i);
    auto& points = sweep.scan.points;
    if (hidden) points.erase(std::remove_if(points.begin(), points.end(), hidden), points.end());
    transform(sweep.scan, mount.inverse(), sweep.scan);
    for (const OdometrySample& sample : vehicle().odometry(sweep.time - 0.05, sweep.time + 0.05))
      navigator.add_odometry(sample);
    const NavigationResult& result = navigator.add_scan(sweep.time, sweep.scan);
    errors.matched += result.matched() ? 1 : 0;
    if (!result.pose) continue;
    errors.metres =
        std::max(errors.metres, test::metres_apart(result.pose->T_map_sensor, sweep.T_world_sensor * mount));
    errors.degrees = std::max(errors.degrees,
                              test::degrees_apart(result.pose->T_map_sensor, sweep.T_world_sensor * mount));
  }
  return errors;
}

TEST(Navigator, FollowsASecondPassAtAnyMounting) {
  for (const Vector3& angles : {Vector3(0.0, 0.0, 0.0), Vector3(0.0, 0.35, 3.1), Vector3(3.1, 0.2, 1.5)}) {
    Navigator navigator = started(mapped_street());
    const Errors errors = drive(navigator, make_pose(Vector3::Zero(), angles[0], angles[1], angles[2]));
    EXPECT_GE(errors.matched, 19U) << angles.transpose();
    EXPECT_LT(errors.metres, 0.05) << angles.transpose();
    EXPECT_LT(errors.degrees, 0.15) << angles.transpose();
    EXPECT_EQ(navigator.state(), LocalizerState::tracking);
  }
}

TEST(Navigator, SurfacesAloneServeANarrowView) {
  Navigator navigator = started(LandmarkMap({}, {}, mapped_street().surfaces()));
  const Errors errors =
      drive(navigator, Pose3::Identity(), [](const ScanPoint& p) { return p.x < std::abs(p.y); });
  EXPECT_GE(errors.matched, 16U);
  EXPECT_LT(errors.metres, 0.15);
}

TEST(Navigator, LandmarksAloneServeATiltedSensor) {
  Navigator navigator = started(LandmarkMap(mapped_street().landmarks()));
  const Errors errors = drive(navigator, make_pose(Vector3::Zero(), 0.0, 0.5, 0.0));
  EXPECT_GE(errors.matched, 18U);
  EXPECT_LT(errors.metres, 0.25);
  EXPECT_LT(errors.degrees, 1.5);
}

TEST(Navigator, TracksObjectsOnTheMapAndCarriesThePoseOn) {
  Navigator navigator = started(mapped_street(), true);
  drive(navigator);
  const simulation::Sweep sweep = vehicle().sweep(40);
  const NavigationResult& result = navigator.add_scan(sweep.time, sweep.scan);
  ASSERT_GT(result.objects.tracks.size(), 5U);
  for (const Track& track : result.objects.tracks)
    EXPECT_LT((track.box.centre - sweep.T_world_sensor.translation()).norm(), 130.0);
  const auto later = navigator.pose_at(sweep.time + 0.08);
  ASSERT_TRUE(later);
  EXPECT_LT(test::metres_apart(later->T_map_sensor, vehicle().pose_at(sweep.time + 0.08)), 0.05);
  EXPECT_FALSE(navigator.pose_at(sweep.time + 100.0));
}

TEST(Navigator, GivesNoPoseOnceTheScansAreOfAnotherPlace) {
  Navigator navigator = started(mapped_street());
  drive(navigator);
  const simulation::Simulator stranger = test::street_pass(0, 7);
  for (std::size_t i = 40; i < 46; ++i) {
    const NavigationResult& result =
        navigator.add_scan(vehicle().sweep(i).time, stranger.sweep(i + 100).scan);
    EXPECT_FALSE(result.matched()) << i;
    EXPECT_FALSE(result.pose) << i;
    EXPECT_TRUE(i > 40 || has(result, Diagnostic::contradicts_map));
  }
  EXPECT_EQ(navigator.state(), LocalizerState::lost);
}

TEST(Navigator, GivesUpOffTheMapOnceOdometryMayHaveDriftedTooFar) {
  NavigatorOptions options;
  options.track_objects = false;
  options.localizer.max_coasting_sigma = 0.3;
  Navigator navigator(LandmarkMap({}, {}, mapped_street().surfaces()), options);
  navigator.start_near(vehicle().sweep(80).T_world_sensor.translation().head<2>());
  Pose3 last_match = Pose3::Identity();
  bool said_so = false;
  for (std::size_t i = 80; i < 260 && navigator.state() != LocalizerState::lost; ++i) {
    const simulation::Sweep sweep = vehicle().sweep(i);
    const NavigationResult& result = navigator.add_scan(sweep.time, sweep.scan);
    if (result.matched()) last_match = sweep.T_world_sensor;
    said_so = said_so || has(result, Diagnostic::off_the_map);
    if (!result.pose) continue;
    EXPECT_LT(test::metres_apart(last_match, sweep.T_world_sensor), 31.0) << i;  // 0.3 m at 1 % drift
    EXPECT_LT(test::metres_apart(result.pose->T_map_sensor, sweep.T_world_sensor), 0.3) << i;
  }
  EXPECT_TRUE(said_so);
  EXPECT_EQ(navigator.state(), LocalizerState::lost);
}

TEST(Navigator, NamesWheelsThatLieAndIsNotMovedByThem) {
  NavigatorOptions options;
  options.track_objects = false;
  options.T_vehicle_sensor = vehicle().T_vehicle_sensor();
  Navigator navigator(mapped_street(), options);
  int doubts = 0;
  for (std::size_t i = 20; i < 35; ++i) {
    const simulation::Sweep sweep = vehicle().sweep(i);
    for (OdometrySample sample : vehicle().odometry(sweep.time - 0.05, sweep.time + 0.05)) {
      sample.speed *= 3.6;
      navigator.add_odometry(sample);
    }
    const NavigationResult& result = navigator.add_scan(sweep.time, sweep.scan);
    doubts += has(result, Diagnostic::wheels_disagree) ? 1 : 0;
    if (!result.pose) continue;
    EXPECT_LT(test::metres_apart(result.pose->T_map_sensor, sweep.T_world_sensor), 0.1) << i;
  }
  EXPECT_GT(doubts, 5);
  EXPECT_EQ(navigator.state(), LocalizerState::tracking);
}

TEST(Navigator, CoastsThroughAnEmptyScanAndIgnoresALateOne) {
  Navigator navigator = started(mapped_street());
  drive(navigator);
  const simulation::Sweep sweep = vehicle().sweep(40);
  const NavigationResult& blind = navigator.add_scan(sweep.time, Scan());
  ASSERT_TRUE(blind.pose);
  EXPECT_EQ(blind.pose->state, LocalizerState::coasting);
  EXPECT_LT(test::metres_apart(blind.pose->T_map_sensor, sweep.T_world_sensor), 0.1);
  EXPECT_EQ(navigator.add_scan(sweep.time - 0.05, sweep.scan).outcome, ScanOutcome::bad_time);
  const simulation::Sweep next = vehicle().sweep(41);
  EXPECT_TRUE(navigator.add_scan(next.time, next.scan).matched());
}

TEST(Navigator, WaitsForAStartIfTheWholeMapIsNotToBeSearched) {
  NavigatorOptions options;
  options.localizer.search_whole_map = false;
  Navigator navigator(mapped_street(), options);
  const simulation::Sweep sweep = test::deskewed_sweep(vehicle(), 20);
  EXPECT_EQ(navigator.add_scan(sweep.time, sweep.scan).outcome, ScanOutcome::needs_start);
  EXPECT_TRUE(navigator.add_gnss({sweep.time, sweep.T_world_sensor.translation(), 3.0}));
  EXPECT_TRUE(navigator.add_scan(sweep.time + 0.1, sweep.scan).matched());
}

}  // namespace
}  // namespace waymark::navigator_test
