#pragma once

#include <waymark/core/algebra.hpp>

namespace waymark {

/// One reading of a GNSS-aided inertial navigation system, such as KITTI's OXTS. The IMU's frame has x
/// forward, y left and z up; the level frame is that frame without its roll and pitch.
struct InsRecord {
  double time = 0.0;       ///< s, on the scans' clock
  double latitude = 0.0;   ///< degrees, WGS 84
  double longitude = 0.0;  ///< degrees
  double altitude = 0.0;   ///< m
  double roll = 0.0;       ///< rad, positive with the left side up
  double pitch = 0.0;      ///< rad, positive with the front down
  double yaw = 0.0;        ///< rad, anticlockwise from east

  Vector3 velocity_enu = Vector3::Zero();        ///< m/s: east, north, up
  Vector3 level_velocity = Vector3::Zero();      ///< m/s: forward, sideways, up; some logs flip sideways
  Vector3 acceleration = Vector3::Zero();        ///< m/s^2, in the IMU's frame; z reads about 9.8 at rest
  Vector3 level_acceleration = Vector3::Zero();  ///< m/s^2, the same in the level frame
  Vector3 angular_rate = Vector3::Zero();        ///< rad/s, in the IMU's frame
  Vector3 level_angular_rate = Vector3::Zero();  ///< rad/s, the same in the level frame

  double position_accuracy = 0.0;  ///< m, as the unit reports it
  double velocity_accuracy = 0.0;  ///< m/s
  int navigation_status = 0;       ///< the unit's code; an OXTS says 4 when it is locked
  int satellites = 0;
  int position_mode = 0;  ///< the unit's code for its kind of fix; KITTI has -1 where it filled a gap
  int velocity_mode = 0;
  int orientation_mode = 0;
};

}  // namespace waymark
