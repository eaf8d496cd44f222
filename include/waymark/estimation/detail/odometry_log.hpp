#pragma once

#include <deque>
#include <optional>

#include <waymark/core/measurements.hpp>
#include <waymark/estimation/detail/motion.hpp>

namespace waymark::detail {

/// A sensor's velocity in its own frame, as known at one time.
struct Velocity {
  static constexpr double kUnknownSpeed = 15.0;

  double time = 0.0;
  Vector3 value = Vector3::Zero();     ///< x and y in m/s, yaw in rad/s
  double speed_sigma = kUnknownSpeed;  ///< m/s
  double yaw_rate_sigma = 0.3;         ///< rad/s

  bool known() const { return speed_sigma < kUnknownSpeed; }
};

/// What turns odometry into the sensor's motion.
struct MotionModel {
  Calibration calibration = Calibration(1.0, 0.0, 0.0, 0.0);
  double mount_y = 0.0;              ///< m; it is not estimated
  double speed_noise = 0.0;          ///< see LocalizerOptions
  double yaw_rate_noise = 0.0;       ///< see LocalizerOptions
  std::optional<Velocity> fallback;  ///< from another source, for times without odometry
};

/// The latest odometry samples, and measured steps for the times between them. Where there are none, the
/// nearest known velocity is held, with an error that grows as a vehicle can accelerate.
class OdometryLog {
 public:
  enum class Added { yes, no, after_clock_step };

  /// s: the longest time that `motion` spans.
  static constexpr double kMaxDuration = 60.0;

  /// Ignores samples that are absurd or not the newest, until so many are old that the clock must have
  /// stepped back.
  Added add(const OdometrySample& sample);

  /// Adds a step of the sensor, in place of those that it overlaps or precedes. Returns false if it is
  /// absurd.
  bool add(double from, double to, const Pose2& T_from_to, const Matrix3& covariance);

  /// The motion from one time to another, which may be earlier. They lie at most kMaxDuration apart.
  Motion motion(double from, double to, const MotionModel& model) const;

  /// The velocity around `time`, averaged over about a sweep.
  Velocity velocity(double time, const MotionModel& model) const;

 private:
  struct Step {
    double from;
    double to;
    Velocity velocity;
    Matrix3 covariance_rate;  ///< what each second of it adds
  };
  struct Stretch;
  const Step* nearest_step(double time) const;
  Stretch stretch(double time, const MotionModel& model) const;

  std::deque<OdometrySample> samples_;
  std::deque<Step> steps_;
  int old_in_a_row_ = 0;
  double last_old_time_ = 0.0;
};

}  // namespace waymark::detail
