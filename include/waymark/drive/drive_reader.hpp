#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include <waymark/core/cloud.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/core/ins_record.hpp>
#include <waymark/core/trajectory.hpp>
#include <waymark/filter/sweep_joiner.hpp>
#include <waymark/velodyne/decoder.hpp>
#include <waymark/velodyne_io/source_counters.hpp>

namespace waymark {

/// One sweep of a drive.
struct StampedScan {
  double time = 0.0;  ///< s
  Scan scan;          ///< in the sensor's frame; without point times it counts as deskewed
};

struct DriveReaderOptions {
  double scan_rate = 10.0;  ///< Hz, for a drive that records no times; its first scan is at time 0

  // Only for a packet capture:
  velodyne::DecoderOptions decoder = {};  ///< calibration, model, cut azimuth, range limits and clock
  bool keep_partial = false;  ///< also give sweeps that are less than a turn, such as the first and the last
  std::string sensor = {};    ///< which of several to read: see velodyne::CaptureReaderOptions

  /// If it has LiDARs, each one's source is read, and their sweeps are joined in the first one's frame. A
  /// source is a subfolder of the drive, or a capture's IP:PORT.
  Rig rig = {};
  SweepJoinerOptions joiner = {};
};

/// What has been met in a packet capture so far.
struct CaptureStatus {
  velodyne::SourceCounters source;
  velodyne::DecoderStatus decoder;
  std::size_t partial_sweeps = 0;  ///< whether they were kept or not
};

/// Reads a recorded drive scan by scan: a folder of clouds, a drive in KITTI's raw or odometry layout, or a
/// capture of Velodyne packets. docs/captures.md describes each.
class DriveReader {
 public:
  /// Throws if there is no drive at `path`, or if its times do not fit its scans.
  explicit DriveReader(const std::filesystem::path& path, const DriveReaderOptions& options = {});

  /// Puts the next scan into `out`, whose memory is reused; false at the end of the drive.
  /// Throws if the scan cannot be read; the next call goes on with the one after it, if there can be one.
  /// Throws at the end of a capture that gave no scan.
  bool next(StampedScan& out);

  /// How many scans the drive has, where that is known without reading them. Of a rig: its first LiDAR's.
  std::optional<std::size_t> scan_count() const;

  /// How much of the drive has been read, from 0 to 1. It is an estimate for a capture, and 0 for a pipe.
  double share_read() const;

  /// Nothing unless the drive is a packet capture.
  std::optional<CaptureStatus> capture_status() const;

  // What a drive records beside its scans. Each is empty if the drive has none. Each call reads the files,
  // and throws if they are bad.

  /// The sensor's pose at each scan of a KITTI odometry sequence. The world is the first scan's frame.
  Trajectory read_poses() const;

  /// The OXTS records of a KITTI raw drive, in order of time.
  std::vector<InsRecord> read_ins_records() const;

  /// Where the IMU of those records is.
  std::optional<Pose3> read_T_sensor_imu() const;

 private:
  struct State;
  detail::Pimpl<State> state_;
};

/// Whether a DriveReader of `drive` reads `file`, or would if it were written there.
bool is_part_of_drive(const std::filesystem::path& file, const std::filesystem::path& drive);

}  // namespace waymark
