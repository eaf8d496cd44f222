#include <algorithm>
#include <utility>

#include <waymark/filter/sweep_joiner.hpp>

#include "drive/scan_source.hpp"
#include "io/file.hpp"
#include "io/text.hpp"

namespace waymark::detail {
namespace {

std::unique_ptr<ScanSource> open_lidar(const std::filesystem::path& drive, const std::string& source,
                                       DriveReaderOptions options) {
  std::error_code ignored;
  if (!std::filesystem::is_directory(drive, ignored)) {
    options.sensor = source;
    return open_source(drive, options);
  }
  const std::filesystem::path path = drive / std::filesystem::path(source).relative_path();
  if (!std::filesystem::exists(path, ignored))
    throw Error(drive.string() + ": has no subfolder " + in_quotes(source) +
                ", which the rig names as a source");
  return open_source(path, options);
}

/// Reads the sweeps of several LiDARs in order of time, and joins them. All else is the first LiDAR's.
class RigSource final : public ScanSource {
 public:
  RigSource(const std::filesystem::path& drive, const DriveReaderOptions& options)
      : drive_(drive), max_spread_(options.joiner.max_spread), joiner_(options.rig, options.joiner) {
    for (const RigLidar& lidar : options.rig.lidars)
      lidars_.push_back({lidar.source, open_lidar(drive, lidar.source, options)});
    for (const Lidar& lidar : lidars_) {
      if (lidar.source->records_times() == first().records_times() &&
          (first().records_times() || lidar.source->scan_count() == first().scan_count()))
        continue;
      throw Error(drive.string() + ": the scans of " + in_quotes(lidars_[0].name) + " and " +
                  in_quotes(lidar.name) + " cannot be paired; give each a times.txt");
    }
  }

  bool next(StampedScan& out) override {
    const JoinedScan* joined = joiner_.next();
    while (joined == nullptr && !finished_) {
      feed();
      joined = joiner_.next();
    }
    if (joined == nullptr) return false;
    out.time = joined->time;
    out.scan = joined->scan;
    return true;
  }

  /// Where sweeps are missing or staggered, the first LiDAR's count may be a few off.
  std::optional<std::size_t> scan_count() const override { return first().scan_count(); }

  std::optional<CaptureStatus> capture_status() const override {
    std::optional<CaptureStatus> status;
    for (const Lidar& lidar : lidars_) {
      const auto own = lidar.source->capture_status();
      if (own && status) {
        status->decoder.lost_packets += own->decoder.lost_packets;
        status->decoder.repeated_packets += own->decoder.repeated_packets;
        status->decoder.dropped_packets += own->decoder.dropped_packets;
      } else if (own) {
        status = own;
      }
    }
    return status;
  }

  Trajectory read_poses() const override { return first().read_poses(); }
  std::vector<InsRecord> read_ins_records() const override { return first().read_ins_records(); }
  std::optional<Pose3> read_T_sensor_imu() const override { return first().read_T_sensor_imu(); }

 private:
  struct Lidar {
    std::string name;
    std::unique_ptr<ScanSource> source;
    StampedScan sweep{};
    bool waiting = false;  ///< `sweep` was read and not yet joined
    bool ended = false;
    std::optional<double> first_time{};
    double last_time = 0.0;
  };

  const ScanSource& first() const { return *lidars_[0].source; }

  void feed() {
    Lidar* earliest = nullptr;
    for (Lidar& lidar : lidars_) {
      if (!lidar.waiting && !lidar.ended) read_ahead(lidar);
      if (lidar.waiting && (earliest == nullptr || lidar.sweep.time < earliest->sweep.time))
        earliest = &lidar;
    }
    if (earliest == nullptr) {
      finished_ = true;
      return joiner_.finish();
    }
    earliest->waiting = false;
    joiner_.add(static_cast<std::size_t>(earliest - lidars_.data()), earliest->sweep.time,
                earliest->sweep.scan);
  }

  void read_ahead(Lidar& lidar) {
    try {
      lidar.waiting = lidar.source->next(lidar.sweep);
    } catch (const Error& error) {
      throw Error("source " + in_quotes(lidar.name) + ": " + error.what());
    }
    lidar.ended = !lidar.waiting;
    if (lidar.ended) return check_clock(lidar);
    lidar.last_time = lidar.sweep.time;
    if (!lidar.first_time) lidar.first_time = lidar.sweep.time;
  }

  void check_clock(const Lidar& ended) const {
    for (const Lidar& other : lidars_) {
      if (&other == &ended || !ended.first_time || !other.first_time ||
          *other.first_time <= ended.last_time + max_spread_)
        continue;
      throw Error(drive_.string() + ": " + in_quotes(ended.name) + " ends at " + fixed(ended.last_time, 2) +
                  " s, before " + in_quotes(other.name) + " begins at " + fixed(*other.first_time, 2) +
                  " s; the LiDARs of a rig must share a clock");
    }
  }

  std::filesystem::path drive_;
  double max_spread_;
  SweepJoiner joiner_;
  std::vector<Lidar> lidars_;
  bool finished_ = false;
};

}  // namespace

std::unique_ptr<ScanSource> open_rig(const std::filesystem::path& drive, const DriveReaderOptions& options) {
  if (!options.sensor.empty())
    throw Error("a rig names its own sources, so no sensor can be chosen beside it");
  if (options.rig.lidars.size() == 1) return open_lidar(drive, options.rig.lidars[0].source, options);
  if (std::error_code ignored; std::filesystem::is_fifo(drive, ignored))
    throw Error(drive.string() + ": the capture is read once for each LiDAR, so it cannot be a pipe");
  return std::make_unique<RigSource>(drive, options);
}

}  // namespace waymark::detail
