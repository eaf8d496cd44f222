#pragma once

#include <waymark/core/pose.hpp>

namespace waymark {

struct LocalizerOptions {
  Pose2 T_vehicle_sensor{};          ///< extrinsics, from the middle of the rear axle; x and yaw are refined
  int window_size = 3;               ///< scans that are optimized together
  int max_sightings = 40;            ///< matched sightings of a scan that enter the window
  double speed_noise = 0.03;         ///< m that odometry drifts in one second, at 10 m/s
  double yaw_rate_noise = 0.003;     ///< rad that the gyro drifts in one second
  double map_error = 0.0;            ///< m that the map as a whole may be off; added to every covariance
  double max_tracking_sigma = 0.15;  ///< m: a pose with a larger standard deviation is coasting
  double max_coasting_sigma = 3.0;   ///< m: with a larger one, the localizer is lost
  /// Whether to search the whole map (global localization) when there is no start, or nothing matches nearby.
  /// If not, call `start_near` or `start_at`: until then each scan's outcome is ScanOutcome::needs_start.
  bool search_whole_map = true;
  double relocalization_radius = 15.0;  ///< m around a pose that no longer matches, searched at any heading
  double max_odometry_gap = 0.25;       ///< s: odometry samples that are farther apart are not interpolated
};

}  // namespace waymark
