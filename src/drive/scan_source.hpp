#pragma once

#include <memory>

#include <waymark/drive/drive_reader.hpp>

namespace waymark::detail {

/// One kind of recording. The functions mean what DriveReader's do.
class ScanSource {
 public:
  virtual ~ScanSource() = default;
  virtual bool next(StampedScan& out) = 0;
  virtual std::optional<std::size_t> scan_count() const { return std::nullopt; }
  /// False if the scans' times are made up from the scan rate.
  virtual bool records_times() const { return true; }
  virtual std::optional<CaptureStatus> capture_status() const { return std::nullopt; }
  virtual Trajectory read_poses() const { return {}; }
  virtual std::vector<InsRecord> read_ins_records() const { return {}; }
  virtual std::optional<Pose3> read_T_sensor_imu() const { return std::nullopt; }
};

/// Whichever kind the path is.
std::unique_ptr<ScanSource> open_source(const std::filesystem::path& path, const DriveReaderOptions& options);

/// The LiDARs of `options.rig`, joined.
std::unique_ptr<ScanSource> open_rig(const std::filesystem::path& drive, const DriveReaderOptions& options);

/// A folder with a file for each scan, which a KITTI odometry sequence is too.
std::unique_ptr<ScanSource> open_cloud_folder(const std::filesystem::path& folder,
                                              const DriveReaderOptions& options);

/// Null unless the folder is a KITTI raw drive, or holds the scans of one.
std::unique_ptr<ScanSource> open_kitti_raw(const std::filesystem::path& folder,
                                           const DriveReaderOptions& options);

std::unique_ptr<ScanSource> open_capture(const std::filesystem::path& file,
                                         const DriveReaderOptions& options);

}  // namespace waymark::detail
