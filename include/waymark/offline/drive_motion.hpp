#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <waymark/config/configuration.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/drive/scan_poses.hpp>

namespace waymark {

enum class PoseSource : std::uint8_t {
  file,   ///< poses that were given
  ins,    ///< the EgoFilter on the drive's INS records; the world is east, north and up from the first fix
  lidar,  ///< LidarOdometry; the world is the first scan's frame
};

/// "file", "ins" or "lidar".
const char* to_string(PoseSource source);

/// The sensor's pose and twist at each scan of one pass over a drive, as known when its sweep ended.
class DriveMotion {
 public:
  explicit DriveMotion(ScanPoses poses);

  /// From the drive's INS records if they hold a fix and the IMU's place is known, and else from its scans.
  explicit DriveMotion(const DriveReader& drive, const Configuration& config = {});

  PoseSource source() const;

  /// For the drive's next scan, which must be later than the last; nothing if the source does not cover it.
  std::optional<ScanMotion> next(const StampedScan& sweep);

  /// False if LiDAR odometry had several scans and aligned none, so that every pose is a guess.
  bool measured() const;

  /// After the last scan: warnings about the poses. Throws if they are not this drive's.
  std::vector<std::string> finish() const;

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
