#pragma once

#include <optional>

#include <waymark/core/trajectory.hpp>

namespace waymark::detail::registration {

/// The motion model that predicts a scan's pose from the last two that were aligned.
class ConstantVelocity {
 public:
  /// Whether the twist has been measured since the last restart.
  bool known() const { return known_; }
  const Twist& twist() const { return twist_; }
  const StampedPose& last() const { return last_; }

  /// Goes on from this pose. The twist is kept as a guess.
  WAYMARK_API void restart(const StampedPose& pose);

  WAYMARK_API Pose3 predict(double time) const;

  /// Takes the twist that leads to a pose which another sensor has predicted.
  void steer_to(const StampedPose& pose) { twist_ = implied_twist(pose); }

  /// The twist that `update` would arrive at.
  WAYMARK_API Twist twist_to(const StampedPose& pose) const;

  /// A step that no vehicle could make leaves the twist as it is, unless the step before was the same.
  /// `fully_constrained` says that the alignment had no degenerate direction.
  WAYMARK_API void update(const StampedPose& pose, bool fully_constrained);

  /// The covariance of a predicted step that ends at `time`.
  WAYMARK_API Matrix6 covariance(double time, double duration) const;

 private:
  WAYMARK_API double elapsed(const StampedPose& pose) const;
  WAYMARK_API Twist implied_twist(const StampedPose& pose) const;
  WAYMARK_API bool is_plausible(const StampedPose& pose) const;

  StampedPose last_;
  Twist twist_;
  std::optional<Twist> rejected_;  ///< the last step's twist, if that was implausible
  bool known_ = false;
  double constrained_time_ = -1e30;  ///< s, of the last fully constrained pose; at first, long ago
};

}  // namespace waymark::detail::registration

#if WAYMARK_DEFINES(registration)
#include <algorithm>

namespace waymark::detail::registration {

void ConstantVelocity::restart(const StampedPose& pose) {
  last_ = pose;
  known_ = false;
  rejected_.reset();
}

Pose3 ConstantVelocity::predict(double time) const {
  return last_.T_world_sensor * integrate(twist_, time - last_.time);
}

Twist ConstantVelocity::twist_to(const StampedPose& pose) const {
  return is_plausible(pose) ? implied_twist(pose) : twist_;
}

void ConstantVelocity::update(const StampedPose& pose, bool fully_constrained) {
  const Twist twist = implied_twist(pose);
  if (is_plausible(pose)) {
    twist_ = twist;
    rejected_.reset();
  } else {
    rejected_ = twist;
  }
  if (fully_constrained) constrained_time_ = pose.time;
  known_ = true;
  last_ = pose;
}

Matrix6 ConstantVelocity::covariance(double time, double duration) const {
  // Standard deviations for a road vehicle.
  constexpr double kAcceleration = 2.0;      // m/s^2
  constexpr double kTurnAcceleration = 0.5;  // rad/s^2
  constexpr double kUnknownSpeed = 20.0;     // m/s
  constexpr double kUnknownTurnRate = 0.5;   // rad/s
  const double age = time - constrained_time_;
  const double speed = std::min(kUnknownSpeed, kAcceleration * age);
  const double turn_rate = std::min(kUnknownTurnRate, kTurnAcceleration * age);
  Vector6 sigma;
  sigma << speed, speed, speed, turn_rate, turn_rate, turn_rate;
  return (sigma * duration).cwiseAbs2().asDiagonal();
}

double ConstantVelocity::elapsed(const StampedPose& pose) const {
  constexpr double kMinStep = 1e-3;  // s
  return std::max(pose.time - last_.time, kMinStep);
}

Twist ConstantVelocity::implied_twist(const StampedPose& pose) const {
  return twist_between(last_.T_world_sensor, pose.T_world_sensor, elapsed(pose));
}

bool ConstantVelocity::is_plausible(const StampedPose& pose) const {
  // Limits that no road vehicle reaches.
  constexpr double kMaxSpeed = 70.0;          // m/s
  constexpr double kMaxTurnRate = 6.0;        // rad/s
  constexpr double kMaxSpeedChange = 4.0;     // m/s from one scan to the next
  constexpr double kMaxTurnRateChange = 1.0;  // rad/s, likewise
  constexpr double kChangeGrowth = 2.0;       // 1/s by which these two widen with the time between the scans

  const Twist twist = implied_twist(pose);
  const auto follows = [&](const Twist& before) {
    const double slack = 1.0 + kChangeGrowth * elapsed(pose);
    return (twist.linear - before.linear).norm() < kMaxSpeedChange * slack &&
           (twist.angular - before.angular).norm() < kMaxTurnRateChange * slack;
  };
  if (rejected_ && follows(*rejected_)) return true;
  return known_ ? follows(twist_) : twist.linear.norm() < kMaxSpeed && twist.angular.norm() < kMaxTurnRate;
}

}  // namespace waymark::detail::registration
#endif
