#include <algorithm>

#include <waymark/estimation/detail/odometry_log.hpp>

namespace waymark::detail {
namespace {

constexpr std::size_t kMaxSamples = 65536;  // Eleven minutes at 100 Hz, in 1.5 MB.
constexpr std::size_t kMaxSteps = 8192;     // As long at 10 Hz, in 1 MB.
constexpr int kOldSamplesOfClockStep = 5;
constexpr double kAbsurdSpeed = 150.0;      // m/s
constexpr double kAbsurdYawRate = 20.0;     // rad/s
constexpr double kMaxSampleSpacing = 0.25;  // s: samples farther apart have a gap between them
constexpr double kIntegrationStep = 0.01;   // s
constexpr int kMaxIntegrationSteps = 500;   // Longer spans take longer steps.
constexpr double kSweepDuration = 0.1;      // s

// Standard deviations of what a road vehicle does while nobody measures it.
constexpr double kAcceleration = 2.0;     // m/s^2
constexpr double kYawAcceleration = 0.5;  // rad/s^2

// The error of a single sample.
constexpr double kSampleSpeedSigma = 0.1;     // m/s
constexpr double kSampleYawRateSigma = 0.01;  // rad/s

constexpr double kReferenceSpeed = 10.0;  // m/s, at which speed_noise applies
constexpr double kStandstillShare = 0.1;  // of that variance remains at rest, as the body rocks
constexpr double kTurnError = 0.02;       // of the yaw rate, in one second: gyro scale, tilt and delay
constexpr double kSlipPerTurn = 0.1;      // m of side slip in one second, for each rad/s

double square(double value) { return value * value; }

/// The variance that a held velocity adds between two of its ages.
double held_variance(double sigma, double acceleration, double age_a, double age_b) {
  const auto total = [&](double age) { return square(sigma * age) + square(0.5 * acceleration * age * age); };
  return age_a * age_b < 0.0 ? total(age_a) + total(age_b) : std::abs(total(age_a) - total(age_b));
}

/// m/s: the error of a velocity that is held until `time`.
double held_sigma(const Velocity& velocity, double time) {
  return std::hypot(velocity.speed_sigma, kAcceleration * (time - velocity.time));
}

/// The sensor's velocity for a sample, and its derivative by the calibration.
Vector3 sensor_velocity(const OdometrySample& sample, const MotionModel& model,
                        Matrix<3, 4>& by_calibration) {
  const Calibration& c = model.calibration;
  const Matrix2 to_sensor = Pose2{0.0, 0.0, -c[kMountYaw]}.rotation();
  const double yaw_rate = sample.yaw_rate - c[kGyroBias];
  const Vector2 lever = to_sensor * Vector2(-model.mount_y, c[kMountX]);
  const Vector2 linear = to_sensor.col(0) * (c[kSpeedScale] * sample.speed) + lever * yaw_rate;
  by_calibration.setZero();
  by_calibration.block<2, 1>(0, kSpeedScale) = to_sensor.col(0) * sample.speed;
  by_calibration.col(kGyroBias) << -lever.x(), -lever.y(), -1.0;
  by_calibration.block<2, 1>(0, kMountX) = to_sensor.col(1) * yaw_rate;
  by_calibration.block<2, 1>(0, kMountYaw) = -left_of(linear);
  return {linear.x(), linear.y(), yaw_rate};
}

}  // namespace

/// A short time of constant velocity. The velocity's own time is when it was measured, or NaN if never.
struct OdometryLog::Stretch {
  Velocity velocity;
  Matrix<3, 4> by_calibration = Matrix<3, 4>::Zero();
  bool measured = false;
  const Step* step = nullptr;  ///< if the velocity is that of a step that spans this time
};

OdometryLog::Added OdometryLog::add(const OdometrySample& sample) {
  if (!std::isfinite(sample.time) || !(std::abs(sample.speed) < kAbsurdSpeed) ||
      !(std::abs(sample.yaw_rate) < kAbsurdYawRate)) {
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

bool OdometryLog::add(double from, double to, const Pose2& T_from_to, const Matrix3& covariance) {
  const double duration = to - from;
  if (!(duration > 0.0 && duration <= kMaxDuration)) return false;
  const Twist twist = twist_between(Pose3::Identity(), to_pose3(T_from_to), duration);
  if (!(twist.linear.norm() < kAbsurdSpeed && twist.angular.norm() < kAbsurdYawRate)) return false;
  const Velocity velocity{from + 0.5 * duration,
                          {twist.linear.x(), twist.linear.y(), twist.angular.z()},
                          std::sqrt(covariance(0, 0) + covariance(1, 1)) / duration,
                          std::sqrt(covariance(2, 2)) / duration};
  while (!steps_.empty() && steps_.back().velocity.time > from) steps_.pop_back();
  if (!steps_.empty()) steps_.back().to = std::min(steps_.back().to, from);
  if (steps_.size() == kMaxSteps) steps_.pop_front();
  steps_.push_back({from, to, velocity, covariance / duration});
  return true;
}

const OdometryLog::Step* OdometryLog::nearest_step(double time) const {
  if (steps_.empty()) return nullptr;
  const auto next = std::lower_bound(steps_.begin(), steps_.end() - 1, time,
                                     [](const Step& step, double t) { return step.to < t; });
  const bool earlier = next != steps_.begin() && time - (next - 1)->to < next->from - time;
  return earlier ? &*(next - 1) : &*next;
}

OdometryLog::Stretch OdometryLog::stretch(double time, const MotionModel& model) const {
  const auto after = std::upper_bound(samples_.begin(), samples_.end(), time,
                                      [](double t, const OdometrySample& sample) { return t < sample.time; });
  const OdometrySample* next = after == samples_.end() ? nullptr : &*after;
  const OdometrySample* previous = after == samples_.begin() ? nullptr : &*(after - 1);

  Stretch out;
  std::optional<OdometrySample> sample;
  if (previous != nullptr && next != nullptr && next->time - previous->time <= kMaxSampleSpacing) {
    const double share = (time - previous->time) / (next->time - previous->time);
    sample = {time, previous->speed + share * (next->speed - previous->speed),
              previous->yaw_rate + share * (next->yaw_rate - previous->yaw_rate)};
    out.measured = true;
  } else if (previous != nullptr && (next == nullptr || time - previous->time <= next->time - time)) {
    sample = *previous;
  } else if (next != nullptr) {
    sample = *next;
  }

  const double age = sample ? std::abs(time - sample->time) : INFINITY;
  const Step* step = out.measured ? nullptr : nearest_step(time);
  const Velocity* other = model.fallback ? &*model.fallback : nullptr;
  if (step != nullptr && held_sigma(step->velocity, time) <
                             (other != nullptr ? held_sigma(*other, time) : Velocity::kUnknownSpeed)) {
    other = &step->velocity;
  }
  if (step != nullptr && step->from <= time && time <= step->to) {
    out.velocity = step->velocity;
    out.step = step;
  } else if (other != nullptr && std::abs(time - other->time) < age) {
    out.velocity = *other;
  } else if (age * kAcceleration < Velocity::kUnknownSpeed) {
    out.velocity = {sample->time, sensor_velocity(*sample, model, out.by_calibration), kSampleSpeedSigma,
                    kSampleYawRateSigma};
  } else {
    out.velocity.time = NAN;
  }
  return out;
}

Motion OdometryLog::motion(double from, double to, const MotionModel& model) const {
  Motion total;
  total.calibration = model.calibration;
  const double duration = to - from;
  const int steps =
      std::min(static_cast<int>(std::ceil(std::abs(duration) / kIntegrationStep)), kMaxIntegrationSteps);
  for (int i = 0; i < steps; ++i) {
    const double dt = duration / steps;
    const double start = from + dt * i;
    const Stretch now = stretch(start + 0.5 * dt, model);
    const Vector3& v = now.velocity.value;

    const double activity = kStandstillShare + v.head<2>().norm() / kReferenceSpeed;
    double position_variance =
        (square(model.speed_noise) * activity + square(kSlipPerTurn * v[2])) * std::abs(dt);
    double yaw_variance = (square(model.yaw_rate_noise) + square(kTurnError * v[2])) * std::abs(dt);
    if (!now.measured) {
      const double age = start - (std::isnan(now.velocity.time) ? from : now.velocity.time);
      position_variance += held_variance(now.velocity.speed_sigma, kAcceleration, age, age + dt);
      yaw_variance += held_variance(now.velocity.yaw_rate_sigma, kYawAcceleration, age, age + dt);
    }

    // The midpoint rule: the step is taken at the heading that is reached halfway.
    const Pose2 halfway{0.0, 0.0, 0.5 * v[2] * dt};
    const Vector2 shift = halfway * Vector2(v.head<2>() * dt);
    const Pose2 step{shift.x(), shift.y(), v[2] * dt};
    Matrix3 step_by_velocity = compose_by_second(halfway) * dt;
    step_by_velocity.block<2, 1>(0, 2) = left_of(shift) * (0.5 * dt);

    const Matrix3 carry = compose_by_first(total.T_from_to, step);
    total.by_calibration = carry * total.by_calibration +
                           compose_by_second(total.T_from_to) * step_by_velocity * now.by_calibration;
    total.covariance = carry * total.covariance * carry.transpose();
    if (now.step != nullptr) {
      const Matrix3 turn =
          compose_by_second({0.0, 0.0, total.T_from_to.yaw - v[2] * (start - now.step->from)});
      total.covariance += turn * now.step->covariance_rate * turn.transpose() * std::abs(dt);
    } else {
      total.covariance.diagonal() += Vector3(position_variance, position_variance, yaw_variance);
    }
    total.T_from_to = total.T_from_to * step;
  }
  return total;
}

Velocity OdometryLog::velocity(double time, const MotionModel& model) const {
  Velocity out = stretch(time, model).velocity;
  const double age = std::isnan(out.time) ? 0.0 : time - out.time;
  out.speed_sigma = std::min(std::hypot(out.speed_sigma, kAcceleration * age), Velocity::kUnknownSpeed);
  out.time = time;

  constexpr int kParts = 10;
  out.value.setZero();
  for (int i = 0; i < kParts; ++i) {
    const double at = time + kSweepDuration * ((i + 0.5) / kParts - 0.5);
    out.value += stretch(at, model).velocity.value / kParts;
  }
  return out;
}

}  // namespace waymark::detail
