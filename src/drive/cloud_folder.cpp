#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <vector>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/io/cloud_file.hpp>
#include <waymark/io/trajectory_file.hpp>

#include "drive/kitti_text.hpp"
#include "drive/listing.hpp"
#include "drive/scan_source.hpp"
#include "io/cloud_formats.hpp"
#include "io/file.hpp"
#include "io/series.hpp"

namespace waymark::detail {
namespace {

namespace fs = std::filesystem;

/// s. No point is measured this long before or after its scan's time.
constexpr double kLongestSweep = 1.0;

struct TimeSpan {
  double first = std::numeric_limits<double>::infinity();
  double last = -std::numeric_limits<double>::infinity();

  bool empty() const { return first > last; }
  double middle() const { return (first + last) / 2; }
  bool is_far_from(double time) const { return !empty() && std::abs(middle() - time) > kLongestSweep; }
};

/// Drivers fill shots without a return with NaN or zeros, and their times mean nothing.
template <class Point>
bool is_timed_return(const Point& p) {
  return std::isfinite(p.x + p.y + p.z + p.time) && (p.x != 0 || p.y != 0 || p.z != 0);
}

template <class Scalar>
TimeSpan time_span(const BasicCloud<Scalar>& cloud) {
  TimeSpan span;
  if (!cloud.fields.time) return span;
  for (const auto& point : cloud) {
    if (!is_timed_return(point)) continue;
    span.first = std::min<double>(span.first, point.time);
    span.last = std::max<double>(span.last, point.time);
  }
  return span;
}

/// Whether point times run on from file to file. Near a clock's zero, one file alone does not show that.
bool has_running_clock(const std::vector<fs::path>& files) {
  if (files.size() < 2) return false;
  try {
    const TimeSpan start = time_span(read_cloud(files.front()));
    if (!(start.first < start.last)) return false;
    const TimeSpan end = time_span(read_cloud(files.back()));
    return !end.empty() && end.first > start.middle();
  } catch (const Error&) {
    return false;  // It is reported when that scan's turn comes.
  }
}

/// times.txt lies with the clouds, or beside their velodyne/, whichever of the two folders was named.
fs::path sequence_folder(const fs::path& folder) {
  std::error_code ignored;
  return fs::canonical(folder, ignored).filename() == "velodyne" ? folder / ".." : folder;
}

class CloudFolder final : public ScanSource {
 public:
  CloudFolder(const fs::path& folder, const DriveReaderOptions& options)
      : scan_rate_(options.scan_rate), sequence_(sequence_folder(folder)) {
    std::error_code ignored;
    const fs::path clouds = fs::is_directory(folder / "velodyne", ignored) ? folder / "velodyne" : folder;
    files_ = clouds_in(clouds);
    absolute_ = has_running_clock(files_);
    for (const fs::path& place : {folder, clouds, sequence_}) {
      if (!is_present(place / "times.txt")) continue;
      times_ = parse_file(place / "times.txt", parse_times);
      check_count(place / "times.txt", times_.size(), "times");
      break;
    }
  }

  bool next(StampedScan& out) override {
    if (next_ == files_.size()) return false;
    const std::size_t index = next_++;
    out.time = time_of(index);
    if (!absolute_) read_scan(files_[index], bytes_, out.scan);
    if (absolute_ || time_span(out.scan).is_far_from(0.0)) read_with_absolute_times(files_[index], out);
    return true;
  }

  std::optional<std::size_t> scan_count() const override { return files_.size(); }
  bool records_times() const override { return !times_.empty() || absolute_; }

  /// KITTI's poses are the left camera's, which only calib.txt ties to the scanner.
  Trajectory read_poses() const override {
    std::error_code ignored;
    const fs::path calibration = sequence_ / "calib.txt";
    fs::path file = sequence_ / "../../poses" / fs::canonical(sequence_, ignored).filename() += ".txt";
    if (is_present(calibration) && is_present(sequence_ / "poses.txt")) file = sequence_ / "poses.txt";
    if (!is_present(file)) return {};
    const Pose3 T_camera_sensor = parse_file(calibration, parse_kitti_camera_calibration);
    const std::vector<Pose3> cameras = waymark::read_poses(file);
    check_count(file, cameras.size(), "poses");
    Trajectory poses;
    for (std::size_t i = 0; i < cameras.size(); ++i)
      poses.push_back({time_of(i), T_camera_sensor.inverse() * cameras[i] * T_camera_sensor});
    return poses;
  }

 private:
  double time_of(std::size_t index) const {
    return times_.empty() ? static_cast<double>(index) / scan_rate_ : times_[index];
  }

  void check_count(const fs::path& file, std::size_t count, const std::string& what) const {
    if (count == files_.size()) return;
    throw Error(file.string() + ": has " + std::to_string(count) + " " + what + " for " +
                std::to_string(files_.size()) + " scans");
  }

  /// Such times need doubles until the scan's own is taken off. Without times.txt, that is their middle.
  void read_with_absolute_times(const fs::path& file, StampedScan& out) {
    const Cloud cloud = read_cloud(file);
    const TimeSpan span = time_span(cloud);
    if (times_.empty()) out.time = span.empty() ? latest_ + 1.0 / scan_rate_ : span.middle();
    latest_ = out.time;
    if (span.is_far_from(out.time)) {
      throw Error(file.string() + ": its points were measured at " + to_text(span.middle()) +
                  " s, but times.txt says " + to_text(out.time) + " s; remove it to use the points' times");
    }
    out.scan.fields = cloud.fields;
    out.scan.points.resize(cloud.size());
    std::transform(cloud.begin(), cloud.end(), out.scan.begin(), [&](const CloudPoint& p) {
      const auto time = static_cast<float>(cloud.fields.time && is_timed_return(p) ? p.time - out.time : 0.0);
      return ScanPoint{static_cast<float>(p.x),
                       static_cast<float>(p.y),
                       static_cast<float>(p.z),
                       p.intensity,
                       p.ring,
                       p.echo,
                       time};
    });
  }

  double scan_rate_;
  fs::path sequence_;
  std::vector<fs::path> files_;
  std::vector<double> times_;
  bool absolute_ = false;
  double latest_ = 0.0;
  std::size_t next_ = 0;
  std::string bytes_;
};

}  // namespace

std::unique_ptr<ScanSource> open_cloud_folder(const fs::path& folder, const DriveReaderOptions& options) {
  return std::make_unique<CloudFolder>(folder, options);
}

}  // namespace waymark::detail
