#include <atomic>
#include <functional>
#include <future>
#include <thread>
#include <type_traits>

#include "localization/paper_street.hpp"
#include "support/matchers.hpp"

namespace waymark::test {
namespace {

using State = LocalizerState;

/// Drives along a PaperStreet, and checks at every scan that a tracking pose is right.
class Localizing : public testing::Test {
 protected:
  const LocalizationResult& step(double period = 0.1) {
    for (long i = std::lround(period / 0.01); i > 0; --i) {
      time += 0.01;
      OdometrySample sample = street.odometry_at(time);
      sample.time += clock_offset;
      sample.speed *= slip;
      if (odometry) localizer.add_odometry(sample);
    }
    const auto& result =
        localizer.add_sightings(time + clock_offset, blind ? Sightings() : street.sightings_at(time));
    if (result.state == State::tracking) {
      EXPECT_LT(error(result), 0.15) << "at " << time;
    }
    return result;
  }

  const LocalizationResult& drive(int scans) {
    while (--scans > 0) step();
    return step();
  }

  int scans_until_tracking() {
    int scans = 1;
    while (step().state != State::tracking && scans < 50) ++scans;
    return scans;
  }

  double error(const LocalizationResult& result) const {
    return error_of(result.pose.value(), street.pose_at(time));
  }

  PaperStreet street;
  Localizer localizer{street.map()};
  double time = 2.0;
  double clock_offset = 0.0;
  double slip = 1.0;
  bool odometry = true;
  bool blind = false;
};

TEST_F(Localizing, TheFirstMatchGivesAPoseAndTheSecondConfirmsIt) {
  localizer.start_near(street.pose_at(time).translation() + Vector2(6.0, -7.0));
  EXPECT_EQ(localizer.state(), State::searching);
  EXPECT_FALSE(localizer.pose_at(time));
  const LocalizationResult first = step();
  EXPECT_TRUE(first.matched());
  EXPECT_EQ(first.state, State::coasting);
  const Pose2 truth = street.pose_at(time);
  EXPECT_TRUE(is_near(to_pose3(first.pose.value()),
                      make_pose({truth.x, truth.y, 111.7}, 0.01, -0.02, truth.yaw), 0.05, 0.005));
  EXPECT_EQ(step().state, State::tracking);
}

TEST_F(Localizing, AWrongHintOnlyDelaysTheStart) {
  localizer.start_near(street.pose_at(50.0).translation());
  EXPECT_LE(scans_until_tracking(), 5);
}

TEST_F(Localizing, WithoutTheWholeMapSearchItAsksForAStart) {
  LocalizerOptions options;
  options.search_whole_map = false;
  localizer = Localizer(street.map(), options);
  const LocalizationResult result = drive(10);
  EXPECT_EQ(result.state, State::searching);
  EXPECT_EQ(result.outcome, ScanOutcome::needs_start);
  EXPECT_THAT(to_string(result.outcome), testing::HasSubstr("search_whole_map"));

  localizer.start_near(street.pose_at(50.0).translation());
  for (int scan = 0; scan < 10; ++scan) EXPECT_EQ(step().outcome, ScanOutcome::unmatched);
  localizer.start_near(street.pose_at(time).translation());
  EXPECT_EQ(scans_until_tracking(), 2);
}

TEST_F(Localizing, WithoutTheWholeMapSearchItRelocalizesOnlyWithinTheRadius) {
  for (const double radius : {15.0, 80.0}) {
    LocalizerOptions options;
    options.search_whole_map = false;
    options.relocalization_radius = radius;
    localizer = Localizer(street.map(), options);
    localizer.start_at(time + clock_offset, street.pose_at(time));
    EXPECT_EQ(drive(5).state, State::tracking);
    time += 5.0;  // A kidnapping by 40 to 60 m.
    clock_offset -= 5.0;
    EXPECT_EQ(drive(10).state, radius > 60.0 ? State::tracking : State::lost);
  }
}

TEST_F(Localizing, SlowOdometryIsInterpolatedOnlyWithinMaxOdometryGap) {
  const auto variance_after_a_second = [](double max_gap) {
    LocalizerOptions options;
    options.max_odometry_gap = max_gap;
    Localizer slow(LandmarkMap(), options);
    slow.start_at(0.0, {}, 1e-6 * Matrix3::Identity());
    for (const double at : {0.0, 1.0}) slow.add_odometry({at, 0.0, 0.0});
    return slow.pose_at(1.0).value().covariance(0, 0);
  };
  EXPECT_LT(variance_after_a_second(1.0), 1e-3);
  EXPECT_GT(variance_after_a_second(0.25), 0.1);
}

TEST_F(Localizing, KeepsTrackingAfterItIsMoved) {
  static_assert(std::is_nothrow_move_constructible_v<Localizer> &&
                std::is_nothrow_move_assignable_v<Localizer>);
  drive(10);
  Localizer other = std::move(localizer);
  localizer = Localizer(LandmarkMap());
  localizer = std::move(other);
  EXPECT_EQ(step().state, State::tracking);
}

TEST_F(Localizing, LearnsTheOdometrysErrorsAndTheMounting) {
  const OdometryCalibration learnt = drive(400).calibration;
  EXPECT_NEAR(learnt.speed_scale, PaperStreet::kScale, 0.002);
  EXPECT_NEAR(learnt.gyro_bias, PaperStreet::kBias, 0.001);
  EXPECT_TRUE(is_near(learnt.T_vehicle_sensor, PaperStreet::kMount, 0.1, 0.002));
}

TEST_F(Localizing, ServesPosesBetweenScansAndBeforeThem) {
  drive(100);
  for (int i = 1; i < 10; ++i) {
    localizer.add_odometry(street.odometry_at(time + 0.01 * i));
    for (const double at : {time + 0.01 * i, time - 0.05 * i}) {
      const PoseEstimate pose = localizer.pose_at(at).value();
      EXPECT_EQ(pose.state, State::tracking);
      EXPECT_TRUE(is_near(pose.T_map_sensor, street.pose_at(at), 0.05, 0.005));
    }
  }
  EXPECT_EQ(localizer.pose_at(time + 0.7).value().state, State::coasting);
  for (const double at : {time + 30.0, 1e300, double(NAN)}) EXPECT_FALSE(localizer.pose_at(at));
}

TEST_F(Localizing, NeedsNoOdometryEvenWithScansFarApart) {
  odometry = false;
  for (int scan = 0; scan < 100; ++scan) {
    const LocalizationResult& result = step(0.41);
    ASSERT_TRUE(result.matched()) << scan;
    EXPECT_TRUE(scan < 2 || result.state == State::tracking) << scan;
  }
}

TEST_F(Localizing, KeepsTrackingThroughAnOdometryGap) {
  drive(30);
  for (int scan = 0; scan < 80; ++scan) {
    odometry = scan >= 50;
    EXPECT_EQ(step().state, State::tracking) << scan;
  }
}

TEST_F(Localizing, SlippingWheelsDoNotDragThePose) {
  drive(100);
  slip = 1.2;
  for (int scan = 0; scan < 10; ++scan) EXPECT_LT(error(step()), 0.06);
}

TEST_F(Localizing, CoastsHonestlyWhileBlindThenIsLostThenRecovers) {
  drive(150);
  blind = true;
  const LocalizationResult coasting = drive(50);
  EXPECT_EQ(coasting.state, State::coasting);
  EXPECT_EQ(coasting.match_status, MatchStatus::too_few_landmarks);
  EXPECT_LT(error(coasting), 0.3);
  EXPECT_TRUE(is_inside_ellipse(coasting.pose.value(), street.pose_at(time)));
  EXPECT_FALSE(drive(300).pose);
  EXPECT_EQ(localizer.state(), State::lost);
  blind = false;
  EXPECT_EQ(scans_until_tracking(), 2);
}

TEST_F(Localizing, RecoversFromAKidnappingNearOrFar) {
  drive(20);
  for (const double jump : {0.08, 0.8, 30.0}) {
    time += jump;
    clock_offset -= jump;
    EXPECT_LE(scans_until_tracking(), 6) << jump;
    drive(10);
  }
}

TEST_F(Localizing, IsLostOnAnotherStreet) {
  drive(20);
  for (int scan = 1; scan <= 6; ++scan) {
    Sightings mirrored = street.sightings_at(30.0 + scan);
    for (Landmark& landmark : mirrored.landmarks) landmark.position.y() *= -1.0;
    EXPECT_NE(localizer.add_sightings(time + 0.1 * scan, mirrored).state, State::tracking);
  }
  EXPECT_EQ(localizer.state(), State::lost);
}

TEST_F(Localizing, TakesAScanThatIsOlderThanTheOdometryAndIgnoresOneOutOfOrder) {
  drive(20);
  for (int i = 1; i <= 60; ++i) localizer.add_odometry(street.odometry_at(time + 0.01 * i));
  odometry = false;
  EXPECT_EQ(step().state, State::tracking);
  for (const double late : {time, time - 0.3, double(NAN)}) {
    const LocalizationResult& result = localizer.add_sightings(late, street.sightings_at(time - 0.3));
    EXPECT_EQ(result.outcome, ScanOutcome::bad_time);
    EXPECT_FALSE(result.pose);
  }
  EXPECT_EQ(step().state, State::tracking);
}

TEST_F(Localizing, SurvivesClockSteps) {
  drive(20);
  for (const double jump : {-0.45, 3.0, -1000.0, 1.7e9, -20.0}) {
    clock_offset += jump;
    EXPECT_LE(scans_until_tracking(), 6) << jump;
    EXPECT_EQ(drive(20).state, State::tracking) << jump;
  }
}

TEST_F(Localizing, IgnoresWhatIsNotFiniteAndPrintsNothing) {
  drive(20);
  testing::internal::CaptureStderr();
  EXPECT_FALSE(localizer.add_odometry({time + 0.001, NAN, 0.0}));
  localizer.add_factor(time, [](const Pose2&) { return NAN; });
  localizer.add_factor(NAN, [](const Pose2& pose) { return pose.x; });
  Sightings sightings = street.sightings_at(time += 0.1);
  sightings.landmarks[0].position.x() = NAN;
  sightings.landmarks[1].covariance(0, 0) = NAN;
  sightings.landmarks[2].covariance.setZero();
  sightings.roll = NAN;
  const LocalizationResult& result = localizer.add_sightings(time, sightings);
  EXPECT_LT(error(result), 0.1);
  EXPECT_TRUE(to_pose3(result.pose.value()).matrix().allFinite());
  EXPECT_EQ(step().state, State::tracking);
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "");
}

TEST_F(Localizing, GnssHoldsABlindVehicleDespiteJumps) {
  localizer.start_at(time, street.pose_at(time));
  blind = true;
  for (int scan = 0; scan < 300; ++scan) {
    const Vector2 antenna(-0.5, 0.3);
    const Vector2 at = street.pose_at(time + 0.03) * antenna;
    const GnssFix fix{time + 0.03, {at.x() + (scan % 20 == 19 ? 15.0 : 0.0), at.y(), 0.0}, 0.3};
    localizer.add_factor(fix.time, GnssFactor(fix, antenna));
    ASSERT_EQ(step().state, State::coasting);
  }
  EXPECT_LT(error(step()), 0.1);
}

TEST_F(Localizing, AFactorOfYourOwnGivesTheClosedFormPosterior) {
  LocalizerOptions options;
  options.map_error = 0.1;
  localizer = Localizer(street.map(), options);
  localizer.start_at(0.0, {10.0, 20.0, 0.0}, Matrix3::Identity() * 0.01);
  localizer.add_factor(0.0, [](const Pose2& pose) { return (pose.x - 10.02) / 0.1; });
  const PoseEstimate pose = localizer.add_sightings(0.0, {}).pose.value();
  EXPECT_TRUE(is_near(pose.T_map_sensor, {10.01, 20.0, 0.0}, 1e-4, 1e-6));
  EXPECT_NEAR(pose.covariance(0, 0), 0.005 + 0.1 * 0.1, 1e-4);
}

/// Calls a function in the middle of every scan.
struct HookedMatcher {
  const LandmarkMatch& match(const Sightings& sightings, const LandmarkMap& map, const SearchRegion& region) {
    hook();
    return matcher.match(sightings, map, region);
  }
  std::function<void()> hook;
  ClusterMatcher matcher{};
};

TEST_F(Localizing, OtherThreadsAreServedWhileAScanIsProcessed) {
  std::function<void()> hook = [] {};
  BasicLocalizer<LandmarkExtractor, HookedMatcher> hooked(street.map(), {}, LandmarkExtractor(),
                                                          {[&] { hook(); }});
  hooked.start_at(time, street.pose_at(time));
  int served = 0;
  hook = [&] { std::thread([&] { served += hooked.pose_at(time).has_value(); }).join(); };
  std::atomic<bool> done = false;
  auto reader = std::async(std::launch::async, [&] {
    for (int i = 0; !done; ++i) {
      hooked.add_odometry({-1e6 + i * 1e-3, 0.0, 0.0});
      hooked.add_factor(0.0, [](const Pose2&) { return 0.0; });
      hooked.pose_at(3.0);
    }
  });
  for (int scan = 0; scan < 20; ++scan) {
    time += 0.1;
    hooked.add_sightings(time, street.sightings_at(time));
  }
  done = true;
  EXPECT_GE(served, 20);
  EXPECT_EQ(hooked.state(), State::tracking);
}

TEST_F(Localizing, BadArgumentsAreNamed) {
  LocalizerOptions options;
  options.window_size = 0;
  EXPECT_THAT([&] { Localizer(street.map(), options); }, FailsWith("window_size"));
  EXPECT_THAT([&] { localizer.start_near({0.0, 0.0}, -1.0); }, FailsWith("radius"));
  EXPECT_THAT([&] { localizer.start_at(0.0, {}, Matrix3::Zero()); }, FailsWith("covariance"));
  EXPECT_THAT([] { GnssFactor({0.0, Vector3::Zero(), 0.0}); }, FailsWith("sigma"));
}

}  // namespace
}  // namespace waymark::test
