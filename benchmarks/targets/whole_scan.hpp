#pragma once

#include <cstddef>
#include <functional>

#include <waymark/core/cloud.hpp>
#include <waymark/core/pose.hpp>

namespace waymark::bench {

struct WholeScanResult {
  Vector3 position = Vector3::Zero();
  std::size_t landmarks = 0;
  std::size_t tracks = 0;
};

/// All that a vehicle does with a scan: odometry, landmark extraction and tracking.
using WholeScan = std::function<WholeScanResult(double time, const Scan& scan)>;

// Both are whole_scan.cpp, compiled for the library and for the headers alone.
WholeScan linked_whole_scan();
WholeScan whole_scan_from_headers();

}  // namespace waymark::bench
