#pragma once

#include <filesystem>

#include <waymark/landmarks/landmark_map.hpp>

namespace waymark {

/// Reads a map that write_landmark_map wrote, in this version or any earlier one. Throws an Error that names
/// file and cause if it is missing, empty, truncated, corrupt or of a newer version.
LandmarkMap read_landmark_map(const std::filesystem::path& path);

/// Writes a map as one file (see docs/formats.md), which appears whole or not at all. Positions are kept
/// exactly, and the other numbers to seven digits.
void write_landmark_map(const std::filesystem::path& path, const LandmarkMap& map);

}  // namespace waymark
