#pragma once

#include <optional>

#include <waymark/landmarks/extractor.hpp>
#include <waymark/localization/options.hpp>
#include <waymark/matching/cluster_match.hpp>
#include <waymark/registration/lidar_odometry.hpp>
#include <waymark/registration/surface_matcher.hpp>
#include <waymark/tracking/options.hpp>

namespace waymark {

struct NavigatorOptions {
  /// The LiDAR's mounting (extrinsics), from the middle of the rear axle at any height. Without it, which way
  /// is up comes from the IMU or the scans, and which way is forward from the motion.
  std::optional<Pose3> T_vehicle_sensor{};
  Pose3 T_sensor_imu = Pose3::Identity();
  Vector3 antenna = Vector3::Zero();  ///< m, in the sensor's frame
  double gyro_noise = 5e-4;           ///< rad/s/sqrt(Hz); the default suits a MEMS IMU
  double accelerometer_noise = 0.02;  ///< m/s^2/sqrt(Hz)
  bool track_objects = true;

  /// The window, the wheels' noise, the limits of the states, and where to search. Its planar mounting is
  /// unused.
  LocalizerOptions localizer{};
  LidarOdometryOptions odometry{};
  SurfaceMatcherOptions surfaces{};
  LandmarkExtractorOptions extractor{};
  ClusterMatcherOptions matcher{};
  TrackerOptions tracker{};
};

}  // namespace waymark
