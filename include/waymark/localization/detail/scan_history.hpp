#pragma once

#include <deque>
#include <optional>

#include <waymark/core/cloud_view.hpp>
#include <waymark/estimation/detail/odometry_log.hpp>

namespace waymark::detail {

/// s: a sweep that is deskewed at the wrong speed is displaced by about the error times this.
inline double skew_time(CloudView scan) {
  constexpr std::size_t kSamples = 61;
  constexpr double kImbalance = 0.005;  // s, as landmarks are not spread evenly round the sweep
  double mean = 0.0;
  for (std::size_t i = 0; i < kSamples && !scan.empty(); ++i) {
    const double time = scan[(2 * i + 1) * scan.size() / (2 * kSamples)].time;
    if (std::abs(time) <= 1.0) mean += time / kSamples;
  }
  return std::hypot(mean, kImbalance);
}

/// Tells late scans from steps of the clock.
class ScanClock {
 public:
  enum class Tick { first, next, ignored, stepped };

  Tick advance(double time) {
    if (!std::isfinite(time)) return Tick::ignored;
    const double elapsed = time - time_;
    if (elapsed <= 0.0) {
      late_in_a_row_ = time > last_late_time_ ? late_in_a_row_ + 1 : 1;
      last_late_time_ = time;
      if (late_in_a_row_ < kLateScansOfClockStep) return Tick::ignored;
    }
    set(time);
    if (std::isnan(elapsed)) return Tick::first;
    return elapsed > 0.0 && elapsed <= OdometryLog::kMaxDuration ? Tick::next : Tick::stepped;
  }

  /// With NaN, any time may come next.
  void set(double time) {
    time_ = time;
    late_in_a_row_ = 0;
  }
  double time() const { return time_; }

 private:
  static constexpr int kLateScansOfClockStep = 3;
  double time_ = NAN;
  double last_late_time_ = 0.0;
  int late_in_a_row_ = 0;
};

/// The velocity that the latest matched poses show, for times without odometry.
class MatchedVelocity {
 public:
  void clear() { poses_.clear(); }

  /// `sigma` is the position's standard deviation. Nothing is returned until two poses make sense together.
  std::optional<Velocity> add(double time, const Pose2& pose, double sigma) {
    poses_.push_back({time, pose, sigma});
    while (poses_.size() > 2 && (time - poses_[1].time >= kLeastSpan || poses_.size() > kMaxPoses))
      poses_.pop_front();
    const Entry first = poses_.front();
    const double span = time - first.time;
    const Pose2 step = first.pose.inverse() * pose;
    if (!(span > 0.0 && span <= kMaxSpan && step.translation().norm() <= kMaxSpeed * span)) {
      poses_.erase(poses_.begin(), poses_.end() - 1);
      return std::nullopt;
    }
    const Twist twist = twist_between(Pose3::Identity(), to_pose3(step), span);
    const double speed_sigma = std::hypot(first.sigma, sigma) / span;
    return Velocity{time - 0.5 * span,
                    {twist.linear.x(), twist.linear.y(), twist.angular.z()},
                    speed_sigma,
                    speed_sigma / kLandmarkRange};
  }

 private:
  /// s: over a single sweep, errors of deskewing and of the velocity would feed each other.
  static constexpr double kLeastSpan = 0.18;
  static constexpr double kMaxSpan = 2.0;         // s
  static constexpr double kMaxSpeed = 70.0;       // m/s
  static constexpr double kLandmarkRange = 15.0;  // m: turns an error of position into one of heading
  static constexpr std::size_t kMaxPoses = 32;

  struct Entry {
    double time;
    Pose2 pose;
    double sigma;
  };
  std::deque<Entry> poses_;
};

}  // namespace waymark::detail
