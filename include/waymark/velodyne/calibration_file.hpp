#pragma once

#include <filesystem>
#include <string_view>

#include <waymark/velodyne/calibration.hpp>

namespace waymark::velodyne {

/// Reads Velodyne's `db.xml` or the YAML of the ROS driver. The content tells which, not the name.
Calibration read_calibration(const std::filesystem::path& path);

/// The same from the bytes of such a file.
Calibration parse_calibration(std::string_view bytes);

}  // namespace waymark::velodyne
