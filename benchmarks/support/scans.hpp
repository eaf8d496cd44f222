#pragma once

#include <cstdlib>
#include <vector>

#include <waymark/drive/drive_reader.hpp>
#include <waymark/simulation/simulator.hpp>

namespace waymark::bench {

/// The drive to measure on; null for a simulated one.
inline const char* drive_path() { return std::getenv("WAYMARK_DRIVE"); }

/// The first scans of that drive. Simulated ones have 64 rings, are deskewed, and lie about 2 m apart.
inline std::vector<StampedScan> load_scans(std::size_t count) {
  std::vector<StampedScan> loaded;
  loaded.reserve(count);
  if (const char* path = drive_path()) {
    DriveReader drive(path);
    for (StampedScan next; loaded.size() < count && drive.next(next);) loaded.push_back(next);
    return loaded;
  }
  simulation::SimulatorOptions options;
  options.lidar.model = simulation::SensorModel::hdl64e;
  options.lidar.distorted = false;
  const simulation::Simulator town(options);
  for (std::size_t i = 0; i < count; ++i) {
    simulation::Sweep sweep = town.sweep(2 * i);
    loaded.push_back({sweep.time, std::move(sweep.scan)});
  }
  return loaded;
}

inline const std::vector<StampedScan>& street_scans() {
  static const std::vector<StampedScan> scans = load_scans(24);
  return scans;
}

/// The scans in turn, without end.
inline const Scan& street_scan(std::size_t index) {
  return street_scans()[index % street_scans().size()].scan;
}

}  // namespace waymark::bench
