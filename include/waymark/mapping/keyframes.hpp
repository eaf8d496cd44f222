#pragma once

#include <cstddef>
#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/filter/voxel_filter.hpp>
#include <waymark/landmarks/extractor.hpp>
#include <waymark/landmarks/leveller.hpp>
#include <waymark/mapping/slam_result.hpp>
#include <waymark/registration/lidar_odometry.hpp>

namespace waymark {

/// A scan whose landmarks are kept, and whose pose is a node of the graph.
struct Keyframe {
  std::size_t scan = 0;   ///< its index in the drive
  std::size_t piece = 0;  ///< index into KeyframeLog::pieces
  double distance = 0.0;  ///< m driven since the first scan
  /// The covariance that odometry gained since the keyframe before along degenerate directions, as in a
  /// tunnel. It is along that keyframe's axes.
  Matrix6 slip = Matrix6::Zero();
  double total_slip = 0.0;  ///< m, the standard deviations of all slips so far, added up
  Sightings sightings;
  std::vector<Eigen::Vector3f> cloud;  ///< downsampled, in the sensor's frame; empty for most keyframes
  /// The same for the map's surfaces alone, if `cloud` is empty and KeyframeLogOptions::surface_points
  /// allows.
  std::vector<Eigen::Vector3f> surface_cloud{};
};

struct KeyframeLogOptions {
  double keyframe_distance = 2.0;  ///< m between the scans whose landmarks are kept
  double cloud_distance = 10.0;    ///< m between those that also keep a cloud; infinite for none
  /// Points that each keyframe may keep for the map's surfaces, on average and at 12 bytes each; 0 for none.
  /// So a sparse sensor keeps every cloud, and a dense one every few.
  std::size_t surface_points = 3000;
};

/// What SLAM keeps of a drive: the odometry pose of every scan, and the keyframes.
class KeyframeLog {
 public:
  WAYMARK_API explicit KeyframeLog(const KeyframeLogOptions& options = {});

  /// Takes a scan and odometry's result for it, of which the status and the pose are enough. Throws unless
  /// the pose is finite and later than the last.
  WAYMARK_API void add(double time, const LidarOdometryResult& odometry, CloudView deskewed);

  /// The same with any extractor that has `Sightings extract(CloudView)`. It is called for keyframes only.
  template <class Extractor>
  void add(double time, const LidarOdometryResult& odometry, CloudView deskewed, Extractor& extractor) {
    if (add_pose_and_cloud(time, odometry, deskewed))
      keyframes_.back().sightings = leveller_.extract(extractor, deskewed, odometry.up);
  }

  /// The same for landmarks that were found elsewhere. Loops cannot be found without clouds.
  WAYMARK_API void add_sightings(double time, const LidarOdometryResult& odometry,
                                 const Sightings& sightings);

  const Trajectory& odometry() const { return odometry_; }
  const std::vector<Keyframe>& keyframes() const { return keyframes_; }
  /// Each begins with a keyframe.
  const std::vector<DrivePiece>& pieces() const { return pieces_; }
  /// How many poses odometry only predicted.
  std::size_t coasted_scans() const { return coasted_scans_; }

  /// The index of the last keyframe at or before a scan. The log must not be empty.
  WAYMARK_API std::size_t keyframe_of(std::size_t scan) const;

  /// The odometry's T_from_to between two scans.
  WAYMARK_API Pose3 motion(std::size_t from, std::size_t to) const;

 private:
  static constexpr double kCloudVoxel = 0.5;  // m; enough for NDT cells of 1.5 m once three clouds are merged
  static constexpr double kCloudRange = 40.0;  // m
  static constexpr double kKeyframeTurn =
      0.3;  // rad; a sensor that turns on the spot sees what its mount occluded

  WAYMARK_API bool add_pose(double time, const LidarOdometryResult& odometry);
  WAYMARK_API bool add_pose_and_cloud(double time, const LidarOdometryResult& odometry, CloudView deskewed);

  KeyframeLogOptions options_;
  LandmarkExtractor extractor_;
  Leveller leveller_;
  VoxelFilter filter_;
  Trajectory odometry_;
  std::vector<Keyframe> keyframes_;
  std::vector<DrivePiece> pieces_;
  Matrix6 slip_ = Matrix6::Zero();
  std::size_t coasted_scans_ = 0;
  double next_cloud_distance_ = 0.0;
  std::size_t surface_points_kept_ = 0;
  bool last_keyframe_empty_ = false;  ///< then the next scan becomes one too
};

}  // namespace waymark

#if WAYMARK_DEFINES(mapping)
#include <algorithm>
#include <cmath>
#include <utility>

#include <waymark/core/detail/finite.hpp>
#include <waymark/core/detail/option_check.hpp>

namespace waymark {

KeyframeLog::KeyframeLog(const KeyframeLogOptions& options) : options_(options), filter_({kCloudVoxel}) {
  detail::OptionCheck("KeyframeLogOptions")
      .between("keyframe_distance", options.keyframe_distance, 0.1, 20.0)
      .positive("cloud_distance",
                detail::is_unlimited(options.cloud_distance) ? 1.0 : options.cloud_distance);
}

/// Records the pose. Returns whether the scan became a keyframe.
bool KeyframeLog::add_pose(double time, const LidarOdometryResult& odometry) {
  odometry_.push_back({time, odometry.T_world_sensor});
  const std::size_t scan = odometry_.size() - 1;
  const bool new_piece = scan == 0 || odometry.status == LidarOdometryStatus::restarted;
  if (new_piece) pieces_.push_back({scan, 0, true});
  ++pieces_.back().scans;
  if (odometry.status == LidarOdometryStatus::coasting) ++coasted_scans_;

  Keyframe keyframe;
  if (scan > 0) {
    const Keyframe& last = keyframes_.back();
    const bool degenerate = odometry.free_count > 0 && odometry.free_count < 6;
    if (odometry.tracking() && degenerate) {
      Matrix6 axes = Matrix6::Zero();
      axes.topLeftCorner<3, 3>() = axes.bottomRightCorner<3, 3>() = motion(last.scan, scan - 1).linear();
      slip_ += axes * odometry.covariance * axes.transpose();
    }
    const Pose3 step = motion(last.scan, scan);
    const bool due = last_keyframe_empty_ || step.translation().norm() >= options_.keyframe_distance ||
                     rotation_log(step.linear()).norm() >= kKeyframeTurn;
    if (!new_piece && (!due || odometry.status == LidarOdometryStatus::coasting)) return false;
    keyframe.distance = last.distance + step.translation().norm();
    keyframe.total_slip = last.total_slip + std::sqrt(slip_.topLeftCorner<3, 3>().trace());
  }
  if (new_piece) next_cloud_distance_ = keyframe.distance;
  keyframe.scan = scan;
  keyframe.piece = pieces_.size() - 1;
  keyframe.slip = slip_;
  slip_.setZero();
  keyframes_.push_back(std::move(keyframe));
  return true;
}

/// Also keeps a cloud if one is due. Returns whether there is a new keyframe that needs its sightings.
bool KeyframeLog::add_pose_and_cloud(double time, const LidarOdometryResult& odometry, CloudView deskewed) {
  if (!add_pose(time, odometry)) return false;
  last_keyframe_empty_ = deskewed.empty();
  if (last_keyframe_empty_) return false;
  Keyframe& keyframe = keyframes_.back();
  constexpr std::size_t kAdvance =
      50;  // keyframes' worth of points, so that a short drive keeps all its clouds
  const bool for_loops =
      keyframe.distance >= next_cloud_distance_ && !detail::is_unlimited(options_.cloud_distance);
  const bool for_surfaces = surface_points_kept_ / (keyframes_.size() + kAdvance) < options_.surface_points;
  if (!for_loops && !for_surfaces) return true;
  const Cloud& downsampled = filter_.filter(deskewed, Vector3::Zero(), kCloudRange).cloud;
  if (for_loops) {
    next_cloud_distance_ = keyframe.distance + options_.cloud_distance;
  } else {
    surface_points_kept_ += downsampled.size();
  }
  std::vector<Eigen::Vector3f>& kept = for_loops ? keyframe.cloud : keyframe.surface_cloud;
  kept.reserve(downsampled.size());
  for (const CloudPoint& point : downsampled)
    kept.emplace_back(Vector3(point.x, point.y, point.z).cast<float>());
  return true;
}

void KeyframeLog::add(double time, const LidarOdometryResult& odometry, CloudView deskewed) {
  add(time, odometry, deskewed, extractor_);
}

void KeyframeLog::add_sightings(double time, const LidarOdometryResult& odometry,
                                const Sightings& sightings) {
  if (!add_pose(time, odometry)) return;
  last_keyframe_empty_ = false;
  keyframes_.back().sightings = sightings;
}

std::size_t KeyframeLog::keyframe_of(std::size_t scan) const {
  const auto after = std::partition_point(keyframes_.begin(), keyframes_.end(),
                                          [&](const Keyframe& keyframe) { return keyframe.scan <= scan; });
  return static_cast<std::size_t>(after - keyframes_.begin()) - 1;
}

Pose3 KeyframeLog::motion(std::size_t from, std::size_t to) const {
  return odometry_[from].T_world_sensor.inverse() * odometry_[to].T_world_sensor;
}

}  // namespace waymark
#endif
