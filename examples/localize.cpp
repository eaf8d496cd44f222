// Localizes a vehicle from a rough position, with wheel odometry and GNSS.

#include <cstdio>

#include <waymark/localization/localizer.hpp>

#include "town.hpp"

int main() {
  // With a recorded map: waymark::Localizer localizer(waymark::read_landmark_map("town.map"));
  waymark::Localizer localizer(example::map_town());
  const waymark::simulation::Simulator vehicle = example::second_pass();
  localizer.start_near(vehicle.gnss(0.0, 1.0).front().position.head<2>());

  for (std::size_t i = 0; i < 30; ++i) {
    const waymark::simulation::Sweep sweep = vehicle.sweep(i);
    const double now = sweep.time + 0.05;  // A sweep's time is its middle.
    for (const auto& sample : vehicle.odometry(now - 0.1, now)) localizer.add_odometry(sample);
    for (const auto& fix : vehicle.gnss(now - 0.1, now))
      localizer.add_factor(fix.time, waymark::GnssFactor(fix));

    const waymark::LocalizationResult& result = localizer.add_scan(sweep.time, sweep.scan);
    std::printf("%4.2f s  %-9s %3zu of %3zu landmarks", now, to_string(result.state), result.pairs,
                result.sightings);

    // A controller would ask at its own rate, from its own thread.
    if (const auto pose = localizer.pose_at(now)) {
      std::printf("  x %.2f  y %.2f  yaw %.3f", pose->T_map_sensor.x, pose->T_map_sensor.y,
                  pose->T_map_sensor.yaw);
    }
    std::printf("\n");
  }
  return localizer.state() == waymark::LocalizerState::tracking ? 0 : 1;
}
