// Maps a piece of a simulated street and localizes in it. It is short, as the library may be unoptimized.

#include <cstdio>

#include <waymark/landmarks/map_builder.hpp>
#include <waymark/localization/localizer.hpp>
#include <waymark/simulation/simulator.hpp>

int main() {
  constexpr std::size_t kSweeps = 8;
  constexpr double kTolerance = 0.2;  // m
  waymark::simulation::SimulatorOptions options;
  options.town.length = 400.0;
  options.town.origin = {455400.0, 5425700.0, 110.0};
  const waymark::simulation::Simulator vehicle(options);

  waymark::LandmarkExtractor extractor;
  waymark::MapBuilder builder;
  for (std::size_t i = kSweeps; i < kSweeps + 3; ++i) {
    waymark::simulation::Sweep sweep = vehicle.sweep(i);
    waymark::deskew(sweep.scan, vehicle.twist_at(sweep.time), sweep.scan);
    builder.add(sweep.T_world_sensor, extractor.extract(sweep.scan));
  }

  waymark::Localizer localizer(builder.build());
  localizer.start_near(vehicle.gnss(0.0, 1.0).front().position.head<2>());
  for (std::size_t i = 0; i < kSweeps; ++i) {
    const waymark::simulation::Sweep sweep = vehicle.sweep(i);
    for (const auto& sample : vehicle.odometry(sweep.time - 0.05, sweep.time + 0.05))
      localizer.add_odometry(sample);
    localizer.add_scan(sweep.time, sweep.scan);
    const auto pose = localizer.pose_at(sweep.time);
    if (!pose || localizer.state() != waymark::LocalizerState::tracking) continue;
    const waymark::Pose2 truth = waymark::to_pose2(sweep.T_world_sensor);
    const double error = (pose->T_map_sensor.translation() - truth.translation()).norm();
    std::printf("tracking after %zu scans, %.3f m from the truth\n", i + 1, error);
    return error < kTolerance ? 0 : 1;
  }
  std::puts("never tracking");
  return 1;
}
