#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include <waymark/core/pose.hpp>

// What LidarOdometry is given, and what it gives.
namespace waymark {

struct LidarOdometryOptions {
  double voxel_size = 0.25;  ///< m: scans are downsampled to this; the map's cells are four times as large
  double min_range = 2.5;    ///< m: nearer points may be the vehicle itself, and are not used
  double max_range = 100.0;  ///< m: farther points are not used, and the map reaches as far
  double max_jump = 25.0;    ///< m from the last or the predicted pose that a scan is searched for; 0: never
  int threads = 1;           ///< the result is the same with any number
  /// s that a sweep takes. With a longer one, a smaller change of velocity has the scan aligned again.
  double sweep_duration = 0.1;
  /// Which way is up in the sensor's frame at the first scan. Without it, that scan's ground and walls tell.
  std::optional<Vector3> up{};
};

/// Where a scan's pose comes from.
enum class LidarOdometryStatus : std::uint8_t {
  started,    ///< this scan begins the first map
  tracking,   ///< it was aligned to the map
  coasting,   ///< it is empty or fits nowhere; the pose is predicted, and the map is unchanged
  restarted,  ///< scans have stopped fitting, so this one begins a new map at the predicted pose
};

/// The status in words.
WAYMARK_API const char* to_string(LidarOdometryStatus status);

struct LidarOdometryResult {
  LidarOdometryStatus status = LidarOdometryStatus::coasting;
  Pose3 T_world_sensor = Pose3::Identity();     ///< at the scan's time; the world is the first scan's frame
  Pose3 T_previous_sensor = Pose3::Identity();  ///< the step from the scan before
  /// Of that step: a shift of the sensor (m), then a rotation vector about it (rad), both along the axes of
  /// the scan before. It is wide for whatever was predicted and not measured.
  Matrix6 covariance = Matrix6::Identity() * 1e6;
  Twist twist{};            ///< the sensor's velocity, in its own frame; zero until two scans are aligned
  bool used_hough = false;  ///< the prediction failed, and a search at all headings found the pose
  int free_count = 6;       ///< degenerate directions, along which the velocity is kept
  double overlap = 0.0;     ///< the share of the scan, without level ground, that lies on the map
  std::size_t dropped_points = 0;  ///< points that were not finite
  Vector3 up = Vector3::UnitZ();   ///< which way is up, in the sensor's frame

  bool tracking() const { return status == LidarOdometryStatus::tracking; }
};

}  // namespace waymark

#if WAYMARK_DEFINES(registration)
namespace waymark {

const char* to_string(LidarOdometryStatus status) {
  switch (status) {
    case LidarOdometryStatus::started:
      return "started";
    case LidarOdometryStatus::tracking:
      return "tracking";
    case LidarOdometryStatus::coasting:
      return "coasting";
    case LidarOdometryStatus::restarted:
      return "restarted";
  }
  return "unknown";
}

}  // namespace waymark
#endif
