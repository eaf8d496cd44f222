// Maps a simulated town, localizes a second drive through it, and prints the error.

#include <algorithm>
#include <cstdio>

#include <waymark/localization/localizer.hpp>

#include "town.hpp"

int main() {
  std::puts("Mapping a simulated town with a 16-beam LiDAR...");
  waymark::Localizer localizer(example::map_town());
  const waymark::simulation::Simulator vehicle = example::second_pass();
  std::printf("  %zu poles, corners and walls along %.0f m of road\n", localizer.map().size(),
              vehicle.options().town.length);

  std::puts("Localizing a second drive, from a position that is 8 m off and no heading...");
  localizer.start_near(waymark::to_pose2(vehicle.pose_at(0.0)) * waymark::Vector2(0.0, 8.0));
  const std::size_t scans = vehicle.sweeps_per_lap();
  std::size_t matched = 0;
  double total_error = 0.0;
  double worst_error = 0.0;
  for (std::size_t i = 0; i < scans; ++i) {
    const waymark::simulation::Sweep sweep = vehicle.sweep(i);
    for (const auto& sample : vehicle.odometry(sweep.time - 0.05, sweep.time + 0.05))
      localizer.add_odometry(sample);
    const waymark::LocalizationResult& result = localizer.add_scan(sweep.time, sweep.scan);
    if (!result.matched() || !result.pose) continue;
    const waymark::Pose2 truth = waymark::to_pose2(sweep.T_world_sensor);
    const double error = (result.pose->T_map_sensor.translation() - truth.translation()).norm();
    ++matched;
    total_error += error;
    worst_error = std::max(worst_error, error);
  }
  std::printf("  %zu of %zu scans matched\n", matched, scans);
  if (matched == 0) return 1;
  std::printf("  position error: %.1f cm on average, %.1f cm at worst\n",
              100.0 * total_error / static_cast<double>(matched), 100.0 * worst_error);
}
