#pragma once

#include <limits>

#include <waymark/mapping/keyframes.hpp>

namespace waymark::detail {

/// The most that odometry can be off, over some stretches of a drive. It is generous: good odometry has a
/// tenth of it.
struct DriftBound {
  double distance = 0.0;  ///< m driven; infinite across a break
  double slip = 0.0;      ///< m

  static DriftBound between(const Keyframe& a, const Keyframe& b) {
    if (a.piece != b.piece) return {std::numeric_limits<double>::infinity(), 0.0};
    return {std::abs(a.distance - b.distance), std::abs(a.total_slip - b.total_slip)};
  }
  DriftBound operator+(const DriftBound& other) const {
    return {distance + other.distance, slip + other.slip};
  }

  double metres() const { return 0.5 + 0.03 * distance + 3.0 * slip; }
  double radians() const { return std::min(0.03 + 3e-4 * distance, kPi); }

  /// The error as a share of the bound.
  double share(const Pose3& error) const {
    return std::max(error.translation().norm() / metres(), rotation_log(error.linear()).norm() / radians());
  }
};

/// The sensor's pose in the level frame of its sightings.
inline Pose3 T_level_sensor(const Keyframe& keyframe) {
  return make_pose(Vector3::Zero(), keyframe.sightings.roll, keyframe.sightings.pitch, 0.0);
}

/// The landmarks that were seen within `reach` metres of driving from a keyframe, in its level frame.
LandmarkMap landmarks_around(const KeyframeLog& log, std::size_t keyframe, double reach);

/// Throws unless the closure is finite and names two different scans of the log.
void require_valid(const LoopClosure& closure, const KeyframeLog& log);

/// The same closure between the keyframes of its scans, the earlier one first.
struct KeyframeLink {
  KeyframeLink(const KeyframeLog& log, const LoopClosure& closure);

  std::size_t earlier;
  std::size_t later;
  Pose3 T_earlier_later;
};

}  // namespace waymark::detail
