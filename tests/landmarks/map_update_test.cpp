#include <algorithm>

#include <waymark/landmarks/extractor.hpp>
#include <waymark/landmarks/map_update.hpp>
#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

simulation::Simulator changing_town(std::uint32_t pass, simulation::SensorModel model) {
  simulation::SimulatorOptions options;
  options.pass = pass;
  options.lidar.model = model;
  options.lidar.distorted = false;
  options.town.removed_share = 0.3;
  return simulation::Simulator(options);
}

TEST(MapUpdater, RetiresWhatIsGoneAndKeepsWhatASparserSensorMisses) {
  const auto before = changing_town(0, simulation::SensorModel::hdl64e);
  const auto after = changing_town(1, simulation::SensorModel::vlp16);
  LandmarkExtractor extractor;
  MapBuilder builder;
  for (std::size_t i = 0; i < 300; i += 4)
    builder.add(before.pose_at(0.1 * i), extractor.extract(before.sweep(i).scan));
  const LandmarkMap old = builder.build();
  MapUpdater updater(old);
  for (std::size_t i = 0; i < 400; i += 2) {
    const auto sweep = after.sweep(i);
    updater.add(sweep.T_world_sensor, sweep.scan, extractor.extract(sweep.scan));
  }
  const MapUpdate update = updater.build();

  double gone = 0, retired = 0;
  for (const auto& pole : before.poles()) {
    const auto on = [&](const LandmarkMap& map) {
      return map.find(LandmarkKind::pole, pole.position.head<2>(), 0.3).has_value();
    };
    if (!on(old)) continue;
    if (std::any_of(after.poles().begin(), after.poles().end(),
                    [&](const auto& p) { return p.object == pole.object; })) {
      EXPECT_TRUE(on(update.map));
    } else {
      ++gone;
      retired += !on(update.map);
    }
  }
  EXPECT_GT(gone, 8);
  EXPECT_GT(retired / gone, 0.8);
  EXPECT_LT(update.retired - retired, 0.02 * old.size());
  EXPECT_GT(update.confirmed, old.size() / 2);
  EXPECT_GT(update.added, 30U);
  EXPECT_EQ(update.map.size(), old.size() + update.added - update.retired);
}

TEST(MapUpdater, TestsForAbsenceWithinItsRangeAndAtItsSensorHeight) {
  Landmark pole;
  pole.position = {25, 0};
  // Level beams through the pole's place, to a wall behind it.
  const std::vector<ScanPoint> beams{{40, -0.05F, 0}, {40, 0, 0}, {40, 0.05F, 0}};
  const auto retired = [&](double max_range, double sensor_height) {
    MapUpdater updater(LandmarkMap({pole}), {{}, 1, max_range, sensor_height});
    updater.add(Pose3::Identity(), beams, {});
    return updater.build().retired;
  };
  EXPECT_EQ(retired(30, 1.8), 1U);
  EXPECT_EQ(retired(20, 1.8), 0U);
  EXPECT_EQ(retired(30, 3.5), 0U);  // The beams may have passed over it.
  EXPECT_THAT([&] { retired(0, 1.8); }, FailsWith("max_range"));
  EXPECT_THAT([&] { retired(30, NAN); }, FailsWith("sensor_height"));
}

}  // namespace
}  // namespace waymark::test
