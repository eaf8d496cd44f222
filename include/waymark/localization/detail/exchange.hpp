#pragma once

#include <deque>
#include <mutex>
#include <optional>
#include <vector>

#include <waymark/estimation/detail/odometry_log.hpp>
#include <waymark/localization/detail/belief.hpp>
#include <waymark/localization/estimate.hpp>
#include <waymark/localization/factor.hpp>
#include <waymark/localization/options.hpp>

namespace waymark::detail {

/// All that is needed to carry the latest scan's pose to another time.
struct Snapshot {
  LocalizerState state = LocalizerState::searching;
  Belief belief;  ///< its covariance includes the map's errors
  MotionModel model;
  double z = 0.0;
  double roll = 0.0;
  double pitch = 0.0;
};

struct TimedFactor {
  double time = 0.0;
  PoseFactor factor;
};

/// What the threads of a localizer share. The lock is held for microseconds, and never while a scan is
/// matched or optimized.
class Exchange {
 public:
  explicit Exchange(const LocalizerOptions& options) : options_(options) {}

  bool add_odometry(const OdometrySample& sample);
  bool add_motion(double from, double to, const Pose3& T_from_to, const Matrix6& covariance);
  Motion motion(double from, double to, const MotionModel& model) const;
  Velocity velocity(double time, const MotionModel& model) const;

  void add_factor(TimedFactor factor);
  /// Removes and returns the factors up to `time`.
  std::vector<TimedFactor> take_factors(double time);

  void publish(const Snapshot& snapshot);
  /// Stops calling the pose tracking until the next scan, as the clock is in doubt.
  void doubt_clock();
  LocalizerState state() const;
  std::optional<PoseEstimate> pose_at(double time) const;

 private:
  const LocalizerOptions options_;
  mutable std::mutex mutex_;
  OdometryLog odometry_;
  std::deque<TimedFactor> factors_;
  Snapshot snapshot_;
  double last_sample_time_ = NAN;
  double last_spacing_ = INFINITY;
  int doubted_scans_ = 0;  ///< scans to come before a pose counts as tracking again
};

}  // namespace waymark::detail
