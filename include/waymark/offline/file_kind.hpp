#pragma once

#include <cstdint>
#include <filesystem>

namespace waymark {

enum class FileKind : std::uint8_t {
  drive,       ///< a folder or a packet capture, for DriveReader
  map,         ///< for read_landmark_map
  landmarks,   ///< GeoJSON, for import_landmarks
  trajectory,  ///< for read_pose_file
  cloud,       ///< anything else, for read_cloud, which says so if it is none
};

/// Which reader to try, by the file's name and first bytes; a pipe by its name alone. Throws for a file that
/// cannot be read.
FileKind guess_file_kind(const std::filesystem::path& path);

/// Whether a file to make a map from is a cloud, for map_survey_file, and not a map or a table of landmarks.
/// A table is a cloud if it has x, y and z, no column that only landmarks have, and 5,000 rows or more.
bool is_survey_file(const std::filesystem::path& path);

}  // namespace waymark
