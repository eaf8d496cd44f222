#pragma once

#include <algorithm>
#include <optional>

#include <waymark/core/trajectory.hpp>
#include <waymark/registration/ndt.hpp>

namespace waymark::detail {

/// The constant-velocity model that predicts a scan's pose from the last ones that were aligned.
class SteadyMotion {
 public:
  bool known() const { return known_; }
  const Twist& twist() const { return twist_; }
  const StampedPose& last() const { return last_; }

  /// Goes on from this pose. The twist is kept as a guess.
  void restart(const StampedPose& pose) {
    last_ = pose;
    known_ = false;
    doubted_.reset();
  }

  Pose3 predict(double time) const { return last_.T_world_sensor * integrate(twist_, time - last_.time); }

  /// The twist if the sensor is at `pose`. A jump that no vehicle could make leaves it as it is, unless the
  /// step before was the same.
  Twist twist_to(const StampedPose& pose) const { return believable(pose) ? implied(pose) : twist_; }

  /// `measured` says that the scene fixed every direction.
  void advance(const StampedPose& pose, bool measured) {
    const Twist twist = implied(pose);
    if (believable(pose)) {
      twist_ = twist;
      doubted_.reset();
    } else {
      doubted_ = twist;
    }
    if (measured) measured_time_ = pose.time;
    known_ = true;
    last_ = pose;
  }

  /// The covariance of a predicted step that ends at `time`.
  Matrix6 covariance(double time, double duration) const {
    const double age = time - measured_time_;
    const double speed = std::min(kUnknownSpeed, kAcceleration * age);
    const double turn_rate = std::min(kUnknownTurnRate, kTurnAcceleration * age);
    Vector6 sigma;
    sigma << speed, speed, speed, turn_rate, turn_rate, turn_rate;
    return (sigma * duration).cwiseAbs2().asDiagonal();
  }

 private:
  // Standard deviations of what a road vehicle does.
  static constexpr double kAcceleration = 2.0;      // m/s^2
  static constexpr double kTurnAcceleration = 0.5;  // rad/s^2
  static constexpr double kUnknownSpeed = 20.0;     // m/s
  static constexpr double kUnknownTurnRate = 0.5;   // rad/s
  // What none does.
  static constexpr double kAbsurdSpeed = 70.0;          // m/s
  static constexpr double kAbsurdTurnRate = 6.0;        // rad/s
  static constexpr double kAbsurdSpeedChange = 4.0;     // m/s at once, and twice as much more in each second
  static constexpr double kAbsurdTurnRateChange = 1.0;  // rad/s, likewise
  static constexpr double kShortestStep = 1e-3;         // s

  double elapsed(const StampedPose& pose) const { return std::max(pose.time - last_.time, kShortestStep); }
  Twist implied(const StampedPose& pose) const {
    return twist_between(last_.T_world_sensor, pose.T_world_sensor, elapsed(pose));
  }

  bool believable(const StampedPose& pose) const {
    const Twist twist = implied(pose);
    const auto follows = [&](const Twist& before) {
      const double slack = 1.0 + 2.0 * elapsed(pose);
      return (twist.linear - before.linear).norm() < kAbsurdSpeedChange * slack &&
             (twist.angular - before.angular).norm() < kAbsurdTurnRateChange * slack;
    };
    if (doubted_ && follows(*doubted_)) return true;
    return known_ ? follows(twist_)
                  : twist.linear.norm() < kAbsurdSpeed && twist.angular.norm() < kAbsurdTurnRate;
  }

  StampedPose last_;
  Twist twist_;
  std::optional<Twist> doubted_;
  bool known_ = false;
  double measured_time_ = -INFINITY;
};

}  // namespace waymark::detail
