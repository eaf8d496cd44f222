// Maps a simulated town, localizes a second drive through it from raw Velodyne packets, and prints the error.

#include <algorithm>
#include <cstdio>

#include <waymark/localization/localizer.hpp>
#include <waymark/velodyne/decoder.hpp>

#include "town.hpp"

int main() {
  std::puts("Mapping a simulated town with a 16-beam LiDAR...");
  waymark::Localizer localizer(example::map_town());
  const waymark::simulation::Simulator vehicle = example::second_pass();
  std::printf("  %zu poles, corners and walls along %.0f m of road\n", localizer.map().size(),
              vehicle.options().town.length);

  std::puts("Localizing a second drive from its packets, starting 8 m off and with no heading...");
  localizer.start_near(waymark::to_pose2(vehicle.pose_at(0.0)) * waymark::Vector2(0.0, 8.0));
  waymark::velodyne::DecoderOptions options;
  options.calibration = waymark::simulation::packet_calibration(vehicle.options().lidar);
  waymark::velodyne::Decoder decoder(options);
  double odometry_until = 0.0;
  std::size_t scans = 0;
  std::size_t matched = 0;
  double total_error = 0.0;
  double worst_error = 0.0;
  for (std::size_t turn = 1; turn <= vehicle.sweeps_per_lap(); ++turn) {
    for (const auto& packet : vehicle.packets(turn)) {
      for (const auto& sample : vehicle.odometry(odometry_until, packet.time)) localizer.add_odometry(sample);
      odometry_until = packet.time;
      decoder.add(packet.view());
      while (const waymark::velodyne::Sweep* sweep = decoder.next()) {
        ++scans;
        const waymark::LocalizationResult& result = localizer.add_scan(sweep->time, sweep->scan);
        if (!result.matched() || !result.pose) continue;
        const waymark::Pose2 truth = waymark::to_pose2(vehicle.pose_at(sweep->time));
        const double error = (result.pose->T_map_sensor.translation() - truth.translation()).norm();
        ++matched;
        total_error += error;
        worst_error = std::max(worst_error, error);
      }
    }
  }
  std::printf("  %zu packets gave %zu scans, and %zu of them matched\n", decoder.status().data_packets, scans,
              matched);
  if (matched == 0) return 1;
  std::printf("  position error: %.1f cm on average, %.1f cm at worst\n",
              100.0 * total_error / static_cast<double>(matched), 100.0 * worst_error);
}
