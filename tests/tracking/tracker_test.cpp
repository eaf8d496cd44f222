#include <map>
#include <set>

#include <malloc.h>

#include <waymark/simulation/simulator.hpp>
#include <waymark/tracking/tracker.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

using simulation::Box;

/// A sensor that stands on a slab high above the town, among boxes that a test moves by hand.
class Stage {
 public:
  static Box standing(double x, double y, const Vector3& size) {
    return {make_pose({x, y, 200 + size.z() / 2}, 0, 0, 0), size};
  }

  const TrackingResult& show(double time, const std::vector<Box>& boxes,
                             const Vector2& sensor = Vector2::Zero()) {
    simulation::SimulatorOptions options;
    options.town.length = 250;
    options.lidar.model = simulation::SensorModel::hdl64e;
    options.lidar.distorted = false;
    simulation::Simulator scene(options);
    scene.add_box({make_pose({0, 0, 199.5}, 0, 0, 0), {160, 160, 1}});
    scene.add_box(standing(0, 30, {150, 1, 8}));
    for (const Box& box : boxes) scene.add_box(box);
    const Pose3 pose = make_pose({sensor.x(), sensor.y(), 201.73}, 0, 0, 0);
    return tracker.add_scan(time, scene.sweep_from(pose, time).scan, pose);
  }

  Tracker tracker;
};

/// The track that is nearest to a place, if it is within `reach`.
const Track* track_at(const TrackingResult& result, const Vector2& place, double reach) {
  const Track* nearest = nullptr;
  for (const Track& track : result.tracks) {
    const double distance = (track.box.centre.head<2>() - place).norm();
    if (distance < reach) reach = distance, nearest = &track;
  }
  return nearest;
}

const Vector3 kCyclist(1.8, 0.6, 1.7);
const Vector3 kCar(4.4, 1.8, 1.5);

TEST(Tracker, TwoCyclistsKeepTheirIdsWhileSideBySide) {
  Stage stage;
  std::set<std::uint64_t> near_ids, far_ids;
  for (int i = 0; i < 45; ++i) {
    const double x = 4 + 0.4 * i;
    const double gap = std::max(0.05, 0.08 * (std::abs(i - 24) - 5));
    const auto& result =
        stage.show(0.1 * i, {Stage::standing(x, 3, kCyclist), Stage::standing(x, 3.6 + gap, kCyclist)});
    const Track* near = track_at(result, {x, 3}, 0.9);
    const Track* far = track_at(result, {x, 3.6 + gap}, 0.9);
    if (getenv("DBG"))
      for (auto& t : result.tracks)
        printf("%d #%lu %.2f %.2f %.1fx%.1f v %.2f %.2f m%d p%zu u%.1f\n", i, t.id, t.box.centre.x() - x,
               t.box.centre.y(), t.box.length, t.box.width, t.velocity.x(), t.velocity.y(), t.moving,
               t.points, t.unseen_for);  // DBG
    ASSERT_TRUE(near != nullptr && far != nullptr) << i;
    near_ids.insert(near->id);
    far_ids.insert(far->id);
  }
  EXPECT_EQ(near_ids.size(), 1U);
  EXPECT_EQ(far_ids.size(), 1U);
  EXPECT_NE(near_ids, far_ids);
}

TEST(Tracker, ACarKeepsItsIdAndSpeedBehindAPoleAndAKiosk) {
  Stage stage;
  std::set<std::uint64_t> ids;
  for (int i = 0; i < 50; ++i) {
    const double x = -20 + 0.8 * i;
    const auto& result =
        stage.show(0.1 * i, {Stage::standing(x, 14, kCar), Stage::standing(-4, 5, {0.4, 0.4, 4}),
                             Stage::standing(2, 8, {4.5, 1, 3})});
    const Track* car = track_at(result, {x, 14}, 2.5);
    if (getenv("DBG"))
      for (auto& t : result.tracks)
        printf("%d #%lu %.2f %.2f %.1fx%.1f v %.2f %.2f m%d p%zu u%.1f\n", i, t.id, t.box.centre.x() - x,
               t.box.centre.y(), t.box.length, t.box.width, t.velocity.x(), t.velocity.y(), t.moving,
               t.points, t.unseen_for);  // DBG
    ASSERT_NE(car, nullptr) << i;
    ids.insert(car->id);
    if (i < 4) continue;
    EXPECT_TRUE(car->moving) << i;
    EXPECT_LT((car->velocity - Vector2(8, 0)).norm(), 1.0) << i;
    EXPECT_NEAR(car->box.yaw, 0, 0.1) << i;
  }
  EXPECT_EQ(ids.size(), 1U);
}

TEST(Tracker, NeitherAParkedCarNorTheOwnBonnetMoves) {
  Stage stage;
  for (int i = 0; i < 30; ++i) {
    const Box bonnet{make_pose({1.0 * i + 2.2, 0, 200.85}, 0, 0, 0), {0.8, 1.2, 0.1}};
    const auto& result = stage.show(0.1 * i, {Stage::standing(15, 3, kCar), bonnet}, {1.0 * i, 0});
    EXPECT_NE(track_at(result, {15, 3}, 2.5), nullptr);
    for (const Track& track : result.tracks) EXPECT_FALSE(track.moving) << i;
  }
}

TEST(Tracker, TimeThatRunsBackwardsIsAnErrorThatHarmsNothing) {
  Stage plain, troubled;
  for (int i = 0; i < 6; ++i) {
    const std::vector<Box> boxes{Stage::standing(8 + i, 3, kCar)};
    plain.show(0.1 * i, boxes);
    troubled.show(0.1 * i, boxes);
    EXPECT_THAT([&] { troubled.show(0.1 * i - 0.05, {}); }, FailsWith("time must move forward"));
  }
  ASSERT_EQ(troubled.tracker.result().tracks.size(), plain.tracker.result().tracks.size());
  EXPECT_EQ(track_at(troubled.tracker.result(), {13, 3}, 2.5)->velocity,
            track_at(plain.tracker.result(), {13, 3}, 2.5)->velocity);
}

TEST(Tracker, GoesOnAfterAResetAsIfNewButForItsIds) {
  Stage fresh, used;
  for (int i = 0; i < 4; ++i) used.show(50 + 0.1 * i, {Stage::standing(-9, 4, kCar)});
  const std::uint64_t last_id = used.tracker.result().tracks.back().id;
  used.tracker.reset();
  EXPECT_TRUE(used.tracker.result().tracks.empty());
  for (int i = 0; i < 4; ++i) {
    for (Stage* stage : {&fresh, &used}) stage->show(0.1 * i, {Stage::standing(8 + i, 3, kCar)});
  }
  ASSERT_EQ(used.tracker.result().tracks.size(), fresh.tracker.result().tracks.size());
  const auto car = track_at(used.tracker.result(), {11, 3}, 2.5);
  ASSERT_TRUE(car);
  EXPECT_GT(car->id, last_id);
  EXPECT_EQ(car->velocity, track_at(fresh.tracker.result(), {11, 3}, 2.5)->velocity);
}

/// One ring alone cannot be told from the ground.
bool is_in_view(const simulation::Sweep& sweep, std::uint32_t object) {
  std::multiset<int> rings;
  for (std::size_t i = 0; i < sweep.labels.size(); ++i) {
    if (sweep.labels[i] == object) rings.insert(sweep.scan[i].ring);
  }
  return rings.size() >= 20 && *rings.begin() != *rings.rbegin();
}

TEST(Tracker, MeasuresTheTrafficOfATownAlikeWithTwoThreads) {
  for (const auto model : {simulation::SensorModel::vlp16, simulation::SensorModel::hdl64e}) {
    simulation::SimulatorOptions options;
    options.lidar.model = model;
    options.town.origin = {455400, 5425700, 110};
    const simulation::Simulator town(options);
    TrackerOptions two;
    two.threads = 2;
    Tracker tracker, threaded(two);
    std::vector<double> errors;
    double movers = 0, ghosts = 0;
    for (std::size_t i = 0; i < 200; ++i) {
      const auto sweep = town.sweep(i);
      const auto& result =
          tracker.add_scan(sweep.time, sweep.scan, sweep.T_world_sensor, town.twist_at(sweep.time));
      const auto& twin =
          threaded.add_scan(sweep.time, sweep.scan, sweep.T_world_sensor, town.twist_at(sweep.time));
      ASSERT_EQ(twin.tracks.size(), result.tracks.size());
      for (std::size_t k = 0; k < twin.tracks.size(); ++k)
        ASSERT_EQ(twin.tracks[k].velocity, result.tracks[k].velocity);
      std::set<std::uint64_t> explained;
      for (const auto& object : town.objects_at(sweep.time)) {
        if (object.velocity.norm() < 0.5) continue;
        const Vector2 place = object.box.T_world_box.translation().head<2>();
        const double reach = object.box.size.x() / 2 + 1;
        for (const Track& track : result.tracks) {
          if ((track.box.centre.head<2>() - place).norm() < reach) explained.insert(track.id);
        }
        if (!is_in_view(sweep, object.id) ||
            (place - sweep.T_world_sensor.translation().head<2>()).norm() > 35)
          continue;
        ++movers;
        const Track* track = track_at(result, place, reach);
        if (track != nullptr && track->moving)
          errors.push_back((track->velocity - object.velocity.head<2>()).norm());
      }
      for (const Track& track : result.tracks) ghosts += track.moving && explained.count(track.id) == 0;
    }
    std::sort(errors.begin(), errors.end());
    std::cout << movers << " movers, " << errors.size() << " called moving, " << ghosts
              << " false; median error " << errors.at(errors.size() / 2) << " m/s\n";
    EXPECT_GT(errors.size() / movers, 0.85);
    EXPECT_LT(errors[errors.size() / 2], 0.3);
    EXPECT_LT(ghosts / movers, 0.05);
  }
}

TEST(Tracker, StaysBoundedOverTenThousandScans) {
  simulation::SimulatorOptions options;
  options.lidar.azimuth_step = to_radians(0.6);
  const simulation::Simulator town(options);
  Tracker tracker;
  std::size_t most_tracks[2] = {}, most_bytes[2] = {};
  for (std::size_t i = 0; i < 10000; ++i) {
    const auto sweep = town.sweep(i);
    const std::size_t tracks = tracker.add_scan(sweep.time, sweep.scan, sweep.T_world_sensor).tracks.size();
    const auto heap = mallinfo2();
    most_tracks[i >= 2000] = std::max(most_tracks[i >= 2000], tracks);
    most_bytes[i >= 2000] = std::max(most_bytes[i >= 2000], heap.uordblks + heap.hblkhd);
  }
  EXPECT_LE(most_tracks[1], most_tracks[0] * 5 / 4);
  EXPECT_LE(most_bytes[1], most_bytes[0] * 5 / 4);
}

}  // namespace
}  // namespace waymark::test
