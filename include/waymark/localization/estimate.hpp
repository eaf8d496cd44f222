#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include <waymark/matching/cluster_match.hpp>

namespace waymark {

enum class LocalizerState : std::uint8_t {
  searching,  ///< no scan has matched since the start; there is no pose
  tracking,   ///< the last two scans matched, and the pose is certain
  coasting,   ///< there is a pose, but it is unconfirmed or carried on; see its covariance
  lost,       ///< the pose cannot be trusted any more; there is none until a scan matches
};

/// "searching", "tracking", "coasting" or "lost".
const char* to_string(LocalizerState state);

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
inline Pose3 to_pose3(const PoseEstimate& pose) {
  return make_pose({pose.T_map_sensor.x, pose.T_map_sensor.y, pose.z}, pose.roll, pose.pitch,
                   pose.T_map_sensor.yaw);
}

/// What the localizer has learnt about the odometry and the sensor's mounting.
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
};

/// The outcome in words.
const char* to_string(ScanOutcome outcome);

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
