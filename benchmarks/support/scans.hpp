#pragma once

#include <cstdlib>
#include <vector>

#include <waymark/drive/drive_reader.hpp>
#include <waymark/simulation/simulator.hpp>

namespace waymark::bench {

/// Deskewed 64-ring scans about 2 m apart: the first of the drive that WAYMARK_DRIVE names, else simulated
/// ones.
inline const std::vector<StampedScan>& street_scans() {
  static const std::vector<StampedScan> scans = [] {
    constexpr std::size_t kCount = 24;
    std::vector<StampedScan> loaded;
    if (const char* path = std::getenv("WAYMARK_DRIVE")) {
      DriveReader drive(path);
      for (StampedScan next; loaded.size() < kCount && drive.next(next);) loaded.push_back(next);
      return loaded;
    }
    simulation::SimulatorOptions options;
    options.lidar.model = simulation::SensorModel::hdl64e;
    options.lidar.distorted = false;
    const simulation::Simulator town(options);
    for (std::size_t i = 0; i < kCount; ++i) {
      simulation::Sweep sweep = town.sweep(2 * i);
      loaded.push_back({sweep.time, std::move(sweep.scan)});
    }
    return loaded;
  }();
  return scans;
}

/// The scans in turn, without end.
inline const Scan& street_scan(std::size_t index) {
  return street_scans()[index % street_scans().size()].scan;
}

}  // namespace waymark::bench
