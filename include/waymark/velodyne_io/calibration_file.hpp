#pragma once

#include <filesystem>
#include <string_view>

#include <waymark/velodyne/calibration.hpp>

namespace waymark::velodyne {

/// Reads Velodyne's `db.xml` or the YAML of the ROS driver. The content tells which, not the name.
Calibration read_calibration(const std::filesystem::path& path);

/// The same from the bytes of such a file.
Calibration parse_calibration(std::string_view bytes);

/// Writes the YAML of the ROS driver, whole or not at all. Throws for a disabled laser, which it cannot hold.
void write_calibration(const std::filesystem::path& path, const Calibration& calibration);

}  // namespace waymark::velodyne
