#pragma once

#include <optional>

#include <waymark/core/pose.hpp>
#include <waymark/ground/up_direction.hpp>

namespace waymark::detail::registration {

/// Which way is up in odometry's world. The world begins about level, but the first scan may stand on a
/// slope and the poses drift, so the direction is a moving average over the scans.
class Vertical {
 public:
  /// `mounting` is up in the sensor's frame, if that is known.
  WAYMARK_API explicit Vertical(const std::optional<Vector3>& mounting);

  /// Begins a world at this scan, and returns the sensor's pose in it.
  WAYMARK_API Pose3 start(CloudView scan);

  /// Takes a scan that was aligned.
  WAYMARK_API void update(CloudView scan, const Pose3& T_world_sensor);

  /// The pose, tilted as the scan's own ground and walls say.
  WAYMARK_API Pose3 with_tilt_of(CloudView scan, Pose3 T_world_sensor);

  /// Up in the sensor's frame.
  WAYMARK_API Vector3 seen_from(const Pose3& T_world_sensor) const;

 private:
  static constexpr int kMaxWeight = 10;  // estimates that the average spans

  std::optional<Vector3> mounting_;
  std::optional<Vector3> usual_;  ///< a moving average of up in the sensor's frame
  Vector3 up_ = Vector3::UnitZ();
  int weight_ = 0;
  int scans_since_estimate_ = 0;
  UpEstimator estimator_;
};

}  // namespace waymark::detail::registration

#if WAYMARK_DEFINES(registration)
#include <algorithm>

namespace waymark::detail::registration {

Vertical::Vertical(const std::optional<Vector3>& mounting) {
  if (mounting) usual_ = mounting_ = levelling(*mounting).row(2);
  up_ = mounting_.value_or(Vector3::UnitZ());
}

Pose3 Vertical::start(CloudView scan) {
  constexpr double kUprightCosine = 0.99;  // 8 degrees; NDT and the search need no better
  const bool given = mounting_ && weight_ == 0;
  const Vector3 up = given ? *mounting_ : estimator_.estimate(scan, usual_).up;
  Pose3 T_world_sensor(up.z() > kUprightCosine ? Matrix3::Identity() : levelling(up));
  up_ = T_world_sensor.linear() * up;
  weight_ = given ? kMaxWeight : 1;
  scans_since_estimate_ = 0;
  return T_world_sensor;
}

void Vertical::update(CloudView scan, const Pose3& T_world_sensor) {
  constexpr int kScansPerEstimate = 10;
  constexpr double kUsualGain = 0.1;
  const Vector3 expected = seen_from(T_world_sensor);
  usual_ = (usual_.value_or(expected) * (1.0 - kUsualGain) + expected * kUsualGain).normalized();
  if (++scans_since_estimate_ < kScansPerEstimate) return;
  scans_since_estimate_ = 0;
  const UpResult& seen = estimator_.estimate(scan, expected);
  if (!seen.found) return;
  weight_ = std::min(weight_ + 1, kMaxWeight);
  up_ = (up_ + (T_world_sensor.linear() * seen.up - up_) / weight_).normalized();
}

Pose3 Vertical::with_tilt_of(CloudView scan, Pose3 T_world_sensor) {
  const UpResult& seen = estimator_.estimate(scan, usual_.value_or(seen_from(T_world_sensor)));
  if (!seen.found) return T_world_sensor;
  const Matrix3 R_level_world = levelling(up_);
  const Matrix3 attitude = R_level_world * T_world_sensor.linear();
  T_world_sensor.linear() = R_level_world.transpose() * levelling(attitude * seen.up) * attitude;
  return T_world_sensor;
}

Vector3 Vertical::seen_from(const Pose3& T_world_sensor) const {
  return T_world_sensor.linear().transpose() * up_;
}

}  // namespace waymark::detail::registration
#endif
