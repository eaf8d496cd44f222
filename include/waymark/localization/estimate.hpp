#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/matching/cluster_match.hpp>

namespace waymark {

enum class LocalizerState : std::uint8_t {
  searching,  ///< no scan has matched since the start; there is no pose
  tracking,   ///< the last two scans matched, and the pose is certain
  coasting,   ///< there is a pose, but it is unconfirmed or carried on; see its covariance
  lost,       ///< the pose cannot be trusted any more; there is none until a scan matches
};

/// "searching", "tracking", "coasting" or "lost".
WAYMARK_API const char* to_string(LocalizerState state);

/// Where the sensor is at one time.
struct PoseEstimate {
  double time = 0.0;                                ///< s
  LocalizerState state = LocalizerState::coasting;  ///< tracking or coasting
  Pose2 T_map_sensor{};
  Matrix3 covariance = Matrix3::Identity();  ///< of x, y and yaw in the map
  double z = 0.0;                            ///< m, roughly; 0 on a map without elevations
  double roll = 0.0;                         ///< rad, roughly
  double pitch = 0.0;                        ///< rad, roughly
};

/// T_map_sensor with height, roll and pitch.
WAYMARK_API Pose3 to_pose3(const PoseEstimate& pose);

/// The localizer's online calibration of the odometry and of the sensor's mounting (extrinsics).
struct OdometryCalibration {
  double speed_scale = 1.0;  ///< true speed over measured speed: the inverse of a `wheel_scale`
  double gyro_bias = 0.0;    ///< rad/s, measured yaw rate less true yaw rate
  Pose2 T_vehicle_sensor{};  ///< from the middle of the rear axle
};

enum class ScanOutcome : std::uint8_t {
  matched,       ///< the scan fits the map and went into the pose
  unmatched,     ///< the matcher refused it: see `match_status`
  inconsistent,  ///< it matched at a pose that the vehicle cannot have reached
  bad_time,      ///< it was ignored, as its time is not finite or not after the previous scan's
  needs_start,   ///< it was not matched: `search_whole_map` is off, and no start was given
};

/// The outcome in words.
WAYMARK_API const char* to_string(ScanOutcome outcome);

/// What became of one scan.
struct LocalizationResult {
  LocalizerState state = LocalizerState::searching;
  ScanOutcome outcome = ScanOutcome::unmatched;
  MatchStatus match_status = MatchStatus::no_match;
  std::optional<PoseEstimate> pose;  ///< at the scan's time; none while searching or lost
  std::size_t sightings = 0;         ///< landmarks in the scan
  std::size_t pairs = 0;             ///< those of them that were found in the map
  OdometryCalibration calibration;

  bool matched() const { return outcome == ScanOutcome::matched; }
};

}  // namespace waymark

#if WAYMARK_DEFINES(localization)
namespace waymark {

const char* to_string(LocalizerState state) {
  switch (state) {
    case LocalizerState::searching:
      return "searching";
    case LocalizerState::tracking:
      return "tracking";
    case LocalizerState::coasting:
      return "coasting";
    case LocalizerState::lost:
      return "lost";
  }
  return "unknown";
}

const char* to_string(ScanOutcome outcome) {
  switch (outcome) {
    case ScanOutcome::matched:
      return "matched";
    case ScanOutcome::unmatched:
      return "unmatched";
    case ScanOutcome::inconsistent:
      return "inconsistent";
    case ScanOutcome::bad_time:
      return "bad time";
    case ScanOutcome::needs_start:
      return "no start was given, and search_whole_map is off";
  }
  return "unknown";
}

Pose3 to_pose3(const PoseEstimate& pose) {
  return make_pose({pose.T_map_sensor.x, pose.T_map_sensor.y, pose.z}, pose.roll, pose.pitch,
                   pose.T_map_sensor.yaw);
}

}  // namespace waymark
#endif
