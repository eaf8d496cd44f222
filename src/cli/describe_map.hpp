#pragma once

#include <waymark/landmarks/landmark_map.hpp>

#include "cli/command.hpp"

namespace waymark::cli {

/// Adds the number of landmarks of each kind, and the coordinate system.
void describe_map(const LandmarkMap& map, Report& report);

}  // namespace waymark::cli
