#pragma once

#include <map>
#include <string>
#include <vector>

#include <waymark/core/cloud.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/velodyne/calibration.hpp>
#include <waymark/velodyne/packet.hpp>

namespace ways {

struct Frame {
  double time = 0.0;
  waymark::Scan scan;  ///< deskewed; some points are NaN or infinite
  waymark::Pose3 T_world_sensor;
};

struct Input {
  std::vector<Frame> frames;
  waymark::velodyne::Calibration calibration;
  std::vector<waymark::velodyne::Packet> packets;
  double nan = 0.0;  ///< made where the compiler believes in it
};

struct Figure {
  double value = 0.0;
  double tolerance = 0.0;  ///< how far rounding may move it
};

using Figures = std::map<std::string, Figure>;

Figures run_linked(const Input& input);
Figures run_from_headers(const Input& input);

}  // namespace ways
