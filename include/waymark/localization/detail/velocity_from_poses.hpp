#pragma once

#include <optional>
#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/estimation/detail/odometry_buffer.hpp>

namespace waymark::detail::localization {

/// Estimates the velocity by differencing the latest matched poses, for times without odometry.
class VelocityFromPoses {
 public:
  void clear() { poses_.clear(); }

  /// `sigma` is the position's standard deviation. Nothing is returned until two poses give a plausible
  /// velocity.
  WAYMARK_API std::optional<PlanarVelocity> add(double time, const Pose2& pose, double sigma);

 private:
  struct Entry {
    double time;
    Pose2 pose;
    double sigma;
  };
  std::vector<Entry> poses_;
};

}  // namespace waymark::detail::localization

#if WAYMARK_DEFINES(localization)
#include <cmath>
#include <cstddef>

#include <waymark/core/detail/finite.hpp>

namespace waymark::detail::localization {

std::optional<PlanarVelocity> VelocityFromPoses::add(double time, const Pose2& pose, double sigma) {
  // Over a single sweep, errors of deskewing and of the velocity would feed each other.
  constexpr double kMinSpan = 0.18;        // s
  constexpr double kMaxSpan = 2.0;         // s
  constexpr double kMaxSpeed = 70.0;       // m/s
  constexpr double kLandmarkRange = 15.0;  // m: turns an error of position into one of heading
  constexpr std::size_t kMaxPoses = 32;

  poses_.push_back({time, pose, sigma});
  while (poses_.size() > 2 && (time - poses_[1].time >= kMinSpan || poses_.size() > kMaxPoses))
    poses_.erase(poses_.begin());
  const Entry first = poses_.front();
  const double span = time - first.time;
  const Pose2 step = first.pose.inverse() * pose;
  if (span <= 0.0 || span > kMaxSpan || !is_at_most(step.translation().norm(), kMaxSpeed * span)) {
    poses_.erase(poses_.begin(), poses_.end() - 1);
    return std::nullopt;
  }
  const Twist twist = twist_between(Pose3::Identity(), to_pose3(step), span);
  const double speed_sigma = std::hypot(first.sigma, sigma) / span;
  return PlanarVelocity{time - 0.5 * span,
                        {twist.linear.x(), twist.linear.y(), twist.angular.z()},
                        speed_sigma,
                        speed_sigma / kLandmarkRange};
}

}  // namespace waymark::detail::localization
#endif
