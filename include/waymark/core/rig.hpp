#pragma once

#include <optional>
#include <string>
#include <vector>

#include <waymark/core/pose.hpp>

namespace waymark {

struct RigLidar {
  std::string source;                          ///< its name in a recording: a subfolder, or IP:PORT
  Pose3 T_vehicle_sensor = Pose3::Identity();  ///< its mounting (extrinsics)
};

/// The sensors on a vehicle. The vehicle's x points forward and its z up, from the middle of the rear axle at
/// any height.
struct Rig {
  std::vector<RigLidar> lidars{};        ///< scans and poses are in the first one's frame
  std::optional<Pose3> T_vehicle_imu{};  ///< if unset, the IMU's frame is the first LiDAR's
};

}  // namespace waymark
