#include <algorithm>
#include <array>
#include <charconv>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/filter/detail/polar.hpp>

#include "drive/kitti_text.hpp"
#include "drive/listing.hpp"
#include "drive/scan_source.hpp"
#include "io/cloud_formats.hpp"
#include "io/file.hpp"

namespace waymark::detail {
namespace {

namespace fs = std::filesystem;

/// The stamp of each file: in order if there are as many of both, else by the number in the file's name.
std::vector<double> stamps_of(const std::vector<fs::path>& files, const fs::path& stamp_file) {
  const auto lines = parse_file(stamp_file, parse_kitti_stamps);
  std::vector<double> stamps;
  for (const auto& line : lines) {
    if (line) stamps.push_back(*line);
  }
  const std::size_t count = stamps.size();
  if (count == files.size()) return stamps;
  stamps.clear();
  for (const fs::path& file : files) {
    const std::string name = file.stem().string();
    std::size_t number = lines.size();
    const char* end = std::from_chars(name.data(), name.data() + name.size(), number).ptr;
    const auto stamp = *end == '\0' && number < lines.size() ? lines[number] : std::nullopt;
    if (!stamp) {
      throw Error(stamp_file.string() + ": has " + std::to_string(count) + " times for " +
                  std::to_string(files.size()) + " files, and none for " + file.filename().string());
    }
    stamps.push_back(*stamp);
  }
  return stamps;
}

/// The head turns clockwise from the rear, and faces forward at the scan's time.
void time_by_azimuth(Scan& scan, double before, double after) {
  constexpr std::size_t kBlock = 16 * kPolarPadding;
  constexpr float kAhead = 32767.5F;  // as to_polar counts azimuths
  const auto left = static_cast<float>(-before / kAhead);
  const auto right = static_cast<float>(-after / kAhead);
  std::array<float, kBlock> x{}, y{}, z{}, slope{};
  std::array<std::uint16_t, kBlock> azimuth{};
  for (std::size_t first = 0; first < scan.size(); first += kBlock) {
    const std::size_t count = std::min(kBlock, scan.size() - first);
    for (std::size_t i = 0; i < count; ++i) {
      x[i] = scan[first + i].x;
      y[i] = scan[first + i].y;
    }
    to_polar(x.data(), y.data(), z.data(), count, 1e-3F, slope.data(), azimuth.data());
    for (std::size_t i = 0; i < count; ++i) {
      const float turn = static_cast<float>(azimuth[i]) - kAhead;
      scan[first + i].time = turn * (turn > 0.0F ? left : right);
    }
  }
  scan.fields.time = true;
}

class KittiRaw final : public ScanSource {
 public:
  KittiRaw(const fs::path& scanner, const DriveReaderOptions& options)
      : drive_(scanner / ".."), files_(clouds_in(scanner / "data")) {
    const fs::path stamp_file = scanner / "timestamps.txt";
    times_ = stamps_of(files_, stamp_file);
    const auto fall = std::adjacent_find(times_.begin(), times_.end(), std::greater_equal<>());
    if (fall != times_.end()) {
      throw Error(stamp_file.string() + ": times must rise, but that of " +
                  files_[fall - times_.begin() + 1].filename().string() + " does not");
    }
    before_ = half_turns(scanner / "timestamps_start.txt", -1.0, options.scan_rate);
    after_ = half_turns(scanner / "timestamps_end.txt", 1.0, options.scan_rate);
  }

  bool next(StampedScan& out) override {
    if (next_ == files_.size()) return false;
    const std::size_t index = next_++;
    read_scan(files_[index], bytes_, out.scan);
    out.time = times_[index];
    time_by_azimuth(out.scan, before_[index], after_[index]);
    return true;
  }

  std::optional<std::size_t> scan_count() const override { return files_.size(); }

  std::vector<InsRecord> read_ins_records() const override {
    if (!is_present(drive_ / "oxts")) return {};
    const auto files =
        files_in(drive_ / "oxts/data", [](const fs::path& file) { return extension_of(file) == ".txt"; });
    const std::vector<double> times = stamps_of(files, drive_ / "oxts/timestamps.txt");
    std::vector<InsRecord> records;
    for (std::size_t i = 0; i < files.size(); ++i) {
      records.push_back(parse_file(files[i], parse_oxts));
      records.back().time = times[i];
    }
    // The unsynchronized drives have stamps that repeat or step back.
    std::stable_sort(records.begin(), records.end(),
                     [](const auto& a, const auto& b) { return a.time < b.time; });
    const auto same_time = [](const auto& a, const auto& b) { return a.time == b.time; };
    records.erase(std::unique(records.begin(), records.end(), same_time), records.end());
    return records;
  }

  std::optional<Pose3> read_T_sensor_imu() const override {
    for (const fs::path& folder : {drive_, drive_ / ".."}) {
      const fs::path file = folder / "calib_imu_to_velo.txt";
      if (is_present(file)) return parse_file(file, parse_kitti_imu_calibration);
    }
    return std::nullopt;
  }

 private:
  /// For each scan, the seconds between its time and the file's, which lies in `direction` from it.
  std::vector<double> half_turns(const fs::path& file, double direction, double scan_rate) const {
    constexpr double kLongest = 0.5;  // s; the head turns five times a second or more
    std::vector<double> spans(files_.size(), 0.5 / scan_rate);
    if (!is_present(file)) return spans;
    const std::vector<double> stamps = stamps_of(files_, file);
    for (std::size_t i = 0; i < spans.size(); ++i) {
      spans[i] = direction * (stamps[i] - times_[i]);
      if (spans[i] >= 0.0 && spans[i] <= kLongest) continue;
      throw Error(file.string() + ": the time of " + files_[i].filename().string() + " is " +
                  to_text(stamps[i] - times_[i]) + " s from that in timestamps.txt");
    }
    return spans;
  }

  fs::path drive_;
  std::vector<fs::path> files_;
  std::vector<double> times_;
  std::vector<double> before_;
  std::vector<double> after_;
  std::size_t next_ = 0;
  std::string bytes_;
};

}  // namespace

std::unique_ptr<ScanSource> open_kitti_raw(const fs::path& folder, const DriveReaderOptions& options) {
  std::error_code ignored;
  // Whichever of its folders is named, the scans must not pass for deskewed ones at 10 Hz.
  const fs::path named = fs::canonical(folder, ignored);
  for (const fs::path& scanner : {folder / "velodyne_points", named, named.parent_path()}) {
    if (scanner.filename() == "velodyne_points" && fs::is_directory(scanner, ignored) &&
        (scanner != named.parent_path() || named.filename() == "data")) {
      return std::make_unique<KittiRaw>(scanner, options);
    }
  }
  return nullptr;
}

}  // namespace waymark::detail
