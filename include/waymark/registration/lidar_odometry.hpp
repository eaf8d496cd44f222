#pragma once

#include <cstddef>
#include <cstdint>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/core/pose.hpp>

namespace waymark {

struct LidarOdometryOptions {
  double voxel_size = 0.25;  ///< m: scans are thinned to this, and the map's cells are four times as large
  double min_range = 2.5;    ///< m: nearer points may be the vehicle itself, and are not used
  double max_range = 100.0;  ///< m: farther points are not used, and the map reaches as far
  double max_jump = 25.0;    ///< m from the last or the predicted pose that a scan is searched for; 0: never
  int threads = 1;           ///< the result is the same with any number
};

/// Where a scan's pose comes from.
enum class LidarOdometryStatus : std::uint8_t {
  started,    ///< this scan begins the first map
  tracking,   ///< it was aligned to the map
  coasting,   ///< it is empty or fits nowhere; the pose is predicted, and the map is unchanged
  restarted,  ///< scans have stopped fitting, so this one begins a new map at the predicted pose
};

/// The status in words.
const char* to_string(LidarOdometryStatus status);

struct LidarOdometryResult {
  LidarOdometryStatus status = LidarOdometryStatus::coasting;
  Pose3 T_world_sensor = Pose3::Identity();     ///< at the scan's time; the world is the first scan's frame
  Pose3 T_previous_sensor = Pose3::Identity();  ///< the step from the scan before
  /// Of that step: a shift of the sensor (m), then a rotation vector about it (rad), both along the axes of
  /// the scan before. It is wide for whatever was predicted and not measured.
  Matrix6 covariance = Matrix6::Identity() * 1e6;
  Twist twist{};            ///< the sensor's velocity, in its own frame; zero until two scans are aligned
  bool used_hough = false;  ///< the prediction failed, and a search at all headings found the pose
  int free_count = 6;       ///< motions that the scene does not fix, along which the velocity is kept
  double overlap = 0.0;     ///< the share of the scan, without level ground, that lies on the map
  std::size_t dropped_points = 0;  ///< points that were not finite

  bool tracking() const { return status == LidarOdometryStatus::tracking; }
};

/// Follows a LiDAR by aligning each scan to a map of the latest ones.
class LidarOdometry {
 public:
  explicit LidarOdometry(const LidarOdometryOptions& options = {});

  /// Takes one sweep in the sensor's frame; without point times it counts as deskewed. The result lasts until
  /// the next call. Throws, and changes nothing, if `time` is not finite or not after the last scan's, or if
  /// a point's time is over a second from it.
  const LidarOdometryResult& add_scan(double time, CloudView scan);

  /// Every point of the latest scan, as `deskew` gives it. No velocity is known at the first scan of a map:
  /// to deskew that one, use the twist of the next.
  const Scan& deskewed() const;

  /// Those of them that are in range, thinned to the voxel size.
  const Cloud& thinned() const;

  /// Forgets the map, the pose and the time.
  void reset();

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
