#pragma once

#include <filesystem>
#include <vector>

#include <waymark/core/measurements.hpp>

namespace waymark {

/// Reads a table with the columns `time,gx,gy,gz,ax,ay,az` in s, rad/s and m/s^2, whose times rise. Throws an
/// Error that names file, line and cause, also where the values cannot be in those units.
std::vector<ImuSample> read_imu(const std::filesystem::path& path);

}  // namespace waymark
