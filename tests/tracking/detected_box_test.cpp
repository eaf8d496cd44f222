#include <map>

#include <waymark/core/detail/random.hpp>
#include <waymark/tracking/tracker.hpp>

#include "stage.hpp"
#include "support/matchers.hpp"

namespace waymark::test {
namespace {

DetectedBox detected_box(const simulation::Box& box, const Pose3& T_world_sensor) {
  const Pose3 pose = T_world_sensor.inverse() * box.T_world_box;
  return {{pose.translation(), to_pose2(pose).yaw, box.size.x(), box.size.y(), box.size.z()}, 0.9};
}

DetectedBox detected_car(double x, double y) { return {{{x, y, -1}, 0, 4.4, 1.8, 1.5}, 0.9}; }

bool is_road_user(const simulation::Object& object) {
  using Kind = simulation::ObjectKind;
  return object.kind == Kind::parked_car || object.kind == Kind::car || object.kind == Kind::cyclist ||
         object.kind == Kind::pedestrian;
}

// The detector is noisy, misses one object in ten, and cannot tell front from back.
TEST(DetectedBoxes, AloneTheyGiveTheIdsSpeedsAndMotionOfATown) {
  simulation::SimulatorOptions options;
  options.town.origin = {455400, 5425700, 110};
  const simulation::Simulator town(options);
  detail::Random random(1);
  Tracker tracker;
  std::map<std::uint32_t, std::pair<int, std::uint64_t>> known;  // scans in range, and the last track's id
  double movers = 0, found = 0, still = 0, false_movers = 0, switches = 0, squared_error = 0;
  for (int i = 0; i < 600; ++i) {
    const double time = 0.1 * i;
    const Pose3 pose = town.pose_at(time);
    std::vector<simulation::Object> objects;
    std::vector<DetectedBox> boxes;
    for (const simulation::Object& object : town.objects_at(time)) {
      DetectedBox detected = detected_box(object.box, pose);
      if (!is_road_user(object) || detected.box.centre.norm() > 50) {
        known.erase(object.id);
        continue;
      }
      objects.push_back(object);
      for (int axis = 0; axis < 3; ++axis) detected.box.centre[axis] += random.normal(0.15);
      detected.box.yaw += random.normal(0.05) + (random.uniform() < 0.5 ? kPi : 0.0);
      if (random.uniform() < 0.9) boxes.push_back(detected);
    }
    const TrackingResult& result = tracker.add_detections(time, boxes, pose);
    for (const simulation::Object& object : objects) {
      auto& [scans, id] = known[object.id];
      if (++scans < 10) continue;
      const Track* track = track_at(result, object.box.T_world_box.translation().head<2>(), 1.5);
      const bool moves = object.velocity.norm() > 0.5, called_moving = track != nullptr && track->moving;
      (moves ? movers : still) += 1;
      (moves ? found : false_movers) += called_moving;
      if (track == nullptr) continue;
      switches += id != 0 && id != track->id;
      id = track->id;
      if (moves && called_moving)
        squared_error += (track->velocity - object.velocity.head<2>()).squaredNorm();
    }
  }
  std::cout << found << " of " << movers << " movers and " << false_movers << " of " << still
            << " still objects called moving; " << switches << " id switches; RMS error "
            << std::sqrt(squared_error / found) << " m/s\n";
  EXPECT_GT(found / movers, 0.995);
  EXPECT_LT(false_movers / still, 0.0015);
  EXPECT_LE(switches, 2);
  EXPECT_LT(std::sqrt(squared_error / found), 0.6);
}

TEST(DetectedBoxes, AMoverFacesItsWayAndStopsAndAStillObjectHasNoVelocity) {
  for (const double period : {0.05, 0.1, 0.5}) {
    Tracker tracker;
    for (int i = 0; i * period < 5; ++i) {
      const double time = i * period;
      const DetectedBox sideways{{{20 - 10 * std::min(time, 2.0), 4, -1}, kPi / 2, 1.8, 4.4, 1.5}};
      const auto& tracks =
          tracker.add_detections(time, {sideways, detected_car(9, -4)}, Pose3::Identity()).tracks;
      ASSERT_EQ(tracks.size(), 2U) << period << ' ' << time;
      EXPECT_FALSE(tracks[1].moving);
      EXPECT_EQ(tracks[1].velocity, Vector2(0, 0));
      EXPECT_EQ(tracks[0].box.length, 4.4);
      if (i < 2 || time > 3.1) {
        EXPECT_FALSE(tracks[0].moving) << period << ' ' << time;
      } else if (time <= 2) {
        EXPECT_TRUE(tracks[0].moving) << period << ' ' << time;
        EXPECT_NEAR(tracks[0].velocity.x(), -10, 0.5);
        EXPECT_NEAR(std::abs(tracks[0].box.yaw), kPi, 1e-9);
      }
    }
    EXPECT_NEAR(tracker.result().tracks[1].confidence, 0.9, 0.05);
  }
}

TEST(DetectedBoxes, TheScanGivesThemPointsAndTheTimeOfTheBeams) {
  // Two points on a car that drives at 10 m/s, 0.04 s after each scan's time, and one that is not finite.
  Tracker tracker;
  for (int i = 0; i < 20; ++i) {
    const auto x = static_cast<float>(i + 0.4);
    const std::vector<ScanPoint> scan{
        {x, 4, -1, 0, 0, 0, 0.04F}, {x + 1, 4, -1, 0, 0, 0, 0.04F}, {x, 9, -1}, {x, NAN, -1}};
    tracker.add_detections(0.1 * i, {detected_car(x, 4)}, Pose3::Identity(), scan);
  }
  EXPECT_EQ(tracker.result().dropped_points, 1U);
  EXPECT_EQ(tracker.result().tracks.at(0).points, 2U);
  EXPECT_NEAR(tracker.result().tracks.at(0).box.centre.x(), 19.0, 0.01);
}

/// Finds a car's box from the nearest corner of the points that stand on a stage's floor.
struct CornerDetector {
  std::vector<DetectedBox> detect(CloudView scan) const {
    Vector2 corner(1e9, 1e9);
    for (std::size_t i = 0; i < scan.size(); ++i) {
      const CloudPoint p = scan[i];
      if (p.z > -1.4 && p.y < 20) corner = corner.cwiseMin(Vector2(p.x, p.y));
    }
    return {detected_car(corner.x() + 2.2, corner.y() + 0.9)};
  }
};

TEST(DetectedBoxes, ADetectorTakesTheSegmentersPlaceAndFeedsTheHistograms) {
  BasicStage<BasicTracker<HistogramAssociator, CornerDetector>> stage;
  for (int i = 0; i < 10; ++i) stage.show(0.1 * i, {Stage::standing(10 + 0.5 * i, 5, kCar)});
  ASSERT_EQ(stage.tracker.result().tracks.size(), 1U);
  const Track& car = stage.tracker.result().tracks[0];
  EXPECT_EQ(car.sightings, 10U);
  EXPECT_TRUE(car.moving);
  EXPECT_LT((car.velocity - Vector2(5, 0)).norm(), 0.2);
  EXPECT_THAT([&] { stage.tracker.add_detections(1.0, {}, Pose3::Identity()); }, FailsWith("pass the scan"));
}

TEST(DetectedBoxes, ABadOneIsAnErrorThatHarmsNothing) {
  Tracker tracker;
  tracker.add_detections(0.0, {detected_car(10, 4)}, Pose3::Identity());
  const auto expect_refusal = [&](const std::string& words, const auto& spoil) {
    DetectedBox bad = detected_car(20, 4);
    spoil(bad);
    EXPECT_THAT(
        [&] {
          tracker.add_detections(9.0, {detected_car(10, 4), bad}, Pose3::Identity());
        },
        FailsWith("detection 1: DetectedBox::" + words));
  };
  expect_refusal("box.centre", [](DetectedBox& bad) { bad.box.centre.y() = NAN; });
  expect_refusal("box.yaw", [](DetectedBox& bad) { bad.box.yaw = INFINITY; });
  expect_refusal("box.width", [](DetectedBox& bad) { bad.box.width = 0; });
  expect_refusal("box.length", [](DetectedBox& bad) { bad.box.length = 4400; });
  expect_refusal("score", [](DetectedBox& bad) { bad.score = 90; });
  expect_refusal("position_sigma", [](DetectedBox& bad) { bad.position_sigma = 0; });
  EXPECT_THAT([&] { tracker.add_scan(0.1, Scan(), Pose3::Identity()); }, FailsWith("reset()"));

  const auto& tracks =
      tracker.add_detections(0.1, {detected_car(10, 4), detected_car(70, 0)}, Pose3::Identity()).tracks;
  ASSERT_EQ(tracks.size(), 1U);
  EXPECT_EQ(tracks[0].sightings, 2U);
  tracker.reset();
  EXPECT_TRUE(tracker.add_scan(0.0, Scan(), Pose3::Identity()).tracks.empty());
}

}  // namespace
}  // namespace waymark::test
