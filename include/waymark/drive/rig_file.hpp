#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

#include <waymark/core/rig.hpp>

namespace waymark {

/// T_vehicle_sensor from x, y, z, roll, pitch and yaw in m and rad, as make_pose takes them. Throws unless
/// they are six finite numbers that can be in those units, with a message to follow the mounting's name.
Pose3 make_mounting(const std::vector<double>& numbers);

/// Reads the YAML of docs/formats.md, "Rigs". Throws an Error that names the line and the cause.
Rig parse_rig(std::string_view bytes);

/// The same from a file.
Rig read_rig(const std::filesystem::path& path);

}  // namespace waymark
