#pragma once

#include <cstddef>
#include <vector>

#include <waymark/filter/voxel_filter.hpp>
#include <waymark/landmarks/extractor.hpp>
#include <waymark/mapping/slam_result.hpp>
#include <waymark/registration/lidar_odometry.hpp>

namespace waymark {

/// A scan that is remembered.
struct Keyframe {
  std::size_t scan = 0;   ///< its index in the drive
  std::size_t piece = 0;  ///< index into KeyframeLog::pieces
  double distance = 0.0;  ///< m driven since the first scan
  /// What odometry could not measure since the keyframe before, as in a tunnel; along that one's axes.
  Matrix6 slip = Matrix6::Zero();
  double total_slip = 0.0;  ///< m, the standard deviations of all slips so far, added up
  Sightings sightings;
  std::vector<Eigen::Vector3f> cloud;  ///< thinned, in the sensor's frame; empty for most keyframes
};

struct KeyframeLogOptions {
  double keyframe_distance = 2.0;  ///< m between the scans whose landmarks are kept
  double cloud_distance = 10.0;    ///< m between those that also keep a cloud; infinite for none
};

/// What SLAM remembers of a drive: the odometry pose of every scan, and more of a few.
class KeyframeLog {
 public:
  explicit KeyframeLog(const KeyframeLogOptions& options = {});

  /// Takes a scan and what odometry made of it, of which the status and the pose are enough. Throws unless
  /// the pose is finite and later than the last.
  void add(double time, const LidarOdometryResult& odometry, CloudView deskewed);

  /// The same with any extractor that has `Sightings extract(CloudView)`. It is called for keyframes only.
  template <class Extractor>
  void add(double time, const LidarOdometryResult& odometry, CloudView deskewed, Extractor& extractor) {
    if (keep_scan(time, odometry, deskewed)) keyframes_.back().sightings = extractor.extract(deskewed);
  }

  /// The same for landmarks that were found elsewhere. Loops cannot be found without clouds.
  void add_sightings(double time, const LidarOdometryResult& odometry, const Sightings& sightings);

  const Trajectory& odometry() const { return odometry_; }
  const std::vector<Keyframe>& keyframes() const { return keyframes_; }
  /// Each begins with a keyframe.
  const std::vector<DrivePiece>& pieces() const { return pieces_; }
  /// How many poses odometry only predicted.
  std::size_t coasted_scans() const { return coasted_scans_; }

  /// The index of the last keyframe at or before a scan. The log must not be empty.
  std::size_t keyframe_of(std::size_t scan) const;

  /// The odometry's T_from_to between two scans.
  Pose3 motion(std::size_t from, std::size_t to) const {
    return odometry_[from].T_world_sensor.inverse() * odometry_[to].T_world_sensor;
  }

 private:
  bool advance(double time, const LidarOdometryResult& odometry);
  bool keep_scan(double time, const LidarOdometryResult& odometry, CloudView deskewed);

  KeyframeLogOptions options_;
  LandmarkExtractor extractor_;
  VoxelFilter filter_;
  Trajectory odometry_;
  std::vector<Keyframe> keyframes_;
  std::vector<DrivePiece> pieces_;
  Matrix6 slip_ = Matrix6::Zero();
  std::size_t coasted_scans_ = 0;
  double next_cloud_ = 0.0;
  bool last_was_blank_ = false;
};

}  // namespace waymark
