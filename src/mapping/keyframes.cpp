#include <algorithm>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/mapping/keyframes.hpp>

namespace waymark {
namespace {

// Enough for NDT cells of 1.5 m once three clouds are put together.
constexpr double kKeptVoxel = 0.5;
constexpr double kKeptRange = 40.0;
// A sensor that turns on the spot sees what was hidden by its mount.
constexpr double kKeyframeTurn = 0.3;

}  // namespace

KeyframeLog::KeyframeLog(const KeyframeLogOptions& options) : options_(options), filter_({kKeptVoxel}) {
  detail::OptionCheck("KeyframeLogOptions")
      .between("keyframe_distance", options.keyframe_distance, 0.1, 20.0)
      .positive("cloud_distance", std::min(options.cloud_distance, 1e9));
}

/// Records the pose, and starts a keyframe if one is due.
bool KeyframeLog::advance(double time, const LidarOdometryResult& odometry) {
  odometry_.push_back({time, odometry.T_world_sensor});
  const std::size_t scan = odometry_.size() - 1;
  const bool new_piece = scan == 0 || odometry.status == LidarOdometryStatus::restarted;
  if (new_piece) pieces_.push_back({scan, 0, true});
  ++pieces_.back().scans;
  if (odometry.status == LidarOdometryStatus::coasting) ++coasted_scans_;

  Keyframe keyframe;
  if (scan > 0) {
    const Keyframe& last = keyframes_.back();
    const bool slid = odometry.free_count > 0 && odometry.free_count < 6;
    if (odometry.tracking() && slid) {
      Matrix6 axes = Matrix6::Zero();
      axes.topLeftCorner<3, 3>() = axes.bottomRightCorner<3, 3>() = motion(last.scan, scan - 1).linear();
      slip_ += axes * odometry.covariance * axes.transpose();
    }
    const Pose3 step = motion(last.scan, scan);
    const bool due = last_was_blank_ || step.translation().norm() >= options_.keyframe_distance ||
                     rotation_log(step.linear()).norm() >= kKeyframeTurn;
    if (!new_piece && (!due || odometry.status == LidarOdometryStatus::coasting)) return false;
    keyframe.distance = last.distance + step.translation().norm();
    keyframe.total_slip = last.total_slip + std::sqrt(slip_.topLeftCorner<3, 3>().trace());
  }
  if (new_piece) next_cloud_ = keyframe.distance;
  keyframe.scan = scan;
  keyframe.piece = pieces_.size() - 1;
  keyframe.slip = slip_;
  slip_.setZero();
  keyframes_.push_back(std::move(keyframe));
  return true;
}

/// Also keeps a cloud if one is due. Returns whether there is a new keyframe that awaits its sightings.
bool KeyframeLog::keep_scan(double time, const LidarOdometryResult& odometry, CloudView deskewed) {
  if (!advance(time, odometry)) return false;
  last_was_blank_ = deskewed.empty();
  if (last_was_blank_) return false;
  Keyframe& keyframe = keyframes_.back();
  if (keyframe.distance < next_cloud_ || std::isinf(options_.cloud_distance)) return true;
  next_cloud_ = keyframe.distance + options_.cloud_distance;
  const Cloud& thinned = filter_.filter(deskewed, Vector3::Zero(), kKeptRange).cloud;
  keyframe.cloud.reserve(thinned.size());
  for (const CloudPoint& point : thinned)
    keyframe.cloud.emplace_back(Vector3(point.x, point.y, point.z).cast<float>());
  return true;
}

void KeyframeLog::add(double time, const LidarOdometryResult& odometry, CloudView deskewed) {
  add(time, odometry, deskewed, extractor_);
}

void KeyframeLog::add_sightings(double time, const LidarOdometryResult& odometry,
                                const Sightings& sightings) {
  if (!advance(time, odometry)) return;
  last_was_blank_ = false;
  keyframes_.back().sightings = sightings;
}

std::size_t KeyframeLog::keyframe_of(std::size_t scan) const {
  const auto after = std::partition_point(keyframes_.begin(), keyframes_.end(),
                                          [&](const Keyframe& keyframe) { return keyframe.scan <= scan; });
  return static_cast<std::size_t>(after - keyframes_.begin()) - 1;
}

}  // namespace waymark
