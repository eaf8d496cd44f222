#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>

#include <waymark/core/trajectory.hpp>
#include <waymark/io/trajectory_file.hpp>

namespace waymark {

/// Where the sensor was at a scan's time, and how it moved.
struct ScanMotion {
  Pose3 T_world_sensor = Pose3::Identity();
  Twist twist{};         ///< in the sensor's frame, as `deskew` takes it
  bool guessed = false;  ///< they are a prediction: nothing measured them at this scan
};

/// Pairs known poses with the scans of a drive, for one pass over it. TUM poses are interpolated to the
/// scans' times; KITTI poses have no times, and go with the scans in order.
class ScanPoses {
 public:
  /// Reads the poses from a file. KITTI poses that travel along z are a camera's, and are turned into the
  /// scanner's by the calib.txt of `drive`; it throws if there is none.
  ScanPoses(const std::filesystem::path& file, const std::filesystem::path& drive);

  /// Takes poses with times, which messages call by `name`. Throws if there are none.
  explicit ScanPoses(Trajectory poses, std::string name = "the trajectory");

  /// For the drive's next scan; nothing if the poses do not reach to it.
  std::optional<ScanMotion> next(double time);

  /// After the last scan: a warning if some had no pose. Throws if the poses are not this drive's.
  std::optional<std::string> finish() const;

  std::size_t scans() const { return scans_; }
  std::size_t scans_with_pose() const { return posed_; }

 private:
  std::string name_;
  PoseFile file_;
  std::size_t scans_ = 0;
  std::size_t posed_ = 0;
  double last_time_ = 0.0;
};

}  // namespace waymark
