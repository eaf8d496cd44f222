#pragma once

#include <string>
#include <string_view>

#include <waymark/landmark_io/exchange.hpp>

// Landmark files as bytes in memory.
namespace waymark::detail {

/// Whether the bytes begin as a map file does.
bool is_map_file(std::string_view bytes);
LandmarkMap parse_map_file(std::string_view bytes);
std::string format_map_file(const LandmarkMap& map);

/// A table or GeoJSON, whichever the bytes hold.
LandmarkMap parse_landmarks(std::string_view bytes, const LandmarkImportOptions& options);
LandmarkMap parse_landmark_table(std::string_view bytes, const LandmarkImportOptions& options);
LandmarkMap parse_geojson(std::string_view bytes, const LandmarkImportOptions& options);
std::string format_geojson(const LandmarkMap& map);

}  // namespace waymark::detail
