#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "drive/scan_source.hpp"
#include "io/cloud_formats.hpp"
#include "io/file.hpp"
#include "io/series.hpp"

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

std::vector<fs::path> clouds_in(const fs::path& folder) {
  std::vector<fs::path> files;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error), end; !error && entry != end; entry.increment(error)) {
    // Hidden files include the "._" twins that macOS leaves on other systems' disks.
    const bool hidden = entry->path().filename().string().front() == '.';
    if (!hidden && is_cloud_file(entry->path())) files.push_back(entry->path());
  }
  if (error) throw Error(folder.string() + ": cannot read: " + error.message());
  if (files.empty())
    throw Error(folder.string() + ": the folder holds no clouds (" + cloud_extensions() + ")");
  std::sort(files.begin(), files.end(),
            [](const fs::path& a, const fs::path& b) { return naturally_before(a.native(), b.native()); });
  return files;
}

/// times.txt lies with the clouds, or beside their velodyne/, whichever of the two folders was named.
std::optional<fs::path> find_times(const fs::path& folder, const fs::path& clouds) {
  std::error_code ignored;
  std::vector<fs::path> places = {folder, clouds};
  if (fs::canonical(folder, ignored).filename() == "velodyne") places.push_back(folder / "..");
  for (const fs::path& place : places) {
    if (fs::exists(fs::symlink_status(place / "times.txt", ignored))) return place / "times.txt";
  }
  return std::nullopt;
}

class CloudFolder final : public ScanSource {
 public:
  CloudFolder(const fs::path& folder, const DriveReaderOptions& options) : scan_rate_(options.scan_rate) {
    std::error_code ignored;
    const fs::path clouds = fs::is_directory(folder / "velodyne", ignored) ? folder / "velodyne" : folder;
    files_ = clouds_in(clouds);
    const auto times_file = find_times(folder, clouds);
    if (!times_file) return;
    times_ = parse_file(*times_file, parse_times);
    if (times_.size() != files_.size()) {
      throw Error(times_file->string() + ": has " + std::to_string(times_.size()) + " times for " +
                  std::to_string(files_.size()) + " scans");
    }
  }

  bool next(StampedScan& out) override {
    if (next_ == files_.size()) return false;
    const std::size_t index = next_++;
    read_scan(files_[index], bytes_, out.scan);
    out.time = times_.empty() ? static_cast<double>(index) / scan_rate_ : times_[index];
    return true;
  }

  std::optional<std::size_t> scan_count() const override { return files_.size(); }

 private:
  double scan_rate_;
  std::vector<fs::path> files_;
  std::vector<double> times_;
  std::size_t next_ = 0;
  std::string bytes_;
};

}  // namespace

bool naturally_before(std::string_view a, std::string_view b) {
  return std::pair(natural_key(a), a) < std::pair(natural_key(b), b);
}

std::unique_ptr<ScanSource> open_cloud_folder(const fs::path& folder, const DriveReaderOptions& options) {
  return std::make_unique<CloudFolder>(folder, options);
}

}  // namespace waymark::detail
