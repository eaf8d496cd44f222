#pragma once

#include <filesystem>

#include <waymark/landmarks/landmark_map.hpp>

namespace waymark {

/// Reads a map that write_landmark_map wrote, in this version or any earlier one. Throws an Error that names
/// file and cause if it is missing, empty, truncated, corrupt or of a newer version.
LandmarkMap read_landmark_map(const std::filesystem::path& path);

/// Writes a map as one file (see docs/formats.md), which appears whole or not at all. Landmarks keep their
/// order, their positions exactly, and their other numbers to seven digits. Surfels stay in their voxels: a
/// plane moves by about a thousandth of a voxel, but its position may slide along it by a fifth.
void write_landmark_map(const std::filesystem::path& path, const LandmarkMap& map);

}  // namespace waymark
