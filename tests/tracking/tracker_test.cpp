#include <set>

#include <malloc.h>

#include <waymark/simulation/simulator.hpp>
#include <waymark/tracking/vfh_tracker.hpp>

#include "stage.hpp"
#include "support/matchers.hpp"

namespace waymark::test {
namespace {

using simulation::Box;

static_assert(std::is_nothrow_move_constructible_v<Tracker> && std::is_nothrow_move_assignable_v<Tracker>);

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
    ASSERT_NE(car, nullptr) << i;
    ids.insert(car->id);
    if (i < 4) continue;
    EXPECT_TRUE(car->moving) << i;
    EXPECT_LT((car->velocity - Vector2(8, 0)).norm(), 1.0) << i;
    EXPECT_NEAR(car->box.yaw, 0, 0.1) << i;
  }
  EXPECT_EQ(ids.size(), 1U);
}

TEST(Tracker, FindsAMoverWithASensorThatHangsUpsideDown) {
  Stage stage;
  stage.mount = make_pose(Vector3::Zero(), kPi, 0.35, 1.0);
  for (int i = 0; i < 8; ++i)
    stage.show(0.1 * i, {Stage::standing(0.8 * i, 14, kCar), Stage::standing(9, -6, kCar)});
  const Track* driving = track_at(stage.tracker.result(), {5.6, 14}, 1.5);
  const Track* parked = track_at(stage.tracker.result(), {9, -6}, 1.5);
  ASSERT_TRUE(driving != nullptr && parked != nullptr);
  EXPECT_TRUE(driving->moving && !parked->moving);
  EXPECT_LT((driving->velocity - Vector2(8, 0)).norm(), 1.0);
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

/// Compares tracks with the simulator's road users within 35 m.
class TrafficScore {
 public:
  void add(const simulation::Simulator& town, const simulation::Sweep& sweep, const TrackingResult& result) {
    std::set<std::uint64_t> explained;
    for (const auto& object : town.objects_at(sweep.time)) {
      if (object.velocity.norm() < 0.5) continue;
      const Vector2 place = object.box.T_world_box.translation().head<2>();
      const double reach = object.box.size.x() / 2 + 1;
      for (const Track& track : result.tracks) {
        if ((track.box.centre.head<2>() - place).norm() < reach) explained.insert(track.id);
      }
      if ((place - sweep.T_world_sensor.translation().head<2>()).norm() > 35 || !is_in_view(sweep, object.id))
        continue;
      ++movers_;
      const Track* track = track_at(result, place, reach);
      if (track != nullptr && track->moving)
        errors_.push_back((track->velocity - object.velocity.head<2>()).norm());
    }
    for (const Track& track : result.tracks) false_movers_ += track.moving && explained.count(track.id) == 0;
  }

  void expect(double min_found_share, double max_median_error, double max_false_share) {
    std::sort(errors_.begin(), errors_.end());
    const double median = errors_.at(errors_.size() / 2);
    std::cout << movers_ << " movers, " << errors_.size() << " called moving, " << false_movers_
              << " false; median error " << median << " m/s\n";
    EXPECT_GT(errors_.size() / movers_, min_found_share);
    EXPECT_LT(median, max_median_error);
    EXPECT_LT(false_movers_ / movers_, max_false_share);
  }

 private:
  std::vector<double> errors_;
  double movers_ = 0, false_movers_ = 0;
};

TEST(Tracker, MeasuresTheTrafficOfATownAlikeWithTwoThreads) {
  for (const auto model : {simulation::SensorModel::vlp16, simulation::SensorModel::hdl64e}) {
    simulation::SimulatorOptions options;
    options.lidar.model = model;
    options.town.origin = {455400, 5425700, 110};
    const simulation::Simulator town(options);
    TrackerOptions two;
    two.threads = 2;
    Tracker tracker, threaded(two);
    TrafficScore score;
    for (std::size_t i = 0; i < 200; ++i) {
      const auto sweep = town.sweep(i);
      const auto& result =
          tracker.add_scan(sweep.time, sweep.scan, sweep.T_world_sensor, town.twist_at(sweep.time));
      const auto& twin =
          threaded.add_scan(sweep.time, sweep.scan, sweep.T_world_sensor, town.twist_at(sweep.time));
      ASSERT_EQ(twin.tracks.size(), result.tracks.size());
      for (std::size_t k = 0; k < twin.tracks.size(); ++k)
        ASSERT_EQ(twin.tracks[k].velocity, result.tracks[k].velocity);
      score.add(town, sweep, result);
    }
    score.expect(0.85, 0.3, 0.04);
  }
}

TEST(VfhTracker, MeasuresTheTrafficOfATown) {
  simulation::SimulatorOptions options;
  options.lidar.model = simulation::SensorModel::hdl64e;
  const simulation::Simulator town(options);
  HistogramAssociatorOptions gate;
  gate.max_distance = 3;
  VfhTracker published, gated({}, HistogramAssociator(gate));
  TrafficScore published_score, gated_score;
  for (std::size_t i = 0; i < 50; ++i) {
    const auto sweep = town.sweep(i);
    const Twist twist = town.twist_at(sweep.time);
    published_score.add(town, sweep, published.add_scan(sweep.time, sweep.scan, sweep.T_world_sensor, twist));
    gated_score.add(town, sweep, gated.add_scan(sweep.time, sweep.scan, sweep.T_world_sensor, twist));
  }
  published_score.expect(0.4, 0.3, 0.6);
  gated_score.expect(0.75, 0.3, 0.04);
}

// The scene of Saxena and Isukapati: two cyclists that look alike, and an oncoming car.
TEST(VfhTracker, KeepsTwoCyclistsAndAnOncomingCarApart) {
  BasicStage<VfhTracker> stage;
  const Vector2 starts[] = {{8, -3}, {9, -5}, {32, 4}}, velocities[] = {{4, 0}, {4, 0}, {-8, 0}};
  std::set<std::uint64_t> ids[3];
  for (int i = 0; i < 20; ++i) {
    std::vector<Box> boxes;
    for (int k = 0; k < 3; ++k) {
      const Vector2 place = starts[k] + 0.1 * i * velocities[k];
      boxes.push_back(Stage::standing(place.x(), place.y(), k < 2 ? kCyclist : kCar));
    }
    const auto& result = stage.show(0.1 * i, boxes);
    for (int k = 0; k < 3 && i >= 5; ++k) {
      // DBSCAN cuts a distant roof into its rings, so the object's track is the one with the most points.
      const Track* track = nullptr;
      for (const Track& each : result.tracks) {
        const Vector3 offset = each.box.centre - boxes[k].T_world_box.translation();
        if (offset.head<2>().norm() > (k < 2 ? 1.0 : 2.5)) continue;
        if (track == nullptr || each.points > track->points) track = &each;
      }
      ASSERT_NE(track, nullptr) << i << ' ' << k;
      ids[k].insert(track->id);
      EXPECT_TRUE(track->moving) << i << ' ' << k;
      EXPECT_LT((track->velocity - velocities[k]).norm(), 1.0) << i << ' ' << k;
    }
  }
  for (const auto& id : ids) EXPECT_EQ(id.size(), 1U);
}

TEST(Tracker, OptionsSayWhatCanBeAMover) {
  const auto is_found_moving = [](const TrackerOptions& options, double clearance, const Vector3& size) {
    Stage stage{Tracker(options)};
    for (int i = 0; i < 8; ++i) {
      Box box = Stage::standing(7 + 0.3 * i, 3, size);
      box.T_world_box.translation().z() += clearance;
      stage.show(0.1 * i, {box});
    }
    const Track* track = track_at(stage.tracker.result(), {9.1, 3}, 1.5);
    return track != nullptr && track->moving;
  };
  TrackerOptions airborne, dense, tall;
  airborne.max_clearance = 3;
  dense.min_mover_points = 100000;
  tall.min_mover_height = 2;
  EXPECT_FALSE(is_found_moving({}, 1.3, {0.8, 0.8, 0.5}));
  EXPECT_TRUE(is_found_moving(airborne, 1.3, {0.8, 0.8, 0.5}));
  EXPECT_TRUE(is_found_moving({}, 0, kCyclist));
  EXPECT_FALSE(is_found_moving(dense, 0, kCyclist));
  EXPECT_FALSE(is_found_moving(tall, 0, kCyclist));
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
