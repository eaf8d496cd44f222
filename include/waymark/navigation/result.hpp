#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <waymark/localization/estimate.hpp>
#include <waymark/registration/surface_matcher.hpp>
#include <waymark/tracking/track.hpp>

namespace waymark {

/// Where the sensor is at one time, in six degrees of freedom.
struct NavigationPose {
  double time = 0.0;                                ///< s
  LocalizerState state = LocalizerState::coasting;  ///< tracking or coasting
  Pose3 T_map_sensor = Pose3::Identity();
  /// Of a shift of the sensor (m), and then a rotation vector about it (rad), along the map's axes.
  Matrix6 covariance = Matrix6::Identity();
  Twist twist{};  ///< the sensor's velocity at the latest scan, in its own frame
};

/// A reason for doubt. Later releases may add kinds.
enum class Diagnostic : std::uint8_t {
  odometry_lost,     ///< LiDAR odometry could not join this scan to the one before
  degenerate_scene,  ///< the surfaces leave a direction free, as in a tunnel
  off_the_map,       ///< the map has little where the scan is expected
  contradicts_map,   ///< the map has other things there than the scan shows
  wheels_disagree,   ///< the wheels' speed or yaw rate contradicts the LiDAR, and was weighed down
  imu_disagrees,     ///< likewise
  gnss_disagrees,    ///< a fix contradicts the pose, and was weighed down
};

/// The diagnostic as a sentence for a log, with its likely cause.
constexpr const char* to_string(Diagnostic diagnostic) {
  switch (diagnostic) {
    case Diagnostic::odometry_lost:
      return "LiDAR odometry could not join the scan to the one before";
    case Diagnostic::degenerate_scene:
      return "the scene leaves a direction free, as a tunnel does";
    case Diagnostic::off_the_map:
      return "the sensor is off the map";
    case Diagnostic::contradicts_map:
      return "the scan contradicts the map: the view is blocked, the place has changed, or the pose is wrong";
    case Diagnostic::wheels_disagree:
      return "the wheels contradict the LiDAR: check their units, signs and clock, and the mounting";
    case Diagnostic::imu_disagrees:
      return "the IMU contradicts the LiDAR: check its units, frame and clock";
    case Diagnostic::gnss_disagrees:
      return "a satellite fix contradicts the pose: check its sigma, its frame and the antenna";
  }
  return "unknown";
}

/// What became of one scan.
struct NavigationResult {
  LocalizerState state = LocalizerState::searching;
  ScanOutcome outcome = ScanOutcome::unmatched;
  std::optional<NavigationPose> pose;  ///< at the scan's time; none unless it can be trusted
  TrackingResult objects;              ///< in the map's frame; no tracks without a pose
  std::vector<Diagnostic> diagnostics;
  std::optional<SurfaceMatch> surfaces;         ///< what the map's surfaces said, if they were asked
  std::optional<LocalizationResult> landmarks;  ///< the same for its landmarks, of the levelled scan

  bool matched() const { return outcome == ScanOutcome::matched; }
};

}  // namespace waymark
