#pragma once

#include <optional>

#include <waymark/landmarks/landmark_map.hpp>

#include "cli/command.hpp"

namespace waymark::cli {

/// The map of the drive INPUT, or the map of --update brought up to date with it.
/// Nothing if the drive's poses could not be found; the report then says why.
std::optional<LandmarkMap> map_of_drive(const Arguments& arguments, Report& report);

}  // namespace waymark::cli
