#pragma once

#include <deque>
#include <mutex>
#include <optional>
#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/estimation/detail/odometry_buffer.hpp>
#include <waymark/localization/detail/clock_monitors.hpp>
#include <waymark/localization/detail/state.hpp>
#include <waymark/localization/estimate.hpp>
#include <waymark/localization/factor.hpp>
#include <waymark/localization/options.hpp>

namespace waymark::detail::localization {

/// The solution at the latest scan, with all that is needed to extrapolate it.
struct Solution {
  LocalizerState state = LocalizerState::searching;
  StateEstimate estimate;  ///< its covariance includes the map's errors
  OdometryModel odometry_model;
  double z = 0.0;
  double roll = 0.0;
  double pitch = 0.0;
};

struct StampedFactor {
  double time = 0.0;
  PoseResiduals residuals;
};

/// The thread-safe part of a localizer. It buffers what arrives between scans, and extrapolates the latest
/// solution with the odometry. Its lock is held for microseconds, and never while a scan is matched or
/// optimized.
class PoseExtrapolator {
 public:
  explicit PoseExtrapolator(const LocalizerOptions& options) : options_(options) {}

  // For any thread: see BasicLocalizer.
  WAYMARK_API bool add_odometry(const OdometrySample& sample);
  WAYMARK_API bool add_motion(double from, double to, const Pose3& T_from_to, const Matrix6& covariance);
  WAYMARK_API void add_factor(double time, PoseResiduals residuals);
  WAYMARK_API LocalizerState state() const;
  WAYMARK_API std::optional<PoseEstimate> pose_at(double time) const;

  // For the thread that processes scans.
  WAYMARK_API PlanarMotion motion(double from, double to, const OdometryModel& model) const;
  WAYMARK_API PlanarVelocity velocity(double time, const OdometryModel& model) const;
  /// Removes and returns the factors up to `time`.
  WAYMARK_API std::vector<StampedFactor> take_factors(double time);
  WAYMARK_API void publish(const Solution& solution);
  /// Reports `coasting` in place of `tracking` until the next solution.
  WAYMARK_API void suspend_tracking();

 private:
  const LocalizerOptions options_;
  mutable std::mutex mutex_;
  OdometryBuffer odometry_;
  OdometryClock odometry_clock_;
  std::deque<StampedFactor> factors_;
  Solution solution_;
  int scans_until_clock_trusted_ = 0;  ///< until then, no pose counts as tracking
};

}  // namespace waymark::detail::localization

#if WAYMARK_DEFINES(localization)
#include <algorithm>
#include <cstddef>
#include <utility>

namespace waymark::detail::localization {

bool PoseExtrapolator::add_odometry(const OdometrySample& sample) {
  // One scan that was under way, one that reveals the step, and one that confirms the pose.
  constexpr int kScansAfterClockStep = 3;
  const std::lock_guard lock(mutex_);
  const OdometryBuffer::Added added = odometry_.add(sample);
  const bool irregular = odometry_clock_.advance(sample.time, solution_.estimate.time);
  if (irregular || added == OdometryBuffer::Added::after_clock_step)
    scans_until_clock_trusted_ = kScansAfterClockStep;
  return added != OdometryBuffer::Added::no;
}

/// Projects the step and its covariance into the map's plane.
bool PoseExtrapolator::add_motion(double from, double to, const Pose3& T_from_to, const Matrix6& covariance) {
  constexpr double kTiltError = 0.003;  // of the step's length, as roll and pitch are only roughly known
  if (!all_finite(T_from_to.matrix()) || !is_covariance(covariance)) return false;
  const std::lock_guard lock(mutex_);
  const Pose3 T_level_sensor = make_pose(Vector3::Zero(), solution_.roll, solution_.pitch, 0.0);
  const Pose2 step = to_pose2(T_level_sensor * T_from_to * T_level_sensor.inverse());
  Matrix<3, 6> projection = Matrix<3, 6>::Zero();
  projection.topLeftCorner<2, 3>() = T_level_sensor.linear().topRows<2>();
  projection.bottomRightCorner<1, 3>() = T_level_sensor.linear().row(2);
  const double tilt_sigma = kTiltError * step.translation().norm();
  return odometry_.add(
      from, to, step,
      projection * covariance * projection.transpose() + diagonal_covariance(tilt_sigma, 0.0));
}

void PoseExtrapolator::add_factor(double time, PoseResiduals residuals) {
  constexpr std::size_t kMaxQueuedFactors = 1024;
  if (!is_finite(time)) return;
  const std::lock_guard lock(mutex_);
  if (factors_.size() == kMaxQueuedFactors) factors_.pop_front();
  factors_.push_back({time, std::move(residuals)});
}

LocalizerState PoseExtrapolator::state() const {
  const std::lock_guard lock(mutex_);
  const bool suspended = scans_until_clock_trusted_ > 0 && solution_.state == LocalizerState::tracking;
  return suspended ? LocalizerState::coasting : solution_.state;
}

std::optional<PoseEstimate> PoseExtrapolator::pose_at(double time) const {
  const std::lock_guard lock(mutex_);
  const Solution& last = solution_;
  const double age = std::abs(time - last.estimate.time);
  if (last.state == LocalizerState::searching || last.state == LocalizerState::lost ||
      !is_at_most(age, OdometryBuffer::kMaxDuration)) {
    return std::nullopt;
  }
  const StateEstimate estimate =
      propagate(last.estimate, odometry_.integrate(last.estimate.time, time, last.odometry_model), time);
  const Matrix3 covariance = pose_covariance(estimate);
  const double sigma = position_sigma(covariance);
  if (age > 0.0 && sigma > options_.max_coasting_sigma) return std::nullopt;
  const bool may_track =
      scans_until_clock_trusted_ == 0 && age <= kMaxTrackingAge && sigma <= options_.max_tracking_sigma;
  const LocalizerState state = may_track ? last.state : LocalizerState::coasting;
  return PoseEstimate{time, state, estimate.pose, covariance, last.z, last.roll, last.pitch};
}

PlanarMotion PoseExtrapolator::motion(double from, double to, const OdometryModel& model) const {
  const std::lock_guard lock(mutex_);
  return odometry_.integrate(from, to, model);
}

PlanarVelocity PoseExtrapolator::velocity(double time, const OdometryModel& model) const {
  const std::lock_guard lock(mutex_);
  return odometry_.mean_velocity(time, model);
}

std::vector<StampedFactor> PoseExtrapolator::take_factors(double time) {
  std::vector<StampedFactor> due;
  const std::lock_guard lock(mutex_);
  for (std::size_t left = factors_.size(); left > 0; --left) {
    StampedFactor factor = std::move(factors_.front());
    factors_.pop_front();
    if (factor.time <= time) {
      due.push_back(std::move(factor));
    } else {
      factors_.push_back(std::move(factor));
    }
  }
  return due;
}

void PoseExtrapolator::publish(const Solution& solution) {
  const std::lock_guard lock(mutex_);
  solution_ = solution;
  scans_until_clock_trusted_ = std::max(scans_until_clock_trusted_ - 1, 0);
}

void PoseExtrapolator::suspend_tracking() {
  const std::lock_guard lock(mutex_);
  if (solution_.state == LocalizerState::tracking) solution_.state = LocalizerState::coasting;
}

}  // namespace waymark::detail::localization
#endif
