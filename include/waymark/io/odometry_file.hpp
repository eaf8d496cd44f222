#pragma once

#include <filesystem>
#include <vector>

#include <waymark/core/measurements.hpp>

namespace waymark {

/// Reads a table with the columns `time,speed,yaw_rate`, whose times rise. Throws an Error that names file,
/// line and cause.
std::vector<OdometrySample> read_odometry(const std::filesystem::path& path);

}  // namespace waymark
