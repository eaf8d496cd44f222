#include <algorithm>

#include <waymark/ego/detail/checks.hpp>
#include <waymark/ego/detail/inertial.hpp>
#include <waymark/ego/ego_filter.hpp>

namespace waymark {
namespace {

using detail::EgoMoment;
using detail::EgoResidual;

constexpr double kNever = -std::numeric_limits<double>::infinity();
constexpr int kLeastRejections = 3;  // so that two outliers around an outage do not pass for a run

// An INS's attitude is far steadier than it is true, and steadiness is what scans need.
constexpr double kInsAttitudeSigma = 2e-4;       // rad
constexpr double kLeastInsVelocitySigma = 0.02;  // m/s

/// The history of one kind of measurement.
struct Channel {
  const char* name;
  double last_time = kNever;
  double last_used = kNever;
  double rejected_since = 0.0;
  int rejections = 0;  ///< in a row
};

/// Standard deviations to add to the state's when it proves wrong.
struct Doubt {
  double position = 0.0;
  double velocity = 0.0;
  double tilt = 0.0;
  double heading = 0.0;
};

void widen(EgoState& state, const Doubt& doubt) {
  Matrix<9, 1> sigmas;
  sigmas << Vector3::Constant(doubt.position), Vector3::Constant(doubt.velocity), doubt.tilt, doubt.tilt,
      doubt.heading;
  state.covariance.diagonal().head<9>() += sigmas.cwiseAbs2();
}

/// The cause of a miss is unknown, so all that could have led to it is doubted.
Doubt doubt_after(double position_miss, double velocity_miss, double heading_miss = 0.0) {
  constexpr double kTilt = 0.03;    // rad
  constexpr double kHeading = 0.2;  // rad
  return {position_miss, velocity_miss, kTilt, std::max(kHeading, heading_miss)};
}

Pose3 ins_attitude(const InsRecord& record) {
  detail::require_finite_vector("an INS record's attitude", {record.roll, record.pitch, record.yaw});
  detail::require_finite_vector("an INS record's velocity", record.velocity_enu);
  return make_pose(Vector3::Zero(), record.roll, record.pitch, record.yaw);
}

double ins_velocity_sigma(const InsRecord& record) {
  const double sigma = std::fmax(record.velocity_accuracy, kLeastInsVelocitySigma);
  detail::require_sigma("an INS record's velocity", sigma);
  return sigma;
}

}  // namespace

struct EgoFilter::State {
  explicit State(const EgoFilterOptions& given) : options(detail::checked_ego_options(given)) {}

  bool reaches(double time) const { return started && std::abs(time - belief.time) <= options.max_offset; }
  double last_fix() const { return std::max(gnss.last_used, poses.last_used); }
  EgoMoment moment(double time) const { return {belief, imu, options.gravity, time}; }

  /// Checks and notes a measurement's time. Gives the reason if it cannot be used.
  std::optional<EgoUpdate> turn_away(Channel& channel, double time) {
    detail::require_later(channel.name, time, channel.last_time);
    channel.last_time = time;
    if (reaches(time)) return std::nullopt;
    return started ? EgoUpdate::out_of_time : EgoUpdate::not_started;
  }

  /// A run of rejections ends in a recovery, unless a better source has agreed with the filter meanwhile:
  /// `vouched` is when it last did.
  EgoUpdate update(Channel& channel, const EgoResidual& residual, const Doubt& doubt, double vouched) {
    const double distance = detail::squared_mahalanobis(belief, residual);
    const bool fits = distance <= options.gate;
    if (!fits) {
      if (channel.rejections == 0) channel.rejected_since = channel.last_time;
      channel.rejections = std::min(channel.rejections + 1, kLeastRejections);
      const double alone_for = channel.last_time - std::max(channel.rejected_since, vouched);
      if (channel.rejections < kLeastRejections || alone_for < options.recover_after ||
          !std::isfinite(distance)) {
        ++belief.rejected;
        return EgoUpdate::rejected;
      }
      widen(belief, doubt);
      ++belief.recoveries;
    }
    detail::correct(belief, residual);
    channel.rejections = 0;
    channel.last_used = channel.last_time;
    return fits ? EgoUpdate::used : EgoUpdate::recovered;
  }

  EgoUpdate update_velocity(Channel& channel, const EgoResidual& residual) {
    return update(channel, residual, doubt_after(0.0, residual.value.norm()), last_fix());
  }

  /// Uses a measurement whatever the gate says.
  void obey(const EgoResidual& residual, const Doubt& doubt) {
    if (detail::squared_mahalanobis(belief, residual) > options.gate) widen(belief, doubt);
    detail::correct(belief, residual);
  }

  /// m/s: how wrong the velocity may be if the position is this wrong.
  double drift_for(double miss) const {
    constexpr double kMost = 30.0;  // A greater miss is a jump.
    return std::min(miss / options.recover_after, kMost);
  }

  EgoFilterOptions options;
  bool started = false;
  EgoState belief;
  ImuSample imu{kNever};
  Channel gnss{"a GNSS fix"};
  Channel poses{"a pose"};
  Channel world_velocities{"a world velocity"};
  Channel body_velocities{"a body velocity"};
  Channel wheel_speeds{"a wheel speed"};
};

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

EgoFilter::EgoFilter(const EgoFilterOptions& options) : state_(detail::Pimpl<State>::make(options)) {}

void EgoFilter::start(const EgoStart& known) {
  detail::require_start(known);
  State fresh(state_->options);
  const EgoFilterOptions& options = fresh.options;
  fresh.started = true;
  fresh.belief.time = known.time;
  fresh.belief.T_world_imu = known.T_world_imu;
  fresh.belief.velocity = known.velocity;
  widen(fresh.belief, {known.position_sigma, known.velocity_sigma, known.tilt_sigma, known.heading_sigma});
  Matrix<7, 1> sigmas;
  sigmas << Vector3::Constant(options.accelerometer_bias_sigma), Vector3::Constant(options.gyro_bias_sigma),
      options.wheel_scale_sigma;
  fresh.belief.covariance.diagonal().tail<7>() = sigmas.cwiseAbs2();
  // Until the first sample, the vehicle is taken to keep its velocity.
  fresh.imu.acceleration = options.gravity * known.T_world_imu.linear().row(2).transpose();
  *state_ = fresh;
}

void EgoFilter::start(const InsRecord& record, const GnssFix& fix) {
  constexpr double kAttitudeSigma = 0.005;  // rad
  Pose3 pose = ins_attitude(record);
  const Vector3 antenna(fix.position.x(), fix.position.y(),
                        std::isnan(fix.position.z()) ? 0.0 : fix.position.z());
  pose.translation() = antenna - pose.linear() * state_->options.antenna;
  start({record.time, pose, record.velocity_enu, fix.sigma, ins_velocity_sigma(record), kAttitudeSigma,
         kAttitudeSigma});
}

void EgoFilter::add_imu(const ImuSample& sample) {
  State& s = *state_;
  detail::require_imu_sample(sample);
  detail::require_later("an IMU sample", sample.time, s.imu.time);
  if (s.started && sample.time > s.belief.time) detail::propagate(s.belief, s.imu, sample, s.options);
  s.imu = sample;
}

EgoUpdate EgoFilter::add_gnss(const GnssFix& fix) {
  State& s = *state_;
  const bool has_height = !std::isnan(fix.position.z());
  const Vector3 position(fix.position.x(), fix.position.y(), has_height ? fix.position.z() : 0.0);
  detail::require_finite_vector(s.gnss.name, position);
  detail::require_sigma(s.gnss.name, fix.sigma);
  if (const auto reason = s.turn_away(s.gnss, fix.time)) return *reason;
  EgoResidual residual = s.moment(fix.time)
                             .position(s.options.antenna)
                             .against(position, fix.sigma * Vector3(1.0, 1.0, s.options.height_sigma_ratio));
  if (!has_height) {
    residual.value.z() = 0.0;
    residual.jacobian.row(2).setZero();
    residual.noise(2, 2) = 1.0;
  }
  const double miss = residual.value.norm();
  return s.update(s.gnss, residual, doubt_after(miss, s.drift_for(miss)), s.poses.last_used);
}

EgoUpdate EgoFilter::add_world_velocity(double time, const Vector3& velocity, double sigma) {
  State& s = *state_;
  detail::require_finite_vector(s.world_velocities.name, velocity);
  detail::require_sigma(s.world_velocities.name, sigma);
  if (const auto reason = s.turn_away(s.world_velocities, time)) return *reason;
  const auto predicted = s.moment(time).world_velocity(s.options.antenna);
  return s.update_velocity(s.world_velocities, predicted.against(velocity, Vector3::Constant(sigma)));
}

EgoUpdate EgoFilter::add_body_velocity(double time, const Vector3& velocity, double sigma) {
  State& s = *state_;
  detail::require_finite_vector(s.body_velocities.name, velocity);
  detail::require_sigma(s.body_velocities.name, sigma);
  if (const auto reason = s.turn_away(s.body_velocities, time)) return *reason;
  const auto predicted = s.moment(time).body_velocity(s.options.T_imu_vehicle);
  return s.update_velocity(s.body_velocities, predicted.against(velocity, Vector3::Constant(sigma)));
}

EgoUpdate EgoFilter::add_wheel_speed(double time, double speed, double sigma) {
  State& s = *state_;
  const Vector3 velocity(speed, 0.0, 0.0);
  detail::require_finite_vector(s.wheel_speeds.name, velocity);
  detail::require_sigma(s.wheel_speeds.name, sigma);
  if (const auto reason = s.turn_away(s.wheel_speeds, time)) return *reason;
  auto predicted = s.moment(time).body_velocity(s.options.T_imu_vehicle);
  predicted.jacobian.row(0) *= s.belief.wheel_scale;
  predicted.jacobian(0, EgoState::kWheelScale) = predicted.value.x();
  predicted.value.x() *= s.belief.wheel_scale;
  return s.update_velocity(s.wheel_speeds,
                           predicted.against(velocity, {sigma, s.options.slip_sigma, s.options.slip_sigma}));
}

EgoUpdate EgoFilter::add_pose(double time, const Pose2& T_world_sensor, const Matrix3& covariance) {
  State& s = *state_;
  const Vector3 pose(T_world_sensor.x, T_world_sensor.y, T_world_sensor.yaw);
  detail::require_finite_vector(s.poses.name, pose);
  detail::require_covariance(s.poses.name, covariance);
  if (const auto reason = s.turn_away(s.poses, time)) return *reason;
  EgoResidual residual = s.moment(time).planar_pose(s.options.T_imu_sensor).against(pose, Vector3::Zero());
  residual.value.z() = wrap_angle(residual.value.z());
  residual.noise += covariance;
  const double miss = residual.value.head<2>().norm();
  return s.update(s.poses, residual, doubt_after(miss, s.drift_for(miss), std::abs(residual.value.z())),
                  kNever);
}

void EgoFilter::add_ins(const InsRecord& record) {
  State& s = *state_;
  const Matrix3 attitude = ins_attitude(record).linear();
  const double sigma = ins_velocity_sigma(record);
  add_imu({record.time, record.acceleration, record.angular_rate});
  if (!s.started || record.time < s.belief.time) return;
  const Vector3 turn = rotation_log(attitude * s.belief.T_world_imu.linear().transpose());
  s.obey(s.moment(record.time).rotation().against(turn, Vector3::Constant(kInsAttitudeSigma)),
         {0.0, 0.0, turn.norm(), turn.norm()});
  const EgoResidual velocity = s.moment(record.time)
                                   .world_velocity(Vector3::Zero())
                                   .against(record.velocity_enu, Vector3::Constant(sigma));
  s.obey(velocity, {0.0, velocity.value.norm(), 0.0, 0.0});
}

std::optional<EgoState> EgoFilter::state() const {
  if (!state_->started) return std::nullopt;
  EgoState state = state_->belief;
  state.since_fix = std::max(state.time - state_->last_fix(), 0.0);
  return state;
}

std::optional<EgoPose> EgoFilter::pose_at(double time) const {
  const State& s = *state_;
  if (!s.reaches(time)) return std::nullopt;
  const Pose3& T_imu_sensor = s.options.T_imu_sensor;
  const EgoMoment moment = s.moment(time);
  const auto position = moment.position(T_imu_sensor.translation());
  const auto rotation = moment.rotation();
  const Matrix3 mixed = detail::covariance_of(s.belief, position.jacobian, rotation.jacobian);
  EgoPose pose;
  pose.T_world_sensor = moment.T_world_imu() * T_imu_sensor;
  pose.twist = {moment.body_velocity(T_imu_sensor).value,
                T_imu_sensor.linear().transpose() * moment.angular_rate()};
  pose.covariance << detail::covariance_of(s.belief, position.jacobian, position.jacobian) + position.noise,
      mixed, mixed.transpose(),
      detail::covariance_of(s.belief, rotation.jacobian, rotation.jacobian) + rotation.noise;
  return pose;
}

}  // namespace waymark
