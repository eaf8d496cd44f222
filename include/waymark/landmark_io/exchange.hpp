#pragma once

#include <filesystem>

#include <waymark/landmarks/landmark_map.hpp>

namespace waymark {

struct LandmarkImportOptions {
  /// The map's frame. Metres are taken to be in it, and longitude and latitude are projected into it.
  /// If left empty, it is the frame that the file names, or else the UTM zone of the first longitude.
  MapFrame frame{};
  double sigma = 0.1;  ///< m: standard deviation of positions for which the file gives none
};

/// Makes a map of landmarks from elsewhere: a table (CSV) or GeoJSON, as described in docs/formats.md.
/// Throws an Error that names the file, the line or feature, and the cause.
LandmarkMap import_landmarks(const std::filesystem::path& path, const LandmarkImportOptions& options = {});

struct LandmarkFile {
  LandmarkMap map;
  bool imported = false;  ///< false if the file was a waymark map
};

/// Reads a waymark map or imports landmarks, whichever the file holds; it may be a pipe. A local map is given
/// the options' frame, and it throws for one whose own frame is another.
LandmarkFile read_landmark_file(const std::filesystem::path& path, const LandmarkImportOptions& options = {});

/// Writes a map as GeoJSON that import_landmarks reads back. It is in longitude and latitude if the map has a
/// WGS 84 UTM frame or an origin, and else in the map's own metres and marked as such.
void export_geojson(const std::filesystem::path& path, const LandmarkMap& map);

}  // namespace waymark
