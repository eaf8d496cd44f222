#include <algorithm>
#include <cstdio>

#include <gtest/gtest.h>

#include <waymark/landmarks/map_builder.hpp>
#include <waymark/registration/lidar_odometry.hpp>
#include <waymark/simulation/simulator.hpp>

#include "localization/paper_street.hpp"

namespace waymark::test {
namespace {

using simulation::Simulator;

/// Every second sweep of a VLP-16 is used.
constexpr std::size_t kSweepStride = 2;

simulation::SimulatorOptions town_options(double length, std::uint32_t pass) {
  simulation::SimulatorOptions options;
  options.pass = pass;
  options.town.length = length;
  options.town.origin = {455400.0, 5425700.0, 110.0};
  options.town.poleless_start = 0.3 * length;
  options.town.poleless_length = 0.15 * length;
  options.lidar.mount = {1.0, 0.0, 1.8};
  options.lidar.mount_yaw = 0.01;
  return options;
}

LandmarkMap map_town(double length) {
  const Simulator town(town_options(length, 0));
  LandmarkExtractor extractor;
  MapBuilder builder;
  for (std::size_t i = 0; i < town.sweeps_per_lap(); i += kSweepStride + 1) {
    simulation::Sweep sweep = town.sweep(i);
    deskew(sweep.scan, town.twist_at(sweep.time), sweep.scan);
    builder.add(sweep.T_world_sensor, extractor.extract(sweep.scan));
  }
  return builder.build();
}

struct Tally {
  void add(const LocalizationResult& result, const Pose3& truth) {
    ++scans;
    if (result.state != LocalizerState::tracking) return;
    const double error = error_of(result.pose.value(), to_pose2(truth));
    ++tracking;
    total_error += error;
    worst_error = std::max(worst_error, error);
    total_height_error += std::abs(result.pose.value().z - truth(2, 3));
    inside += is_inside_ellipse(result.pose.value(), to_pose2(truth));
  }
  void print(const char* name) const {
    std::printf(
        "%s: %.0f of %.0f scans tracking, error %.3f m mean and %.3f m worst, %.1f %% in the ellipse\n", name,
        tracking, scans, total_error / tracking, worst_error, 100.0 * inside / tracking);
  }
  double scans = 0, tracking = 0, inside = 0, total_error = 0, worst_error = 0, total_height_error = 0;
};

void feed_odometry(Localizer& localizer, const Simulator& town, double time, double clock_offset = 0.0) {
  for (OdometrySample sample : town.odometry(time - 0.15, time + 0.05)) {
    sample.time += clock_offset;
    localizer.add_odometry(sample);
  }
}

TEST(Town, ASecondPassOfTwoKilometresIsAccurateAndHonestAlsoWithoutPoles) {
  const double length = 2050.0;
  const Simulator town(town_options(length, 1));
  Localizer localizer(map_town(length));
  localizer.start_near(to_pose2(town.pose_at(0.0)).translation() + Vector2(5.0, -6.0));
  Tally all;
  Tally poleless;
  for (std::size_t i = 0; i < town.sweeps_per_lap(); i += kSweepStride) {
    const simulation::Sweep sweep = town.sweep(i);
    feed_odometry(localizer, town, sweep.time);
    const LocalizationResult& result = localizer.add_scan(sweep.time, sweep.scan);
    all.add(result, sweep.T_world_sensor);
    const auto in_view = [&](const simulation::Pole& pole) {
      return (pole.position - sweep.T_world_sensor.translation()).norm() < 50.0;
    };
    if (std::none_of(town.poles().begin(), town.poles().end(), in_view))
      poleless.add(result, sweep.T_world_sensor);
  }
  all.print("all");
  poleless.print("without poles");
  EXPECT_GT(poleless.scans, 50);
  for (const Tally& tally : {all, poleless}) {
    EXPECT_GE(tally.tracking / tally.scans, 0.98);
    EXPECT_LT(tally.total_error / tally.tracking, 0.005);
    EXPECT_LT(tally.worst_error, 0.018);
  }
  EXPECT_GE(all.inside / all.tracking, 0.90);
  EXPECT_LE(all.inside / all.tracking, 0.99);
  EXPECT_LT(all.total_height_error / all.tracking, 0.2);
}

TEST(Town, AKidnappedVehicleRecoversWithinTenScansWithOrWithoutOdometry) {
  const double length = 400.0;
  const Simulator town(town_options(length, 1));
  const LandmarkMap map = map_town(length);
  for (const bool odometry : {true, false}) {
    Localizer localizer(map);
    double clock = 0.0;
    for (const std::size_t first : {0, 220, 60, 330, 140, 176}) {
      Tally tally;
      for (std::size_t scan = 0; scan < 14; ++scan) {
        const simulation::Sweep sweep = town.sweep(first + scan * kSweepStride);
        clock += 0.2;
        if (odometry) feed_odometry(localizer, town, sweep.time, clock - sweep.time);
        const LocalizationResult& result = localizer.add_scan(clock, sweep.scan);
        tally.add(result, sweep.T_world_sensor);
        EXPECT_TRUE(scan < 9 || result.state == LocalizerState::tracking)
            << first << ' ' << scan << ' ' << odometry;
      }
      EXPECT_LT(tally.worst_error, 0.2) << first << ' ' << odometry;
    }
  }
}

TEST(Town, LidarMotionCarriesThePoseThroughAStretchThatTheMapLacks) {
  const Simulator town(town_options(400.0, 1));
  Localizer localizer(map_town(400.0));
  LidarOdometry odometry;
  double before = 0.0;
  double worst = 0.0;
  for (std::size_t i = 0; i <= 200; i += kSweepStride) {
    const simulation::Sweep sweep = town.sweep(i);
    const LidarOdometryResult& step = odometry.add_scan(sweep.time, sweep.scan);
    if (step.tracking()) {
      ASSERT_TRUE(localizer.add_motion(before, sweep.time, step.T_previous_sensor, step.covariance));
    }
    before = sweep.time;
    const bool unmapped = i > 30 && i <= 180;
    const LocalizationResult& result = unmapped ? localizer.add_sightings(sweep.time, {})
                                                : localizer.add_scan(sweep.time, odometry.deskewed());
    if (!unmapped) continue;
    ASSERT_TRUE(result.pose) << i;
    worst = std::max(worst, error_of(result.pose.value(), to_pose2(sweep.T_world_sensor)));
    EXPECT_TRUE(is_inside_ellipse(result.pose.value(), to_pose2(sweep.T_world_sensor))) << i;
    const double soon = sweep.time + 0.1;
    EXPECT_LT(error_of(localizer.pose_at(soon).value(), to_pose2(town.pose_at(soon))), 0.25) << i;
  }
  std::printf("worst error in 150 m without landmarks: %.3f m\n", worst);
  EXPECT_LT(worst, 0.2);
  EXPECT_EQ(localizer.state(), LocalizerState::tracking);

  const Pose3 still = Pose3::Identity();
  EXPECT_FALSE(localizer.add_motion(30.0, 30.0, still, Matrix6::Identity()));
  EXPECT_FALSE(localizer.add_motion(30.0, NAN, still, Matrix6::Identity()));
  EXPECT_FALSE(localizer.add_motion(30.0, 30.1, still, Matrix6::Zero()));
  EXPECT_FALSE(localizer.add_motion(30.0, 30.1, to_pose3({NAN, 0.0, 0.0}), Matrix6::Identity()));
  EXPECT_FALSE(localizer.add_motion(30.0, 30.1, to_pose3({25.0, 0.0, 0.0}), Matrix6::Identity()));
}

TEST(Town, StartsAtMotorwaySpeedWithoutOdometry) {
  simulation::SimulatorOptions options = town_options(400.0, 1);
  options.speed = 25.0;
  const Simulator town(options);
  Localizer localizer(map_town(400.0));
  Tally tally;
  for (std::size_t i = 0; i < 30; ++i) {
    const simulation::Sweep sweep = town.sweep(i);
    tally.add(localizer.add_scan(sweep.time, sweep.scan), sweep.T_world_sensor);
  }
  EXPECT_GE(tally.tracking, 20);
  EXPECT_LT(tally.worst_error, 0.2);
}

}  // namespace
}  // namespace waymark::test
