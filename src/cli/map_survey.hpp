#pragma once

#include <waymark/landmarks/landmark_map.hpp>

#include "cli/command.hpp"

namespace waymark::cli {

/// Whether the input of `map` is a point cloud. A table may also hold landmarks.
bool is_survey(const Arguments& arguments);

LandmarkMap map_of_survey(const Arguments& arguments, const MapFrame& frame, Report& report);

}  // namespace waymark::cli
