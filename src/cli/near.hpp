#pragma once

#include <optional>

#include <waymark/config/configuration.hpp>
#include <waymark/core/error.hpp>
#include <waymark/landmarks/landmark_map.hpp>

#include "cli/command.hpp"

namespace waymark::cli {

/// The value of --near.
inline std::optional<Vector2> near_from(const Arguments& arguments) {
  if (!arguments.has("--near")) return std::nullopt;
  const auto position = arguments.numbers("--near", "X,Y");
  return Vector2(position[0], position[1]);
}

/// The same as a localizer's start, without which it needs to search the whole map.
inline std::optional<Vector2> localizer_start_from(const Arguments& arguments) {
  if (!arguments.has("--near") && !arguments.config->localizer.search_whole_map)
    throw Error("localizer.search_whole_map is false, so the start must be given with --near");
  return near_from(arguments);
}

/// It is easy to give degrees for metres, or the coordinates of another map.
inline void warn_if_off_the_map(const Arguments& arguments, const LandmarkMap& map, Report& report) {
  constexpr double kSight = 200.0;  // m
  const std::optional<Vector2> near = near_from(arguments);
  if (!near || map.empty()) return;
  std::vector<std::size_t> around;
  map.find_within(*near, kSight, around);
  if (!around.empty()) return;
  report.warnings.push_back("the map has nothing within " + fixed(kSight, 0) +
                            " m of --near, which is in the map's metres, such as " +
                            fixed(map[0].position.x(), 0) + "," + fixed(map[0].position.y(), 0));
}

}  // namespace waymark::cli
