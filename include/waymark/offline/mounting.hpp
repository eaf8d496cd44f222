#pragma once

#include <optional>
#include <vector>

#include <waymark/config/configuration.hpp>

namespace waymark {

/// Tells every stage how the sensor is mounted: it sets `T_vehicle_sensor`, odometry's `up`, and for a sensor
/// that is about upright, the planar localizer's mounting.
void set_mounting(Configuration& config, const Pose3& T_vehicle_sensor);

/// The same for the rig's first LiDAR. It also sets `T_sensor_imu`, and has open_drive join the rig's LiDARs.
/// Throws if the rig has none.
void set_rig(Configuration& config, const Rig& rig);

/// Which way is up in the IMU's frame at `time`: its mean acceleration over the next seconds, with its own
/// turning undone. A change of speed in that time tilts the result by a few degrees. Nothing if no sample
/// lies within a second of `time`.
std::optional<Vector3> up_from_imu(const std::vector<ImuSample>& samples, double time);

}  // namespace waymark
