#include <cmath>
#include <type_traits>
#include <utility>

#include <gmock/gmock.h>
#include <octomap/OcTree.h>

#include <waymark/occupancy/occupancy_map.hpp>
#include <waymark/tracking/tracker.hpp>

#include "support/matchers.hpp"
#include "support/scratch.hpp"

namespace waymark {
namespace {

/// A road at UTM coordinates, with a wall at y = 12 and a car that drives along y = 6. Places are relative to
/// the ground under the sensor's first position.
class Road : public testing::Test {
 protected:
  static Vector3 world(double x, double y, double z) { return {455430.0 + x, 5425710.0 + y, 114.03 + z}; }

  static Scan look(const Vector3& sensor, double car_x) {
    const Eigen::Array3d low = Vector3(car_x - 2.0, 5.1, 0.3) - sensor;
    const Eigen::Array3d high = Vector3(car_x + 2.0, 6.9, 1.5) - sensor;
    Scan scan;
    for (int ring = 0; ring < 32; ++ring) {
      for (int step = 0; step < 600; ++step) {
        const Eigen::Array3d ray(std::cos(0.01047 * step + 0.001), std::sin(0.01047 * step + 0.001),
                                 0.035 - 0.014 * ring);
        double range = ray.z() < 0.0 ? -sensor.z() / ray.z() : 1e3;
        if (ray.y() > 0.0) range = std::min(range, (12.1 - sensor.y()) / ray.y());
        const double enter = (low / ray).min(high / ray).maxCoeff();
        if (enter > 0.0 && enter < (low / ray).max(high / ray).minCoeff()) range = std::min(range, enter);
        const Eigen::Array3f point = (range * ray).cast<float>();
        if (range < 60.0) scan.points.push_back({point.x(), point.y(), point.z()});
      }
    }
    return scan;
  }

  void add(double car_x, std::uint64_t id, double speed) {
    objects.time += 0.1;
    objects.tracks.assign(1, {});
    Track& car = objects.tracks[0];
    car.id = id;
    car.box = {world(car_x, 6.0, 0.9), 0.0, 4.0, 1.8, 1.2};
    car.velocity.x() = speed;
    car.moving = speed > 0.0;
    update = map.add_scan(look({0.0, 0.0, 1.8}, car_x), pose, objects);
  }

  /// Cells in this state in the car's lane, between two heights.
  int count(Occupancy state, double low, double high) const {
    int cells = 0;
    for (int x = -150; x < 150; ++x) {
      for (int y = 22; y < 38; ++y) {
        for (int z = 0; low + 0.2 * z <= high; ++z) {
          cells += map.at(world(0.2 * x + 0.1, 0.2 * y + 0.1, low + 0.2 * z)) == state ? 1 : 0;
        }
      }
    }
    return cells;
  }
  int obstacles() const { return count(Occupancy::occupied, 0.3, 2.0); }

  Pose3 pose = make_pose(world(0.0, 0.0, 1.8), 0.0, 0.0, 0.0);
  TrackingResult objects;
  OccupancyMap map;
  OccupancyUpdate update;
};

TEST_F(Road, TellsOccupiedFromFreeAndUnknown) {
  add(-15.0, 1, 0.0);
  EXPECT_EQ(map.at(world(0.1, 12.1, 1.0)), Occupancy::occupied);
  EXPECT_EQ(map.at(world(0.1, 3.0, 1.3)), Occupancy::free);
  EXPECT_EQ(map.at(world(0.1, 13.0, 1.0)), Occupancy::unknown);
  EXPECT_EQ(map.at(Vector3::Zero()), Occupancy::unknown);
  EXPECT_EQ(map.at(Vector3::Constant(NAN)), Occupancy::unknown);
}

TEST_F(Road, ForgetsAParkedCarThatDrivesOffButNotTheGroundUnderIt) {
  for (int i = 0; i < 8; ++i) add(0.0, 1, 0.0);
  EXPECT_GT(obstacles(), 100);
  const int ground = count(Occupancy::occupied, 0.0, 0.0);
  add(0.5, 1, 5.0);
  EXPECT_EQ(obstacles(), 0);
  EXPECT_GT(update.moving_points, 100U);
  EXPECT_GE(count(Occupancy::occupied, 0.0, 0.0), ground);
}

TEST_F(Road, ForgetsWhereAMoverWasUnderAnEarlierId) {
  for (int i = 0; i < 4; ++i) add(-10.0 + 1.5 * i, 1 + i / 2, 0.0);
  EXPECT_GT(obstacles(), 100);
  add(-4.0, 2, 15.0);
  EXPECT_EQ(obstacles(), 0);
}

TEST_F(Road, HasNoTrailBehindTheRealTrackerAndNoHolesInTheGround) {
  Tracker tracker;
  for (int i = 0; i < 20; ++i) {
    const Scan scan = look({0.3 * i, 0.0, 1.8}, -8.0 + 0.9 * i);
    pose.translation() = world(0.3 * i, 0.0, 1.8);
    map.add_scan(scan, pose, tracker.add_scan(0.1 * i, scan, pose));
  }
  EXPECT_EQ(obstacles(), 0);
  EXPECT_EQ(count(Occupancy::free, 0.0, 0.0), 0);
  EXPECT_GT(count(Occupancy::occupied, 0.0, 0.0), 2000);
}

TEST_F(Road, GoesOnAfterItWasMoved) {
  static_assert(std::is_nothrow_move_constructible_v<OccupancyMap> &&
                std::is_nothrow_move_assignable_v<OccupancyMap>);
  add(0.0, 1, 0.0);
  OccupancyMap moved = std::move(map);
  map = OccupancyMap();
  EXPECT_EQ(obstacles(), 0);
  map = std::move(moved);
  EXPECT_GT(obstacles(), 100);
  add(0.5, 1, 5.0);
  EXPECT_EQ(obstacles(), 0);
}

TEST_F(Road, SavesSilentlyWhatOctoMapReads) {
  const test::Scratch scratch;
  testing::internal::CaptureStderr();
  testing::internal::CaptureStdout();
  map.save(scratch / "empty.bt");
  add(0.0, 1, 0.0);
  map.save(scratch / "road.bt");
  EXPECT_EQ(testing::internal::GetCapturedStdout() + testing::internal::GetCapturedStderr(), "");
  EXPECT_THAT(test::contents_of(scratch / "road.bt"), testing::HasSubstr("\n# origin 455400 5425700 100\n"));
  octomap::OcTree tree(1.0);
  EXPECT_TRUE(tree.readBinary((scratch / "empty.bt").string()));
  ASSERT_TRUE(tree.readBinary((scratch / "road.bt").string()));
  for (int i = 0; i < 20000; ++i) {
    const Vector3 point = world(14.0 * std::sin(i), 14.0 * std::sin(1.7 * i), 1.0 + std::sin(2.3 * i));
    const Vector3 local = point - map.origin();
    const auto* node = tree.search(local.x(), local.y(), local.z());
    ASSERT_EQ(node == nullptr, map.at(point) == Occupancy::unknown);
    ASSERT_EQ(node != nullptr && tree.isNodeOccupied(node), map.at(point) == Occupancy::occupied);
  }
  EXPECT_THAT([&] { map.save(scratch / "no/road.bt"); }, test::FailsWith("road.bt"));
}

TEST_F(Road, CountsWhatLiesBeyondTheOctreeAndRefusesBadInput) {
  add(0.0, 1, 0.0);
  EXPECT_EQ(update.outside_points, 0U);
  pose.translation().x() = map.origin().x() + 6550.0;
  add(-15.0, 1, 0.0);
  EXPECT_GT(update.outside_points, 1000U);
  EXPECT_EQ(map.at(pose * Vector3(0.1, 12.1, -0.8)), Occupancy::occupied);
  pose.translation().x() += 1e5;
  add(0.0, 1, 0.0);
  EXPECT_GT(update.outside_points, 15000U);
  EXPECT_THAT([&] { map.add_scan(Scan(), pose, objects); }, test::FailsWith("time must move forward"));
  objects.time += 0.1;
  Scan bad;
  bad.points.push_back({NAN, 0.0F, 0.0F});
  EXPECT_EQ(map.add_scan(bad, pose, objects).dropped_points, 1U);
  EXPECT_THAT([] { OccupancyMap(OccupancyMapOptions{0.0}); }, test::FailsWith("resolution"));
}

}  // namespace
}  // namespace waymark
