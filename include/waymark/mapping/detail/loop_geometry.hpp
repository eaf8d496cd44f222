#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <utility>
#include <vector>

#include <waymark/landmarks/map_builder.hpp>
#include <waymark/mapping/keyframes.hpp>

// What the loop detector, the checks of loop closures and the graph share.
namespace waymark::detail::mapping {

/// The largest error that odometry can have over some stretches of a drive. Good odometry has a tenth of it.
struct DriftBound {
  /// m; stands for the distance between two pieces. It is finite, so that it survives -ffast-math.
  static constexpr double kUnbounded = 1e12;

  double distance = 0.0;  ///< m driven
  double slip = 0.0;      ///< m, see Keyframe::total_slip

  static DriftBound between(const Keyframe& a, const Keyframe& b) {
    if (a.piece != b.piece) return {kUnbounded, 0.0};
    return {std::abs(a.distance - b.distance), std::abs(a.total_slip - b.total_slip)};
  }
  DriftBound operator+(const DriftBound& other) const {
    return {distance + other.distance, slip + other.slip};
  }

  bool bounded() const { return distance < kUnbounded; }

  double metres() const {
    constexpr double kAtRest = 0.5;  // m
    constexpr double kShareOfDistance = 0.03;
    constexpr double kSlipSigmas = 3.0;
    return kAtRest + kShareOfDistance * distance + kSlipSigmas * slip;
  }

  double radians() const {
    constexpr double kAtRest = 0.03;    // rad
    constexpr double kPerMetre = 3e-4;  // rad/m
    return std::min(kAtRest + kPerMetre * distance, kPi);
  }

  /// An error over the bound: above 1, drift cannot explain it.
  double ratio(const Pose3& error) const {
    return std::max(error.translation().norm() / metres(), rotation_log(error.linear()).norm() / radians());
  }
};

/// The sensor's pose in the gravity-aligned frame of its sightings.
inline Pose3 T_level_sensor(const Keyframe& keyframe) {
  return make_pose(Vector3::Zero(), keyframe.sightings.roll, keyframe.sightings.pitch, 0.0);
}

/// The landmarks that were seen shortly before and after a keyframe, in its level frame.
inline LandmarkMap landmark_submap(const KeyframeLog& log, std::size_t keyframe) {
  constexpr double kReach = 15.0;  // m of driving each way
  const std::vector<Keyframe>& all = log.keyframes();
  const Keyframe& centre = all[keyframe];
  const auto in_reach = [&](std::size_t k) { return DriftBound::between(centre, all[k]).distance <= kReach; };
  std::size_t k = keyframe;
  while (k > 0 && in_reach(k - 1)) --k;
  MapBuilderOptions options;
  options.min_sightings = 2;
  MapBuilder builder(options);
  for (; k < all.size() && in_reach(k); ++k) {
    if (all[k].sightings.landmarks.empty()) continue;
    builder.add(T_level_sensor(centre) * log.motion(centre.scan, all[k].scan), all[k].sightings);
  }
  return builder.build();
}

/// A closure between two scans, restated between their keyframes with the earlier one first.
struct KeyframeLink {
  KeyframeLink(const KeyframeLog& log, const LoopClosure& closure)
      : earlier(log.keyframe_of(closure.earlier)),
        later(log.keyframe_of(closure.later)),
        T_earlier_later(log.motion(log.keyframes()[earlier].scan, closure.earlier) * closure.T_earlier_later *
                        log.motion(closure.later, log.keyframes()[later].scan)) {
    if (earlier <= later) return;
    std::swap(earlier, later);
    T_earlier_later = T_earlier_later.inverse();
  }

  std::size_t earlier;
  std::size_t later;
  Pose3 T_earlier_later;
};

}  // namespace waymark::detail::mapping
