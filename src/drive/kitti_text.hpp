#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include <waymark/core/ins_record.hpp>
#include <waymark/core/pose.hpp>

// Parsers of the text files in KITTI's drives. Each takes a file's bytes.
namespace waymark::detail {

/// Lines such as "2011-09-26 13:10:51.158069617", read as UTC, in seconds since 1970. A blank line between
/// two stamps, which is how KITTI marks a lost scan, gives nothing in its place.
std::vector<std::optional<double>> parse_kitti_stamps(std::string_view bytes);

/// One file of oxts/data. The time is left at 0.
InsRecord parse_oxts(std::string_view bytes);

/// The lines "R:" and "T:" of calib_imu_to_velo.txt, as T_sensor_imu.
Pose3 parse_kitti_imu_calibration(std::string_view bytes);

/// The line "Tr:" of an odometry sequence's calib.txt, as T_camera_sensor.
Pose3 parse_kitti_camera_calibration(std::string_view bytes);

}  // namespace waymark::detail
