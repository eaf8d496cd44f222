#include "drive/listing.hpp"

#include <algorithm>
#include <string>
#include <utility>

#include <waymark/core/error.hpp>
#include <waymark/drive/drive_reader.hpp>
#include <waymark/io/cloud_file.hpp>

#include "io/cloud_formats.hpp"
#include "io/file.hpp"
#include "io/text.hpp"

namespace waymark::detail {
namespace {

namespace fs = std::filesystem;

/// Takes the digits off the front of `text`.
std::string_view take_digits(std::string_view& text) {
  const std::string_view digits = text.substr(0, text.find_first_not_of("0123456789"));
  text.remove_prefix(digits.size());
  return digits;
}

/// A name rewritten so that its bytes sort naturally: each whole number gets its length put before it.
/// The digits after a number's first dot are decimals, as in files named after their time, and sort as they
/// are.
std::string natural_key(std::string_view name) {
  std::string key;
  while (!name.empty()) {
    std::string_view digits = take_digits(name);
    if (digits.empty()) {
      key += name.front();
      name.remove_prefix(1);
      continue;
    }
    digits.remove_prefix(std::min(digits.find_first_not_of('0'), digits.size()));
    key.append(1, '0').append(1, static_cast<char>(digits.size())).append(digits);
    if (name.substr(0, 1) == ".") {
      name.remove_prefix(1);
      key.append(1, '.').append(take_digits(name)).append(1, '\0');
    }
  }
  return key;
}

/// Text files that lie beside clouds, and are none.
bool is_companion(const fs::path& file) {
  const std::string stem = lower_case(file.stem().string());
  for (const std::string_view word : {"times", "pose", "calib", "odometry", "readme", "license"}) {
    if (stem.rfind(word, 0) == 0) return true;
  }
  return false;
}

/// Whether the reader of this folder would open a file of this name.
bool is_read_by_name(const fs::path& file, const fs::path& drive) {
  std::error_code ignored;
  const fs::path folder = fs::absolute(file, ignored).parent_path();
  const auto lies_in = [&](std::initializer_list<const char*> places) {
    return std::any_of(places.begin(), places.end(),
                       [&](const char* place) { return fs::equivalent(folder, drive / place, ignored); });
  };
  const std::string name = file.filename().string();
  const bool is_record = name == "times.txt" || name == "calib.txt" || name == "calib_imu_to_velo.txt" ||
                         (name.rfind("timestamps", 0) == 0 && file.extension() == ".txt");
  const bool in_scanner = fs::canonical(drive, ignored).filename().string().rfind("velodyne", 0) == 0;
  if (lies_in({"oxts/data"}) ||
      (is_record && (lies_in({".", "velodyne", "velodyne_points", "oxts"}) ||
                     ((in_scanner || name == "calib_imu_to_velo.txt") && lies_in({".."})))))
    return true;

  for (const char* place : {"velodyne_points/data", "velodyne", ".", "data"}) {
    if (!fs::is_directory(drive / place, ignored)) continue;
    std::vector<fs::path> scans;
    try {
      scans = clouds_in(drive / place);
    } catch (const Error&) {
      continue;  // The reader says so, if there are none in the other places either.
    }
    const bool of_their_kind = is_cloud_file(file) || (!is_cloud_file(scans.front()) &&
                                                       has_cloud_extension(file) && !is_companion(file));
    return lies_in({place}) && of_their_kind && name[0] != '.';
  }
  return false;
}

}  // namespace

bool naturally_before(std::string_view a, std::string_view b) {
  return std::pair(natural_key(a), a) < std::pair(natural_key(b), b);
}

std::vector<fs::path> files_in(const fs::path& folder, bool (*wanted)(const fs::path&)) {
  std::vector<fs::path> files;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error)) {
    // Hidden files include the "._" twins that macOS leaves on other systems' disks.
    const bool hidden = entry->path().filename().string().front() == '.';
    if (!hidden && wanted(entry->path())) files.push_back(entry->path());
  }
  if (error) throw Error(folder.string() + ": cannot read: " + error.message());
  std::sort(files.begin(), files.end(),
            [](const fs::path& a, const fs::path& b) { return naturally_before(a.native(), b.native()); });
  return files;
}

std::vector<fs::path> clouds_in(const fs::path& folder) {
  // Beside clouds of other formats, tables are notes, poses or odometry.
  auto files = files_in(folder, is_cloud_file);
  if (files.empty())
    files = files_in(folder,
                     [](const fs::path& file) { return has_cloud_extension(file) && !is_companion(file); });
  if (files.empty())
    throw Error(folder.string() + ": the folder holds no clouds (" + cloud_extensions() + ")");
  return files;
}

bool is_present(const fs::path& path) {
  std::error_code ignored;
  return fs::exists(fs::symlink_status(path, ignored));
}

}  // namespace waymark::detail

bool waymark::is_part_of_drive(const std::filesystem::path& file, const std::filesystem::path& drive) {
  std::error_code ignored;
  if (!std::filesystem::is_directory(drive, ignored))
    return std::filesystem::equivalent(drive, file, ignored);
  // Either the file or the drive's own may be a link to the other.
  return detail::is_read_by_name(file, drive) || (std::filesystem::is_symlink(file, ignored) &&
                                                  detail::is_read_by_name(detail::behind_links(file), drive));
}
