#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>

#include <waymark/core/trajectory.hpp>

#include "io/series.hpp"

namespace waymark::cli {

/// What --poses says about the scans of a drive. TUM poses are interpolated to the scans' times; KITTI poses
/// have no times, and go with the scans in order.
class ScanPoses {
 public:
  struct Motion {
    Pose3 T_world_sensor;
    Twist twist;
    bool guessed = false;  ///< nothing measured them at this scan
  };

  ScanPoses(const std::filesystem::path& file, const std::filesystem::path& drive);
  /// Poses with times, which messages call by `name`.
  ScanPoses(Trajectory poses, std::string name);

  /// For the drive's next scan; nothing if the poses do not reach to it.
  std::optional<Motion> next(double time);

  /// After the last scan: a warning if some had no pose. Throws if the poses are not this drive's.
  std::optional<std::string> finish() const;

  std::size_t scans() const { return scans_; }
  std::size_t scans_with_pose() const { return posed_; }

 private:
  std::string name_;
  detail::PoseFile file_;
  std::size_t scans_ = 0;
  std::size_t posed_ = 0;
  double last_time_ = 0.0;
};

}  // namespace waymark::cli
