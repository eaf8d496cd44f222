#include <algorithm>
#include <fstream>

#include <waymark/io/cloud_file.hpp>
#include <waymark/offline/file_kind.hpp>
#include <waymark/velodyne_io/capture_file.hpp>

#include "io/file.hpp"
#include "io/input.hpp"
#include "io/series.hpp"
#include "io/table.hpp"
#include "io/text.hpp"
#include "landmark_io/formats.hpp"

namespace waymark {
namespace {

namespace fs = std::filesystem;

/// Enough of a file to tell its kind by; nothing of a pipe, which could not be read again.
std::string start_of(const fs::path& path) {
  constexpr std::uint64_t kBytes = 16384;
  if (std::error_code ignored; fs::is_other(path, ignored)) return {};
  detail::Input input(path);
  return std::string(input.read(0, std::min(input.size(), kBytes)));
}

/// Poses come under the extensions of text clouds, but no cloud has a rotation in row after row.
bool begins_with_poses(std::string_view start) {
  try {
    const std::string text = detail::decode_text(start);
    detail::parse_poses(std::string_view(text).substr(0, text.rfind('\n')));
    return true;
  } catch (const Error&) {
    return false;
  }
}

/// The whole lines among a file's first bytes. A pipe gives none, since it can be read only once.
std::string head_of(const fs::path& path) {
  constexpr std::size_t kHeadSize = 1 << 20;
  if (std::error_code ignored; !fs::is_regular_file(path, ignored)) return {};
  std::string head(kHeadSize, '\0');
  std::ifstream file(path, std::ios::binary);
  file.read(head.data(), kHeadSize);
  head.resize(file ? head.rfind('\n') + 1 : static_cast<std::size_t>(file.gcount()));
  return head;
}

/// Landmarks may have just x, y and z too, but no cloud has so few rows, nor their other columns.
bool is_table_of_points(std::string_view head) {
  constexpr int kFewestRows = 5000;
  constexpr std::size_t kLandmarkColumn = 3;
  try {
    detail::Table table(
        head, {{{"x", "easting", "east", "points:0", "points_m_xyz:0"}, detail::Quantity::length},
               {{"y", "northing", "north", "points:1", "points_m_xyz:1"}, detail::Quantity::length},
               {{"z", "elevation", "height", "points:2", "points_m_xyz:2"}, detail::Quantity::length},
               {{"kind", "type", "radius", "sigma", "x2", "x_end"}, detail::Quantity::other, false}});
    if (table.has_header() && table.has(kLandmarkColumn)) return false;
    int rows = 0;
    while (rows < kFewestRows && table.next()) ++rows;
    return rows == kFewestRows;
  } catch (const Error&) {
    return false;  // The importer says what is wrong with it.
  }
}

}  // namespace

FileKind guess_file_kind(const fs::path& path) {
  if (std::error_code ignored; fs::is_directory(path, ignored) || velodyne::is_capture_file(path))
    return FileKind::drive;
  const std::string extension = detail::extension_of(path);
  const std::string start = start_of(path);
  if (extension == ".map" || detail::is_map_file(start)) return FileKind::map;
  if (extension == ".geojson" || extension == ".json") return FileKind::landmarks;
  if (extension == ".tum" || extension == ".kitti" || begins_with_poses(start)) return FileKind::trajectory;
  return FileKind::cloud;
}

bool is_survey_file(const fs::path& path) {
  if (!has_cloud_extension(path)) return false;
  const std::string head = head_of(path);
  if (detail::is_map_file(head)) return false;
  const std::string extension = detail::extension_of(path);
  return (extension != ".csv" && extension != ".tsv" && extension != ".txt") || is_table_of_points(head);
}

}  // namespace waymark
