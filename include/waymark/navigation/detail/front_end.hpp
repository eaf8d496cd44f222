#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include <waymark/filter/voxel_filter.hpp>
#include <waymark/ground/up_direction.hpp>
#include <waymark/registration/lidar_odometry.hpp>

namespace waymark::detail::navigation {

/// What is done to each scan once, for all later stages: deskewing, thinning, the step from the scan before,
/// and which way is up. All clouds are in the latest scan's frame.
class FrontEnd {
 public:
  WAYMARK_API explicit FrontEnd(const LidarOdometryOptions& options);

  /// `guess` is the step by wheels or an IMU.
  WAYMARK_API const LidarOdometryResult& add_scan(double time, CloudView scan,
                                                  const std::optional<Pose3>& guess);
  WAYMARK_API void reset();

  const LidarOdometryResult& step() const { return step_; }
  const Scan& deskewed() const { return odometry_.deskewed(); }
  const Cloud& thinned() const { return odometry_.thinned(); }

  /// The thinned scan, joined by those before it if it is sparse or narrow.
  WAYMARK_API const Cloud& joined();

  /// Directions that may be up, best first. Odometry's own is lost with its track, so this looks at the scan.
  WAYMARK_API const std::vector<Vector3>& find_up(const std::optional<Vector3>& hint);

 private:
  static constexpr std::size_t kDensePoints = 8000;  // after thinning: what a 32-ring sensor has all round

  struct Keyframe {
    Pose3 T_world_sensor;
    Cloud cloud;
  };

  LidarOdometry odometry_;
  LidarOdometryResult step_;
  std::array<Keyframe, 8> keyframes_;
  std::size_t keyframe_count_ = 0;
  bool newest_is_keyframe_ = false;
  VoxelFilter thinner_;
  Cloud stack_, moved_;
  UpEstimator up_estimator_;
  std::vector<Vector3> ups_;
};

}  // namespace waymark::detail::navigation

#if WAYMARK_DEFINES(navigation)
#include <waymark/filter/transform.hpp>

namespace waymark::detail::navigation {

FrontEnd::FrontEnd(const LidarOdometryOptions& options)
    : odometry_(options), thinner_({options.voxel_size}) {}

const LidarOdometryResult& FrontEnd::add_scan(double time, CloudView scan,
                                              const std::optional<Pose3>& guess) {
  constexpr double kSpacing = 0.5;  // m that the sensor moves between key frames
  constexpr double kLever = 5.0;    // m: a turn counts as the way that it moves a point this far off
  step_ = odometry_.add_scan(time, scan, guess);
  if (!step_.tracking() || thinned().size() >= kDensePoints) keyframe_count_ = 0;
  newest_is_keyframe_ = step_.tracking() && thinned().size() < kDensePoints;
  if (newest_is_keyframe_ && keyframe_count_ > 0) {
    const Pose3 way =
        keyframes_[(keyframe_count_ - 1) % keyframes_.size()].T_world_sensor.inverse() * step_.T_world_sensor;
    newest_is_keyframe_ = way.translation().norm() + kLever * rotation_log(way.linear()).norm() > kSpacing;
  }
  if (newest_is_keyframe_) {
    Keyframe& keyframe = keyframes_[keyframe_count_++ % keyframes_.size()];
    keyframe.T_world_sensor = step_.T_world_sensor;
    resize_warm(keyframe.cloud.points, thinned().size());
    std::copy(thinned().begin(), thinned().end(), keyframe.cloud.begin());
  }
  return step_;
}

void FrontEnd::reset() {
  odometry_.reset();
  keyframe_count_ = 0;
}

const Cloud& FrontEnd::joined() {
  if (keyframe_count_ == 0) return thinned();
  stack_.points.clear();
  if (!newest_is_keyframe_) stack_.points = thinned().points;
  for (std::size_t i = 0; i < std::min(keyframe_count_, keyframes_.size()); ++i) {
    transform(keyframes_[i].cloud, step_.T_world_sensor.inverse() * keyframes_[i].T_world_sensor, moved_);
    stack_.points.insert(stack_.points.end(), moved_.begin(), moved_.end());
  }
  return thinner_.filter(stack_).cloud;
}

const std::vector<Vector3>& FrontEnd::find_up(const std::optional<Vector3>& hint) {
  const UpResult& found = up_estimator_.estimate(joined(), hint);
  ups_.assign(1, found.found ? found.up : hint.value_or(step_.up));
  ups_.insert(ups_.end(), found.alternatives.begin(), found.alternatives.end());
  return ups_;
}

}  // namespace waymark::detail::navigation
#endif
