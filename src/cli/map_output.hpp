#pragma once

#include <filesystem>

#include <waymark/landmarks/landmark_map.hpp>

#include "cli/command.hpp"

// What all commands that write a map share.
namespace waymark::cli {

/// What --crs and --origin say.
MapFrame frame_from(const Arguments& arguments);

/// Adds the number of landmarks of each kind, and the coordinate system.
void describe_map(const LandmarkMap& map, Report& report);

/// Throws if a map cannot be written under this name, so that a long job can fail first.
void check_map_name(const std::filesystem::path& output);

/// Describes the map, and writes or exports it. An empty map is not written, and not trustworthy.
void write_map(const std::filesystem::path& output, const LandmarkMap& map, Report& report);

}  // namespace waymark::cli
