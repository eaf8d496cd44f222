#pragma once

#include <cstddef>
#include <deque>
#include <optional>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/measurements.hpp>
#include <waymark/estimation/factors.hpp>

namespace waymark::detail {

/// The odometry's speed scale and gyro bias, and the sensor's forward offset and mounting yaw.
using OdometryParameters = Matrix<4, 1>;
inline constexpr int kSpeedScale = 0;
inline constexpr int kGyroBias = 1;
inline constexpr int kMountX = 2;
inline constexpr int kMountYaw = 3;

/// A sensor's velocity in its own frame, as known at one time.
struct PlanarVelocity {
  static constexpr double kUnknownSpeedSigma = 15.0;   ///< m/s: the spread of a road vehicle's speeds
  static constexpr double kUnknownYawRateSigma = 0.3;  ///< rad/s: and of its yaw rates

  double time = 0.0;
  Vector3 value = Vector3::Zero();               ///< x and y in m/s, yaw in rad/s
  double speed_sigma = kUnknownSpeedSigma;       ///< m/s
  double yaw_rate_sigma = kUnknownYawRateSigma;  ///< rad/s

  bool known() const { return speed_sigma < kUnknownSpeedSigma; }
};

/// What turns odometry into the sensor's motion. The default gives the vehicle's own, as measured.
struct OdometryModel {
  OdometryParameters calibration = OdometryParameters(1.0, 0.0, 0.0, 0.0);
  double mount_y = 0.0;                    ///< m; it is not estimated
  double speed_noise = 0.0;                ///< see LocalizerOptions
  double yaw_rate_noise = 0.0;             ///< see LocalizerOptions
  double max_gap = 0.25;                   ///< s: samples farther apart are not interpolated
  std::optional<PlanarVelocity> fallback;  ///< from another source, for times without odometry
};

/// Dead reckoning. It keeps the latest wheel odometry, and measured steps (relative poses) for the times
/// without any. Where it has neither, it holds the nearest known velocity, with a growing uncertainty.
class OdometryBuffer {
 public:
  enum class Added { yes, no, after_clock_step };

  /// s: the longest step, and the longest time that a pose is worth extrapolating.
  static constexpr double kMaxDuration = 60.0;

  /// Ignores samples that are implausible or out of order, until so many in a row are old that the clock must
  /// have stepped back.
  WAYMARK_API Added add(const OdometrySample& sample);

  /// Adds a step of the sensor, in place of those that it overlaps or precedes. Returns false if it is
  /// implausible.
  WAYMARK_API bool add(double from, double to, const Pose2& T_from_to, const Matrix3& covariance);

  /// Whether wheel odometry spans the time from `from` to the later `to` without a gap.
  WAYMARK_API bool covers(double from, double to, const OdometryModel& model) const;

  /// The motion from one time to another, which may be earlier. A span that needs more than `max_intervals`
  /// of 10 ms is integrated in longer ones, which bounds the time that a call takes.
  WAYMARK_API PlanarMotion integrate(double from, double to, const OdometryModel& model,
                                     int max_intervals = 500) const;

  /// The velocity around `time`, averaged over about a sweep.
  WAYMARK_API PlanarVelocity mean_velocity(double time, const OdometryModel& model) const;

 private:
  struct Step {
    double from;
    double to;
    PlanarVelocity velocity;
    Matrix3 covariance_rate;  ///< the step's covariance over its duration
  };

  /// The best velocity for one instant.
  struct Reading {
    enum class Source { wheels, step, held, none };

    Source source = Source::none;
    PlanarVelocity velocity;  ///< its time is when it was measured
    Matrix<3, 4> calibration_jacobian = Matrix<3, 4>::Zero();
    const Step* step = nullptr;  ///< if that is the source
  };

  WAYMARK_API std::deque<OdometrySample>::const_iterator first_sample_after(double time) const;
  WAYMARK_API const Step* nearest_step(double time) const;
  WAYMARK_API Reading reading_at(double time, const OdometryModel& model) const;
  WAYMARK_API static Reading calibrated(const OdometrySample& sample, const OdometryModel& model,
                                        Reading::Source source);

  std::deque<OdometrySample> samples_;
  std::deque<Step> steps_;
  int old_in_a_row_ = 0;
  double last_old_time_ = 0.0;
};

}  // namespace waymark::detail

#if WAYMARK_DEFINES(estimation)
#include <algorithm>
#include <cmath>

#include <waymark/core/detail/finite.hpp>
#include <waymark/estimation/detail/motion.hpp>

namespace waymark::detail {
namespace dead_reckoning {

inline constexpr double kMaxSpeed = 150.0;   // m/s: beyond any road vehicle
inline constexpr double kMaxYawRate = 20.0;  // rad/s

// Standard deviations of what a road vehicle does while nothing measures it.
inline constexpr double kAcceleration = 2.0;     // m/s^2
inline constexpr double kYawAcceleration = 0.5;  // rad/s^2

inline double square(double value) { return value * value; }

/// The variances that a second at this velocity adds to x, y and yaw.
inline Vector3 process_noise(const Vector3& velocity, const OdometryModel& model) {
  constexpr double kReferenceSpeed = 10.0;  // m/s, at which speed_noise applies
  constexpr double kStandstillShare = 0.1;  // of that variance remains at rest, as the body rocks
  constexpr double kSlipPerYawRate = 0.1;   // m of side slip in one second, for each rad/s
  constexpr double kYawRateError = 0.02;    // of the yaw rate, in one second: gyro scale, tilt and delay
  const double share = kStandstillShare + velocity.head<2>().norm() / kReferenceSpeed;
  const double position = square(model.speed_noise) * share + square(kSlipPerYawRate * velocity[2]);
  return {position, position, square(model.yaw_rate_noise) + square(kYawRateError * velocity[2])};
}

/// The variances that holding a velocity adds to x, y and yaw between two of its ages.
inline Vector3 extrapolation_noise(const PlanarVelocity& velocity, double age_a, double age_b) {
  const auto variance = [&](double sigma, double acceleration) {
    const auto at = [&](double age) { return square(sigma * age) + square(0.5 * acceleration * age * age); };
    return age_a * age_b < 0.0 ? at(age_a) + at(age_b) : std::abs(at(age_a) - at(age_b));
  };
  const double position = variance(velocity.speed_sigma, kAcceleration);
  return {position, position, variance(velocity.yaw_rate_sigma, kYawAcceleration)};
}

/// m/s: the standard deviation of a speed that is held until `time`.
inline double speed_sigma_at(const PlanarVelocity& velocity, double time) {
  return std::hypot(velocity.speed_sigma, kAcceleration * (time - velocity.time));
}

}  // namespace dead_reckoning

OdometryBuffer::Added OdometryBuffer::add(const OdometrySample& sample) {
  constexpr std::size_t kMaxSamples = 65536;  // Eleven minutes at 100 Hz, in 1.5 MB.
  constexpr int kOldSamplesOfClockStep = 5;
  if (!is_finite(sample.time) || !is_less(std::abs(sample.speed), dead_reckoning::kMaxSpeed) ||
      !is_less(std::abs(sample.yaw_rate), dead_reckoning::kMaxYawRate)) {
    return Added::no;
  }
  const bool old = !samples_.empty() && sample.time <= samples_.back().time;
  if (old) {
    old_in_a_row_ = sample.time > last_old_time_ ? old_in_a_row_ + 1 : 1;
    last_old_time_ = sample.time;
    if (old_in_a_row_ < kOldSamplesOfClockStep) return Added::no;
    while (!samples_.empty() && samples_.back().time >= sample.time) samples_.pop_back();
  }
  old_in_a_row_ = 0;
  if (samples_.size() == kMaxSamples) samples_.pop_front();
  samples_.push_back(sample);
  return old ? Added::after_clock_step : Added::yes;
}

bool OdometryBuffer::add(double from, double to, const Pose2& T_from_to, const Matrix3& covariance) {
  constexpr std::size_t kMaxSteps = 8192;  // Thirteen minutes at 10 Hz, in 1 MB.
  const double duration = to - from;
  if (!is_less(0.0, duration) || duration > kMaxDuration) return false;
  const Twist twist = twist_between(Pose3::Identity(), to_pose3(T_from_to), duration);
  if (!is_less(twist.linear.norm(), dead_reckoning::kMaxSpeed) ||
      !is_less(twist.angular.norm(), dead_reckoning::kMaxYawRate)) {
    return false;
  }
  const PlanarVelocity velocity{from + 0.5 * duration,
                                {twist.linear.x(), twist.linear.y(), twist.angular.z()},
                                std::sqrt(covariance(0, 0) + covariance(1, 1)) / duration,
                                std::sqrt(covariance(2, 2)) / duration};
  while (!steps_.empty() && steps_.back().velocity.time > from) steps_.pop_back();
  if (!steps_.empty()) steps_.back().to = std::min(steps_.back().to, from);
  if (steps_.size() == kMaxSteps) steps_.pop_front();
  steps_.push_back({from, to, velocity, covariance / duration});
  return true;
}

bool OdometryBuffer::covers(double from, double to, const OdometryModel& model) const {
  auto next = first_sample_after(from);
  if (next == samples_.begin()) return false;
  for (; (next - 1)->time < to; ++next) {
    if (next == samples_.end() || next->time - (next - 1)->time > model.max_gap) return false;
  }
  return true;
}

PlanarMotion OdometryBuffer::integrate(double from, double to, const OdometryModel& model,
                                       int max_intervals) const {
  constexpr double kInterval = 0.01;  // s
  PlanarMotion total;
  total.calibration = model.calibration;
  const double duration = to - from;
  const int intervals =
      static_cast<int>(std::min<double>(std::ceil(std::abs(duration) / kInterval), max_intervals));
  for (int i = 0; i < intervals; ++i) {
    const double dt = duration / intervals;
    const double start = from + dt * i;
    const Reading reading = reading_at(start + 0.5 * dt, model);
    const Vector3& v = reading.velocity.value;

    // The midpoint rule: the sensor moves along the heading that it has halfway.
    const Pose2 halfway{0.0, 0.0, 0.5 * v[2] * dt};
    const Vector2 shift = halfway * Vector2(v.head<2>() * dt);
    const Pose2 increment{shift.x(), shift.y(), v[2] * dt};
    Matrix3 velocity_jacobian = compose_by_second(halfway) * dt;
    velocity_jacobian.block<2, 1>(0, 2) = left_of(shift) * (0.5 * dt);

    const Matrix3 transition = compose_by_first(total.T_from_to, increment);
    total.calibration_jacobian =
        transition * total.calibration_jacobian +
        compose_by_second(total.T_from_to) * velocity_jacobian * reading.calibration_jacobian;
    total.covariance = transition * total.covariance * transition.transpose();
    if (reading.source == Reading::Source::step) {
      const Matrix3 rotation =
          compose_by_second({0.0, 0.0, total.T_from_to.yaw - v[2] * (start - reading.step->from)});
      total.covariance += rotation * reading.step->covariance_rate * rotation.transpose() * std::abs(dt);
    } else {
      Vector3 noise = dead_reckoning::process_noise(v, model) * std::abs(dt);
      if (reading.source != Reading::Source::wheels) {
        const double age = start - (reading.source == Reading::Source::held ? reading.velocity.time : from);
        noise += dead_reckoning::extrapolation_noise(reading.velocity, age, age + dt);
      }
      total.covariance.diagonal() += noise;
    }
    total.T_from_to = total.T_from_to * increment;
  }
  return total;
}

PlanarVelocity OdometryBuffer::mean_velocity(double time, const OdometryModel& model) const {
  constexpr double kSweepDuration = 0.1;  // s
  constexpr int kReadings = 10;
  PlanarVelocity mean = reading_at(time, model).velocity;
  mean.speed_sigma = std::min(dead_reckoning::speed_sigma_at(mean, time), PlanarVelocity::kUnknownSpeedSigma);
  mean.time = time;
  mean.value.setZero();
  for (int i = 0; i < kReadings; ++i) {
    const double at = time + kSweepDuration * ((i + 0.5) / kReadings - 0.5);
    mean.value += reading_at(at, model).velocity.value / kReadings;
  }
  return mean;
}

std::deque<OdometrySample>::const_iterator OdometryBuffer::first_sample_after(double time) const {
  return std::upper_bound(samples_.begin(), samples_.end(), time,
                          [](double t, const OdometrySample& sample) { return t < sample.time; });
}

const OdometryBuffer::Step* OdometryBuffer::nearest_step(double time) const {
  if (steps_.empty()) return nullptr;
  const auto next = std::lower_bound(steps_.begin(), steps_.end() - 1, time,
                                     [](const Step& step, double t) { return step.to < t; });
  const bool earlier = next != steps_.begin() && time - (next - 1)->to < next->from - time;
  return earlier ? &*(next - 1) : &*next;
}

/// In order of preference: interpolated wheel odometry, a step that spans the time, a held velocity.
OdometryBuffer::Reading OdometryBuffer::reading_at(double time, const OdometryModel& model) const {
  using Source = Reading::Source;
  const auto after = first_sample_after(time);
  const OdometrySample* next = after == samples_.end() ? nullptr : &*after;
  const OdometrySample* previous = after == samples_.begin() ? nullptr : &*(after - 1);
  if (previous != nullptr && next != nullptr && next->time - previous->time <= model.max_gap) {
    const double share = (time - previous->time) / (next->time - previous->time);
    return calibrated({time, previous->speed + share * (next->speed - previous->speed),
                       previous->yaw_rate + share * (next->yaw_rate - previous->yaw_rate)},
                      model, Source::wheels);
  }

  const Step* step = nearest_step(time);
  if (step != nullptr && step->from <= time && time <= step->to)
    return {Source::step, step->velocity, Matrix<3, 4>::Zero(), step};

  // Of the fallback and the nearest step, the more certain competes with the nearest sample.
  const PlanarVelocity* other = model.fallback ? &*model.fallback : nullptr;
  const double other_sigma =
      other != nullptr ? dead_reckoning::speed_sigma_at(*other, time) : PlanarVelocity::kUnknownSpeedSigma;
  if (step != nullptr && dead_reckoning::speed_sigma_at(step->velocity, time) < other_sigma)
    other = &step->velocity;
  const OdometrySample* sample =
      previous != nullptr && (next == nullptr || time - previous->time <= next->time - time) ? previous
                                                                                             : next;
  if (other != nullptr && (sample == nullptr || std::abs(time - other->time) < std::abs(time - sample->time)))
    return {Source::held, *other};
  if (sample != nullptr &&
      std::abs(time - sample->time) * dead_reckoning::kAcceleration < PlanarVelocity::kUnknownSpeedSigma)
    return calibrated(*sample, model, Source::held);
  return {Source::none, {time}};
}

/// The sensor's velocity for a sample of the vehicle's.
OdometryBuffer::Reading OdometryBuffer::calibrated(const OdometrySample& sample, const OdometryModel& model,
                                                   Reading::Source source) {
  constexpr double kSampleSpeedSigma = 0.1;     // m/s
  constexpr double kSampleYawRateSigma = 0.01;  // rad/s
  const OdometryParameters& c = model.calibration;
  const Matrix2 to_sensor = Pose2{0.0, 0.0, -c[kMountYaw]}.rotation();
  const double yaw_rate = sample.yaw_rate - c[kGyroBias];
  const Vector2 lever = to_sensor * Vector2(-model.mount_y, c[kMountX]);
  const Vector2 linear = to_sensor.col(0) * (c[kSpeedScale] * sample.speed) + lever * yaw_rate;
  Reading reading{source,
                  {sample.time, {linear.x(), linear.y(), yaw_rate}, kSampleSpeedSigma, kSampleYawRateSigma}};
  Matrix<3, 4>& jacobian = reading.calibration_jacobian;
  jacobian.block<2, 1>(0, kSpeedScale) = to_sensor.col(0) * sample.speed;
  jacobian.col(kGyroBias) << -lever.x(), -lever.y(), -1.0;
  jacobian.block<2, 1>(0, kMountX) = to_sensor.col(1) * yaw_rate;
  jacobian.block<2, 1>(0, kMountYaw) = -left_of(linear);
  return reading;
}

}  // namespace waymark::detail
#endif
