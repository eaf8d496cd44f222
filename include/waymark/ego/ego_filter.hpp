#pragma once

#include <cstdint>
#include <limits>
#include <optional>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/ins_record.hpp>
#include <waymark/core/measurements.hpp>
#include <waymark/ego/ego_state.hpp>
#include <waymark/ego/options.hpp>

namespace waymark {
namespace detail::ego {
struct Innovation;
class MeasurementModel;
}  // namespace detail::ego

/// What became of a measurement.
enum class EgoUpdate : std::uint8_t {
  used,
  rejected,   ///< it lies outside the gate
  recovered,  ///< so had those before it; the filter widened its covariance and used it, so the pose may jump
  out_of_time,  ///< it is more than max_offset from the latest IMU sample
  not_started,
};

/// The outcome in words.
WAYMARK_API const char* to_string(EgoUpdate update);

/// An error-state Kalman filter for a vehicle's pose and velocity: the IMU predicts, and all else corrects.
///
/// Each `add_` function throws, and changes nothing, if a value is not finite, a sigma is not positive, or
/// the time is not after that of its last call. Different kinds of measurement may come in any order.
class EgoFilter {
 public:
  WAYMARK_API explicit EgoFilter(const EgoFilterOptions& options = {});

  /// Starts, or starts anew and forgets everything.
  WAYMARK_API void start(const EgoStart& known);

  /// Starts with an INS's attitude and velocity, and a fix at that time. The world is east, north, up.
  WAYMARK_API void start(const InsRecord& record, const GnssFix& fix);

  /// Moves the state on to the sample's time. Samples from before the start are ignored.
  WAYMARK_API void add_imu(const ImuSample& sample);

  /// The antenna's position. A z of NaN means that the fix has no height.
  WAYMARK_API EgoUpdate add_gnss(const GnssFix& fix);

  /// The antenna's velocity along the world's axes, as a receiver measures it.
  WAYMARK_API EgoUpdate add_world_velocity(double time, const Vector3& velocity, double sigma);

  /// The velocity of the vehicle's frame, along its own axes.
  WAYMARK_API EgoUpdate add_body_velocity(double time, const Vector3& velocity, double sigma);

  /// The forward speed of the vehicle's frame, which is taken not to slip.
  WAYMARK_API EgoUpdate add_wheel_speed(double time, double speed, double sigma);

  /// A fix of the Localizer, with the covariance of its x, y and yaw.
  WAYMARK_API EgoUpdate add_pose(double time, const Pose2& T_world_sensor, const Matrix3& covariance);

  /// An INS's acceleration and angular rate as an IMU sample, then its attitude and velocity_enu, which are
  /// never rejected. Its position needs projecting: give that to add_gnss.
  WAYMARK_API void add_ins(const InsRecord& record);

  /// Nothing before the start.
  WAYMARK_API std::optional<EgoState> state() const;

  /// Nothing before the start, or more than max_offset from the latest IMU sample.
  WAYMARK_API std::optional<EgoPose> pose_at(double time) const;

 private:
  static constexpr double kNever = std::numeric_limits<double>::lowest();
  static constexpr double kRecoveryTiltSigma = 0.03;    // rad that a recovery adds
  static constexpr double kRecoveryHeadingSigma = 0.2;  // rad

  /// The history of one kind of measurement.
  struct Source {
    const char* name;
    double last_time = kNever;
    double last_used = kNever;
    double rejected_since = 0.0;
    int rejections = 0;  ///< in a row
  };

  /// Standard deviations that are added to the state's.
  struct Inflation {
    double position = 0.0;
    double velocity = 0.0;
    double tilt = 0.0;
    double heading = 0.0;
  };

  WAYMARK_API bool can_extrapolate_to(double time) const;
  WAYMARK_API double last_fix() const;
  WAYMARK_API detail::ego::MeasurementModel model_at(double time) const;
  WAYMARK_API std::optional<EgoUpdate> check_time(Source& source, double time);
  WAYMARK_API EgoUpdate gated_update(Source& source, const detail::ego::Innovation& innovation,
                                     const Inflation& inflation, double confirmed_at);
  WAYMARK_API EgoUpdate update_velocity(Source& source, const detail::ego::Innovation& innovation);
  WAYMARK_API void forced_update(const detail::ego::Innovation& innovation, const Inflation& inflation);
  WAYMARK_API Inflation inflation_for_fix(double position_error, double heading_error) const;
  WAYMARK_API void inflate(const Inflation& inflation);

  EgoFilterOptions options_;
  bool started_ = false;
  EgoState state_;
  ImuSample imu_{kNever};  ///< the latest sample
  Source gnss_{"a GNSS fix"};
  Source poses_{"a pose"};
  Source world_velocities_{"a world velocity"};
  Source body_velocities_{"a body velocity"};
  Source wheel_speeds_{"a wheel speed"};
};

}  // namespace waymark

#if WAYMARK_DEFINES(ego)
#include <algorithm>
#include <cmath>

#include <waymark/ego/detail/checks.hpp>
#include <waymark/ego/detail/measurement_model.hpp>

namespace waymark {

const char* to_string(EgoUpdate update) {
  switch (update) {
    case EgoUpdate::used:
      return "used";
    case EgoUpdate::rejected:
      return "rejected";
    case EgoUpdate::recovered:
      return "recovered";
    case EgoUpdate::out_of_time:
      return "out of time";
    case EgoUpdate::not_started:
      return "not started";
  }
  return "unknown";
}

EgoFilter::EgoFilter(const EgoFilterOptions& options) : options_(detail::ego::checked(options)) {}

void EgoFilter::start(const EgoStart& known) {
  detail::ego::require_start(known);
  *this = EgoFilter(options_);
  started_ = true;
  state_.time = known.time;
  state_.T_world_imu = known.T_world_imu;
  state_.velocity = known.velocity;
  inflate({known.position_sigma, known.velocity_sigma, known.tilt_sigma, known.heading_sigma});
  Matrix<7, 1> sigmas;
  sigmas << Vector3::Constant(options_.accelerometer_bias_sigma), Vector3::Constant(options_.gyro_bias_sigma),
      options_.wheel_scale_sigma;
  state_.covariance.diagonal().tail<7>() = sigmas.cwiseAbs2();
  // Until the first sample, the vehicle is taken to keep its velocity.
  imu_.acceleration = options_.gravity * known.T_world_imu.linear().row(2).transpose();
}

void EgoFilter::start(const InsRecord& record, const GnssFix& fix) {
  constexpr double kAttitudeSigma = 0.005;  // rad, about each axis
  Pose3 pose = detail::ego::ins_attitude(record);
  const Vector3 antenna(fix.position.x(), fix.position.y(),
                        detail::is_nan(fix.position.z()) ? 0.0 : fix.position.z());
  pose.translation() = antenna - pose.linear() * options_.antenna;
  start({record.time, pose, record.velocity_enu, fix.sigma, detail::ego::ins_velocity_sigma(record),
         kAttitudeSigma, kAttitudeSigma});
}

void EgoFilter::add_imu(const ImuSample& sample) {
  detail::ego::require_imu_sample(sample);
  detail::ego::require_later("an IMU sample", sample.time, imu_.time);
  if (started_ && sample.time > state_.time) detail::ego::propagate(state_, imu_, sample, options_);
  imu_ = sample;
}

EgoUpdate EgoFilter::add_gnss(const GnssFix& fix) {
  const bool has_height = !detail::is_nan(fix.position.z());
  const Vector3 position(fix.position.x(), fix.position.y(), has_height ? fix.position.z() : 0.0);
  detail::ego::require_finite_vector(gnss_.name, position);
  detail::ego::require_sigma(gnss_.name, fix.sigma);
  if (const auto reason = check_time(gnss_, fix.time)) return *reason;
  detail::ego::Innovation innovation =
      model_at(fix.time)
          .position(options_.antenna)
          .against(position, fix.sigma * Vector3(1.0, 1.0, options_.height_sigma_ratio));
  if (!has_height) {
    innovation.value.z() = 0.0;
    innovation.jacobian.row(2).setZero();
    innovation.noise(2, 2) = 1.0;
  }
  return gated_update(gnss_, innovation, inflation_for_fix(innovation.value.norm(), 0.0), poses_.last_used);
}

EgoUpdate EgoFilter::add_world_velocity(double time, const Vector3& velocity, double sigma) {
  detail::ego::require_finite_vector(world_velocities_.name, velocity);
  detail::ego::require_sigma(world_velocities_.name, sigma);
  if (const auto reason = check_time(world_velocities_, time)) return *reason;
  const auto predicted = model_at(time).world_velocity(options_.antenna);
  return update_velocity(world_velocities_, predicted.against(velocity, Vector3::Constant(sigma)));
}

EgoUpdate EgoFilter::add_body_velocity(double time, const Vector3& velocity, double sigma) {
  detail::ego::require_finite_vector(body_velocities_.name, velocity);
  detail::ego::require_sigma(body_velocities_.name, sigma);
  if (const auto reason = check_time(body_velocities_, time)) return *reason;
  const auto predicted = model_at(time).body_velocity(options_.T_imu_vehicle);
  return update_velocity(body_velocities_, predicted.against(velocity, Vector3::Constant(sigma)));
}

EgoUpdate EgoFilter::add_wheel_speed(double time, double speed, double sigma) {
  const Vector3 velocity(speed, 0.0, 0.0);
  detail::ego::require_finite_vector(wheel_speeds_.name, velocity);
  detail::ego::require_sigma(wheel_speeds_.name, sigma);
  if (const auto reason = check_time(wheel_speeds_, time)) return *reason;
  auto predicted = model_at(time).body_velocity(options_.T_imu_vehicle);
  predicted.jacobian.row(0) *= state_.wheel_scale;
  predicted.jacobian(0, EgoState::kWheelScale) = predicted.value.x();
  predicted.value.x() *= state_.wheel_scale;
  return update_velocity(wheel_speeds_,
                         predicted.against(velocity, {sigma, options_.slip_sigma, options_.slip_sigma}));
}

EgoUpdate EgoFilter::add_pose(double time, const Pose2& T_world_sensor, const Matrix3& covariance) {
  const Vector3 pose(T_world_sensor.x, T_world_sensor.y, T_world_sensor.yaw);
  detail::ego::require_finite_vector(poses_.name, pose);
  detail::ego::require_covariance(poses_.name, covariance);
  if (const auto reason = check_time(poses_, time)) return *reason;
  detail::ego::Innovation innovation =
      model_at(time).planar_pose(options_.T_imu_sensor).against(pose, Vector3::Zero());
  innovation.value.z() = wrap_angle(innovation.value.z());
  innovation.noise += covariance;
  const Inflation inflation =
      inflation_for_fix(innovation.value.head<2>().norm(), std::abs(innovation.value.z()));
  return gated_update(poses_, innovation, inflation, kNever);
}

void EgoFilter::add_ins(const InsRecord& record) {
  // rad. An INS's attitude is far steadier than it is accurate, and steadiness is what scans need.
  constexpr double kInsAttitudeSigma = 2e-4;
  const Matrix3 attitude = detail::ego::ins_attitude(record).linear();
  const double sigma = detail::ego::ins_velocity_sigma(record);
  add_imu({record.time, record.acceleration, record.angular_rate});
  if (!started_ || record.time < state_.time) return;
  const Vector3 turn = rotation_log(attitude * state_.T_world_imu.linear().transpose());
  forced_update(model_at(record.time).rotation().against(turn, Vector3::Constant(kInsAttitudeSigma)),
                {0.0, 0.0, turn.norm(), turn.norm()});
  const detail::ego::Innovation velocity = model_at(record.time)
                                               .world_velocity(Vector3::Zero())
                                               .against(record.velocity_enu, Vector3::Constant(sigma));
  forced_update(velocity, {0.0, velocity.value.norm(), 0.0, 0.0});
}

std::optional<EgoState> EgoFilter::state() const {
  if (!started_) return std::nullopt;
  EgoState state = state_;
  if (last_fix() > kNever) state.since_fix = std::max(state.time - last_fix(), 0.0);
  return state;
}

std::optional<EgoPose> EgoFilter::pose_at(double time) const {
  if (!can_extrapolate_to(time)) return std::nullopt;
  const Pose3& T_imu_sensor = options_.T_imu_sensor;
  const detail::ego::MeasurementModel model = model_at(time);
  const auto position = model.position(T_imu_sensor.translation());
  const auto rotation = model.rotation();
  const Matrix3 mixed = detail::ego::covariance_of(state_, position.jacobian, rotation.jacobian);
  EgoPose pose;
  pose.T_world_sensor = model.T_world_imu() * T_imu_sensor;
  pose.twist = {model.body_velocity(T_imu_sensor).value,
                T_imu_sensor.linear().transpose() * model.angular_rate()};
  pose.covariance << detail::ego::covariance_of(state_, position.jacobian, position.jacobian) +
                         position.noise,
      mixed, mixed.transpose(),
      detail::ego::covariance_of(state_, rotation.jacobian, rotation.jacobian) + rotation.noise;
  return pose;
}

bool EgoFilter::can_extrapolate_to(double time) const {
  return started_ && detail::is_at_most(std::abs(time - state_.time), options_.max_offset);
}

double EgoFilter::last_fix() const { return std::max(gnss_.last_used, poses_.last_used); }

detail::ego::MeasurementModel EgoFilter::model_at(double time) const {
  return {state_, imu_, options_.gravity, time};
}

/// Checks and records a measurement's time. Returns the reason if the measurement cannot be used.
std::optional<EgoUpdate> EgoFilter::check_time(Source& source, double time) {
  detail::ego::require_later(source.name, time, source.last_time);
  source.last_time = time;
  if (can_extrapolate_to(time)) return std::nullopt;
  return started_ ? EgoUpdate::out_of_time : EgoUpdate::not_started;
}

/// Rejects a measurement outside the gate. A long run of rejections ends in a recovery, unless a better
/// source has confirmed the state meanwhile, as it last did at `confirmed_at`.
EgoUpdate EgoFilter::gated_update(Source& source, const detail::ego::Innovation& innovation,
                                  const Inflation& inflation, double confirmed_at) {
  constexpr int kMinRejections = 3;  // So that two outliers around an outage do not pass for a run.
  const double distance = detail::ego::squared_mahalanobis(state_, innovation);
  const bool inlier = detail::is_at_most(distance, options_.gate);
  if (!inlier) {
    if (source.rejections == 0) source.rejected_since = source.last_time;
    source.rejections = std::min(source.rejections + 1, kMinRejections);
    const double unconfirmed_for = source.last_time - std::max(source.rejected_since, confirmed_at);
    if (source.rejections < kMinRejections || unconfirmed_for < options_.recover_after ||
        !detail::is_finite(distance)) {
      ++state_.rejected;
      return EgoUpdate::rejected;
    }
    inflate(inflation);
    ++state_.recoveries;
  }
  detail::ego::correct(state_, innovation);
  source.rejections = 0;
  source.last_used = source.last_time;
  return inlier ? EgoUpdate::used : EgoUpdate::recovered;
}

EgoUpdate EgoFilter::update_velocity(Source& source, const detail::ego::Innovation& innovation) {
  const Inflation inflation{0.0, innovation.value.norm(), kRecoveryTiltSigma, kRecoveryHeadingSigma};
  return gated_update(source, innovation, inflation, last_fix());
}

/// Uses a measurement even if it is outside the gate.
void EgoFilter::forced_update(const detail::ego::Innovation& innovation, const Inflation& inflation) {
  if (detail::ego::squared_mahalanobis(state_, innovation) > options_.gate) inflate(inflation);
  detail::ego::correct(state_, innovation);
}

/// The cause of a position's error is unknown, so all that could have led to it is inflated.
EgoFilter::Inflation EgoFilter::inflation_for_fix(double position_error, double heading_error) const {
  constexpr double kMaxVelocityError = 30.0;  // m/s: a larger error is a jump, and no drift
  return {position_error, std::min(position_error / options_.recover_after, kMaxVelocityError),
          kRecoveryTiltSigma, std::max(kRecoveryHeadingSigma, heading_error)};
}

void EgoFilter::inflate(const Inflation& inflation) {
  Matrix<9, 1> sigmas;
  sigmas << Vector3::Constant(inflation.position), Vector3::Constant(inflation.velocity), inflation.tilt,
      inflation.tilt, inflation.heading;
  state_.covariance.diagonal().head<9>() += sigmas.cwiseAbs2();
}

}  // namespace waymark
#endif
