#pragma once

#include <filesystem>

#include <waymark/core/trajectory.hpp>

namespace waymark {

/// Reads poses in TUM format: `time x y z qx qy qz qw`. Throws an Error that names file, line and cause.
Trajectory read_trajectory(const std::filesystem::path& path);

/// Writes poses in TUM format, a line each. The file appears whole or not at all.
void write_trajectory(const std::filesystem::path& path, const Trajectory& trajectory);

}  // namespace waymark
