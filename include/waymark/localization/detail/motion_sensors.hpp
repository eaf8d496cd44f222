#pragma once

#include <waymark/core/measurements.hpp>
#include <waymark/ego/ego_state.hpp>
#include <waymark/localization/detail/pose_window_types.hpp>
#include <waymark/localization/detail/sample_buffer.hpp>

namespace waymark::detail::smoother {

/// The latest readings of IMU and wheels, integrated on demand, forwards or back in time.
class MotionSensors {
 public:
  explicit MotionSensors(const PoseWindowOptions& options) : options_(options) {}

  /// Each returns false for a sample that is absurd or out of order.
  WAYMARK_API bool add(const ImuSample& sample);
  WAYMARK_API bool add(const OdometrySample& sample);

  WAYMARK_API void forget_before(double time);

  /// Each gives nothing if its samples do not cover the time. The IMU's axes are turned into the sensor's.
  WAYMARK_API std::optional<ImuPreintegration> imu(double from, double to, const SharedState& shared) const;
  WAYMARK_API std::optional<WheelTravel> wheels(double from, double to, const SharedState& shared) const;

 private:
  PoseWindowOptions options_;
  SampleBuffer<ImuSample> imu_;
  SampleBuffer<OdometrySample> wheels_;
};

/// Finds the vehicle's axes in the sensor's frame: forward is where the LiDAR moves when the wheels do.
class MountingLearner {
 public:
  WAYMARK_API void add(const LidarStep& step, const WheelTravel& wheels, const Vector3& up);

  /// T_sensor_vehicle without its translation, once the steps agree on it.
  WAYMARK_API std::optional<Pose3> mounting() const;

  /// The wheels' distance over the LiDAR's in the last metres, once there are enough.
  WAYMARK_API std::optional<double> speed_ratio() const;

 private:
  // Sums that fade with distance, in m.
  Vector3 forward_ = Vector3::Zero();
  Vector3 up_ = Vector3::Zero();
  double lidar_distance_ = 0.0;
  double wheel_distance_ = 0.0;
};

}  // namespace waymark::detail::smoother

#if WAYMARK_DEFINES(localization)
#include <waymark/localization/detail/pose_window_factors.hpp>

namespace waymark::detail::smoother {

/// The density of noise that interpolation adds to a reading that is a random walk of density `walk`.
inline double interpolation_noise(double walk, double spacing) {
  constexpr double kSmoothTime = 0.02;  // s within which motion is smooth
  return walk * std::max(spacing - kSmoothTime, 0.0) / std::sqrt(12.0);
}

/// The direction of the mean specific force, unless that is nothing like gravity, as in another unit.
inline std::optional<Vector3> force_direction(const ImuPreintegration& imu) {
  const Vector3 force = imu.delta().velocity / imu.duration();
  if (!is_between(force.norm(), 0.3 * kGravity, 3.0 * kGravity)) return std::nullopt;
  return force.normalized();
}

bool MotionSensors::add(const ImuSample& sample) {
  constexpr double kAbsurdAcceleration = 2000.0;  // m/s^2
  constexpr double kAbsurdRate = 100.0;           // rad/s
  const Matrix3 to_sensor = options_.T_sensor_imu.linear();
  return is_less(sample.acceleration.norm(), kAbsurdAcceleration) &&
         is_less(sample.angular_rate.norm(), kAbsurdRate) &&
         imu_.add({sample.time, to_sensor * sample.acceleration, to_sensor * sample.angular_rate});
}

bool MotionSensors::add(const OdometrySample& sample) {
  constexpr double kAbsurdSpeed = 150.0;   // m/s
  constexpr double kAbsurdYawRate = 20.0;  // rad/s
  return is_less(std::abs(sample.speed), kAbsurdSpeed) &&
         is_less(std::abs(sample.yaw_rate), kAbsurdYawRate) && wheels_.add(sample);
}

void MotionSensors::forget_before(double time) {
  imu_.forget_before(time);
  wheels_.forget_before(time);
}

std::optional<ImuPreintegration> MotionSensors::imu(double from, double to, const SharedState& shared) const {
  constexpr double kJerk = 5.0;  // m/s^2 by which the specific force changes in one second
  ImuPreintegration sum(shared.imu_bias);
  const bool covered = imu_.for_each_piece(from, to, [&](const SampleBuffer<ImuSample>::Piece& piece) {
    const ImuPreintegration::Noise noise{
        options_.gyro_noise + interpolation_noise(options_.angular_acceleration_noise, piece.spacing),
        options_.accelerometer_noise + interpolation_noise(kJerk, piece.spacing)};
    sum.integrate(piece.mean(&ImuSample::angular_rate), piece.mean(&ImuSample::acceleration), piece.duration,
                  noise);
  });
  if (!covered) return std::nullopt;
  return sum;
}

std::optional<WheelTravel> MotionSensors::wheels(double from, double to, const SharedState& shared) const {
  constexpr double kReferenceSpeed = 10.0;  // m/s, at which speed_noise applies
  constexpr double kStandstillShare = 0.1;  // of that variance remains at rest, as the body rocks
  constexpr double kTurnError = 0.02;       // of the yaw rate, in one second: gyro scale, tilt and delay
  constexpr double kSlipPerTurn = 0.1;      // m of side slip in one second, for each rad/s
  constexpr double kRocking = 0.02;         // rad by which a car rolls and pitches in one second
  WheelTravel sum;
  sum.rocking_variance = square(kRocking) * std::abs(to - from);
  sum.bias = shared.wheel_bias;
  const bool covered =
      wheels_.for_each_piece(from, to, [&](const SampleBuffer<OdometrySample>::Piece& piece) {
        const double speed = piece.mean(&OdometrySample::speed);
        const double yaw_rate = piece.mean(&OdometrySample::yaw_rate) - sum.bias;
        const double heading = sum.turn + 0.5 * yaw_rate * piece.duration;
        sum.chord += speed * piece.duration * Vector3(std::cos(heading), std::sin(heading), 0.0);
        sum.turn += yaw_rate * piece.duration;

        const double time = std::abs(piece.duration);
        const double activity = kStandstillShare + std::abs(speed) / kReferenceSpeed;
        const double unseen = square(interpolation_noise(1.0, piece.spacing));
        sum.distance_variance +=
            time * (square(options_.speed_noise) * activity + square(options_.acceleration_noise) * unseen);
        sum.slip_variance += time * square(kSlipPerTurn * yaw_rate);
        sum.turn_variance += time * (square(options_.yaw_rate_noise) + square(kTurnError * yaw_rate) +
                                     square(options_.angular_acceleration_noise) * unseen);
      });
  if (!covered) return std::nullopt;
  sum.chord = rotation_exp({0.0, 0.0, -0.5 * sum.turn}) * sum.chord;
  return sum;
}

void MountingLearner::add(const LidarStep& step, const WheelTravel& wheels, const Vector3& up) {
  constexpr double kMemory = 20.0;     // m
  constexpr double kLeastStep = 5e-3;  // m; less is noise
  constexpr double kSureSigma = 0.05;  // m, and
  constexpr double kSureShare = 0.2;   // of the step: a LiDAR step that is less sure was only predicted
  const Vector3 shift = step.T_previous_sensor.translation();
  const double sigma = std::sqrt(step.covariance.topLeftCorner<3, 3>().trace());
  const double distance = wheels.chord.x();
  if (std::abs(distance) < kLeastStep || sigma > kSureSigma + kSureShare * shift.norm()) return;
  const Vector3 chord = rotation_exp(-0.5 * rotation_log(step.T_previous_sensor.linear())) * shift;
  const double kept = std::exp(-chord.norm() / kMemory);
  forward_ = kept * forward_ + std::copysign(1.0, distance) * chord;
  up_ = kept * up_ + chord.norm() * up;
  lidar_distance_ = kept * lidar_distance_ + chord.norm();
  wheel_distance_ = kept * wheel_distance_ + std::abs(distance);
}

std::optional<double> MountingLearner::speed_ratio() const {
  constexpr double kLeastDistance = 1.0;  // m
  if (lidar_distance_ < kLeastDistance) return std::nullopt;
  return wheel_distance_ / lidar_distance_;
}

std::optional<Pose3> MountingLearner::mounting() const {
  constexpr double kLeastAgreement = 0.9;  // the mean cosine between a step and forward
  constexpr double kLeastSine = 0.5;       // between forward and up
  const Vector3 left = up_.normalized().cross(forward_.normalized());
  if (!speed_ratio() || forward_.norm() < kLeastAgreement * lidar_distance_ || left.norm() < kLeastSine)
    return std::nullopt;
  Matrix3 axes;
  axes << forward_.normalized(), left.normalized(), forward_.cross(left).normalized();
  Pose3 pose = Pose3::Identity();
  pose.linear() = axes;
  return pose;
}

}  // namespace waymark::detail::smoother
#endif
