#include <utility>

#include <waymark/localization/detail/exchange.hpp>

namespace waymark::detail {
namespace {

constexpr std::size_t kMaxWaitingFactors = 1024;
/// s from its scan for which a pose still counts as tracking.
constexpr double kMaxTrackingAge = 1.0;
/// s: a clock step this small moves a pose by less than half a metre in town.
constexpr double kHarmlessStep = 0.03;
/// One that was under way, one that reveals the step, and one that confirms.
constexpr int kScansToTrustClock = 3;
/// Of a step's length: the tilt that turns it into the map's plane is only roughly known.
constexpr double kTiltError = 0.003;

}  // namespace

bool Exchange::add_odometry(const OdometrySample& sample) {
  const std::lock_guard lock(mutex_);
  const OdometryLog::Added added = odometry_.add(sample);
  // A break in the samples' rhythm may be a step of the clock, which the scans have yet to show.
  // It is only a gap if scans went on through it.
  const double last_scan = snapshot_.belief.time;
  const bool scans_went_on =
      last_scan > last_sample_time_ + kHarmlessStep && sample.time < last_scan + kMaxTrackingAge;
  const double spacing = sample.time - last_sample_time_;
  if (std::isfinite(sample.time)) last_sample_time_ = sample.time;
  if (added == OdometryLog::Added::after_clock_step || spacing < -kHarmlessStep ||
      (spacing > 2.0 * last_spacing_ + kHarmlessStep && !scans_went_on))
    doubted_scans_ = kScansToTrustClock;
  if (spacing > 0.0) last_spacing_ = std::min(spacing, 1.5 * last_spacing_ + 0.005);
  return added != OdometryLog::Added::no;
}

bool Exchange::add_motion(double from, double to, const Pose3& T_from_to, const Matrix6& covariance) {
  if (!T_from_to.matrix().allFinite() || !is_covariance(covariance)) return false;
  const std::lock_guard lock(mutex_);
  const Pose3 T_level_sensor = make_pose(Vector3::Zero(), snapshot_.roll, snapshot_.pitch, 0.0);
  const Pose2 step = to_pose2(T_level_sensor * T_from_to * T_level_sensor.inverse());
  Matrix<3, 6> flatten = Matrix<3, 6>::Zero();
  flatten.topLeftCorner<2, 3>() = T_level_sensor.linear().topRows<2>();
  flatten.bottomRightCorner<1, 3>() = T_level_sensor.linear().row(2);
  const double tilt_error = kTiltError * step.translation().norm();
  return odometry_.add(from, to, step,
                       flatten * covariance * flatten.transpose() + pose_variances(tilt_error, 0.0));
}

Motion Exchange::motion(double from, double to, const MotionModel& model) const {
  const std::lock_guard lock(mutex_);
  return odometry_.motion(from, to, model);
}

Velocity Exchange::velocity(double time, const MotionModel& model) const {
  const std::lock_guard lock(mutex_);
  return odometry_.velocity(time, model);
}

void Exchange::add_factor(TimedFactor factor) {
  if (!std::isfinite(factor.time)) return;
  const std::lock_guard lock(mutex_);
  if (factors_.size() == kMaxWaitingFactors) factors_.pop_front();
  factors_.push_back(std::move(factor));
}

std::vector<TimedFactor> Exchange::take_factors(double time) {
  std::vector<TimedFactor> due;
  const std::lock_guard lock(mutex_);
  for (std::size_t left = factors_.size(); left > 0; --left) {
    TimedFactor factor = std::move(factors_.front());
    factors_.pop_front();
    if (factor.time <= time) {
      due.push_back(std::move(factor));
    } else {
      factors_.push_back(std::move(factor));
    }
  }
  return due;
}

void Exchange::publish(const Snapshot& snapshot) {
  const std::lock_guard lock(mutex_);
  snapshot_ = snapshot;
  doubted_scans_ = std::max(doubted_scans_ - 1, 0);
}

void Exchange::doubt_clock() {
  const std::lock_guard lock(mutex_);
  if (snapshot_.state == LocalizerState::tracking) snapshot_.state = LocalizerState::coasting;
}

LocalizerState Exchange::state() const {
  const std::lock_guard lock(mutex_);
  return doubted_scans_ > 0 && snapshot_.state == LocalizerState::tracking ? LocalizerState::coasting
                                                                           : snapshot_.state;
}

std::optional<PoseEstimate> Exchange::pose_at(double time) const {
  const std::lock_guard lock(mutex_);
  const Snapshot& last = snapshot_;
  const double age = std::abs(time - last.belief.time);
  if (last.state == LocalizerState::searching || last.state == LocalizerState::lost ||
      !(age <= OdometryLog::kMaxDuration)) {
    return std::nullopt;
  }
  const Belief now = moved(last.belief, odometry_.motion(last.belief.time, time, last.model), time);
  const double sigma = position_sigma(now.pose_covariance());
  if (age > 0.0 && sigma > options_.max_coasting_sigma) return std::nullopt;
  const bool fresh = doubted_scans_ == 0 && age <= kMaxTrackingAge && sigma <= options_.max_tracking_sigma;
  return PoseEstimate{time,      fresh ? last.state : LocalizerState::coasting,
                      now.pose,  now.pose_covariance(),
                      last.z,    last.roll,
                      last.pitch};
}

}  // namespace waymark::detail
