#pragma once

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/landmarks/landmark.hpp>

namespace waymark {

/// Turns the scans of a tilted or hanging sensor upright, as landmark extraction needs them. The level frame
/// has the sensor's origin and heading. `up` is in the sensor's frame: the last row of a pose's rotation, or
/// from UpEstimator, LidarOdometry or an IMU. Results last until the next call.
class Leveller {
 public:
  /// The scan in the level frame. Within 5 degrees of upright, that is the scan itself. Throws if `up` is
  /// zero or not finite.
  WAYMARK_API CloudView level(CloudView scan, const Vector3& up);

  /// Of the latest scan. The pose that goes with the levelled scan is `T_map_sensor * T_sensor_level()`.
  const Pose3& T_sensor_level() const { return T_sensor_level_; }

  /// What any extractor finds in the levelled scan, with the roll and pitch of the sensor itself.
  template <class Extractor>
  const Sightings& extract(Extractor& extractor, CloudView scan, const Vector3& up) {
    return of_sensor(extractor.extract(level(scan, up)));
  }

 private:
  WAYMARK_API const Sightings& of_sensor(const Sightings& of_level);

  Pose3 T_sensor_level_ = Pose3::Identity();
  Scan levelled_;
  Sightings sightings_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(landmarks)
#include <waymark/core/detail/buffers.hpp>
#include <waymark/filter/transform.hpp>
#include <waymark/ground/up_direction.hpp>

namespace waymark {

CloudView Leveller::level(CloudView scan, const Vector3& up) {
  T_sensor_level_ = detail::ground::level_frame(up);
  if (T_sensor_level_.linear().isIdentity()) return scan;
  transform(scan, T_sensor_level_.inverse(), levelled_);
  return levelled_;
}

/// The extractor corrects what tilt is left, and that turns the heading of a pitched sensor a little.
const Sightings& Leveller::of_sensor(const Sightings& of_level) {
  detail::clear_ample(sightings_.landmarks, of_level.landmarks.size());
  sightings_ = of_level;
  if (T_sensor_level_.linear().isIdentity()) return sightings_;
  const Pose3 tilt = make_pose(Vector3::Zero(), of_level.roll, of_level.pitch, 0.0);
  const Vector3 angles = roll_pitch_yaw(tilt.linear() * T_sensor_level_.linear().transpose());
  sightings_.roll = angles.x();
  sightings_.pitch = angles.y();
  for (Landmark& landmark : sightings_.landmarks) landmark = transformed({0.0, 0.0, -angles.z()}, landmark);
  return sightings_;
}

}  // namespace waymark
#endif
