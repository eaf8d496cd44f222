#include <gtest/gtest.h>

#include <waymark/waymark.hpp>

#include "whole/troubled_drive.hpp"

namespace waymark::test {
namespace {

LandmarkMap soak_map(const simulation::Simulator& survey) {
  LandmarkExtractor extractor;
  MapBuilder builder;
  for (std::size_t i = 0; i < survey.sweeps_per_lap(); i += 3) {
    simulation::Sweep sweep = survey.sweep(i);
    deskew(sweep.scan, survey.twist_at(sweep.time), sweep.scan);
    builder.add(sweep.T_world_sensor, extractor.extract(sweep.scan));
  }
  return builder.build();
}

void expect_flat_memory(const TroubledDrive& drive) {
  std::cout << "heap " << drive.early_heap / 1000 << " kB in the first third, " << drive.late_heap / 1000
            << " kB after\n";
  EXPECT_LE(drive.late_heap, drive.early_heap * 11 / 10);
}

TEST(Soak, AnHourOfTroubleNeverTracksWronglyAndLeaksNothing) {
  Localizer localizer(soak_map(simulation::Simulator(TroubledDrive::town(0))));
  TroubledDrive drive;
  double asked = 0, tracking = 0, worst = 0;
  const auto on_wheels = [&](const OdometrySample& sample, bool arrived) {
    if (arrived) localizer.add_odometry(sample);
    const std::optional<PoseEstimate> pose = localizer.pose_at(sample.time);
    ++asked;
    if (!pose || pose->state != LocalizerState::tracking) return;
    ++tracking;
    const Vector3 truth = drive.vehicle.pose_at(drive.true_time(sample.time)).translation();
    worst = std::max(worst, (pose->T_map_sensor.translation() - truth.head<2>()).norm());
  };
  drive.run(60, on_wheels, [&](const velodyne::Sweep& sweep) { localizer.add_scan(sweep.time, sweep.scan); });
  std::cout << "tracking at " << 100 * tracking / asked << " % of " << asked << " queries, at worst " << worst
            << " m off\n";
  EXPECT_LT(worst, 0.5);
  EXPECT_GT(tracking / asked, 0.7);
  expect_flat_memory(drive);
}

/// LiDAR odometry and the tracker, with no map.
class Perception {
 public:
  static void expect_sound(TroubledDrive& drive, std::size_t minutes) {
    Perception all;
    drive.run(
        minutes, [](const OdometrySample&, bool) {},
        [&](const velodyne::Sweep& sweep) { all.add(sweep, drive); });
    std::cout << all.steps_ << " steps of odometry, at worst " << all.worst_step_ << " m off; " << all.racers_
              << " of " << all.movers_ << " sightings of movers are too fast\n";
    EXPECT_GT(all.steps_, 400 * minutes);
    EXPECT_LT(all.worst_step_, 0.5);
    EXPECT_GT(all.movers_, 600 * minutes);
    EXPECT_LT(all.racers_, all.movers_ / 200);
  }

 private:
  void add(const velodyne::Sweep& sweep, const TroubledDrive& drive) {
    constexpr double kFasterThanAnyCar = 25.0;
    if (!sweep.complete) return;
    if (sweep.time <= tracker_.result().time) {
      odometry_.reset();
      tracker_.reset();
    }
    const LidarOdometryResult& step = odometry_.add_scan(sweep.time, sweep.scan);
    judge(step, drive.true_time(sweep.time), drive);
    for (const Track& track :
         tracker_.add_scan(sweep.time, sweep.scan, step.T_world_sensor, step.twist).tracks) {
      ASSERT_TRUE(track.box.centre.allFinite() && track.velocity.allFinite() && track.covariance.allFinite());
      movers_ += track.moving ? 1 : 0;
      racers_ += track.moving && track.velocity.norm() > kFasterThanAnyCar ? 1 : 0;
    }
  }

  /// A sweep that straddles a step of the clock has no true time, so its steps cannot be judged.
  void judge(const LidarOdometryResult& step, double time, const TroubledDrive& drive) {
    const bool known = step.tracking() && std::abs(drive.now() - 0.05 - time) < 0.03;
    const double before = std::exchange(last_time_, known ? time : NAN);
    if (!known || std::isnan(before)) return;
    ++steps_;
    const Pose3 truth = drive.vehicle.pose_at(before).inverse() * drive.vehicle.pose_at(time);
    const double error = (truth.translation() - step.T_previous_sensor.translation()).norm();
    worst_step_ = std::max(worst_step_, error);
  }

  LidarOdometry odometry_;
  Tracker tracker_;
  double last_time_ = NAN;
  std::size_t steps_ = 0, movers_ = 0, racers_ = 0;
  double worst_step_ = 0;
};

TEST(Soak, OdometryAndTrackerRideOutThreeMinutesOfTrouble) {
  TroubledDrive drive;
  Perception::expect_sound(drive, 3);
}

// It is too long for every run: see CONTRIBUTING.md.
TEST(Soak, DISABLED_OdometryAndTrackerRideOutAnHourOfTroubleAndLeakNothing) {
  TroubledDrive drive;
  Perception::expect_sound(drive, 60);
  expect_flat_memory(drive);
}

}  // namespace
}  // namespace waymark::test
