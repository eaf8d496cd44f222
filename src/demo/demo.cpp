// Maps a simulated town, localizes a second drive through it from raw Velodyne packets, and draws the result.

#include <algorithm>
#include <iomanip>
#include <iostream>
#include <sstream>

#include <waymark/report/recorders.hpp>
#include <waymark/velodyne/decoder.hpp>

#include "town.hpp"

namespace waymark {
namespace {

struct Lap {
  Trajectory truth;
  std::size_t matched = 0;
  double total_error = 0.0;
  double worst_error = 0.0;

  void add(double time, const Pose3& true_pose, const LocalizationResult& result) {
    truth.push_back({time, true_pose});
    if (!result.matched() || !result.pose) return;
    const double error = (result.pose->T_map_sensor.translation() - to_pose2(true_pose).translation()).norm();
    ++matched;
    total_error += error;
    worst_error = std::max(worst_error, error);
  }

  std::string summary() const {
    std::ostringstream text;
    text << matched << " of " << truth.size() << " scans matched" << std::fixed << std::setprecision(1);
    if (matched > 0) {
      text << "; position error " << 100.0 * total_error / static_cast<double>(matched) << " cm on average, "
           << 100.0 * worst_error << " cm at worst";
    }
    return text.str();
  }
};

Lap drive_lap(const simulation::Simulator& vehicle, report::RecordingLocalizer& localizer) {
  velodyne::DecoderOptions options;
  options.calibration = simulation::packet_calibration(vehicle.options().lidar);
  velodyne::Decoder decoder(options);
  Lap lap;
  double odometry_until = 0.0;
  for (std::size_t turn = 1; turn <= vehicle.sweeps_per_lap(); ++turn) {
    for (const auto& packet : vehicle.packets(turn)) {
      for (const auto& sample : vehicle.odometry(odometry_until, packet.time)) localizer.add_odometry(sample);
      odometry_until = packet.time;
      decoder.add(packet.view());
      while (const velodyne::Sweep* sweep = decoder.next())
        lap.add(sweep->time, vehicle.pose_at(sweep->time), localizer.record_scan(sweep->time, sweep->scan));
    }
  }
  return lap;
}

bool run_demo(const std::filesystem::path& output) {
  std::cout << "Mapping a simulated town with a 16-beam LiDAR..." << std::endl;
  report::Page page;
  report::RecordingLocalizer localizer(&page, example::map_town());
  const simulation::Simulator vehicle = example::second_pass();
  std::cout << "  " << localizer.map().size() << " poles, corners and walls along "
            << vehicle.options().town.length << " m of road\n";

  std::cout << "Localizing a second drive from its packets, starting 8 m off and with no heading..."
            << std::endl;
  localizer.start_near(to_pose2(vehicle.pose_at(0.0)) * Vector2(0.0, 8.0));
  const Lap lap = drive_lap(vehicle, localizer);
  std::cout << "  " << lap.summary() << '\n';

  page.title = "demo";
  page.inputs = {"simulated town", "16-beam LiDAR", "raw Velodyne packets"};
  page.summary = lap.summary();
  page.trustworthy = lap.matched > 0;
  page.compare_with(lap.truth);
  page.write(output);
  std::cout << "Open this page in a browser:\n  " << std::filesystem::absolute(output).string() << '\n';
  return page.trustworthy;
}

}  // namespace
}  // namespace waymark

int main(int argc, char** argv) {
  try {
    return waymark::run_demo(argc > 1 ? argv[1] : "demo.html") ? 0 : 1;
  } catch (const std::exception& error) {
    std::cerr << "waymark_demo: " << error.what() << '\n';
    return 2;
  }
}
