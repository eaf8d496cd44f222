#pragma once

#include <utility>

#include <waymark/localization/detail/link_weigher.hpp>
#include <waymark/localization/detail/motion_sensors.hpp>
#include <waymark/localization/detail/pose_chain.hpp>

namespace waymark::detail {

/// A sliding window over the sensor's poses in six degrees of freedom. It joins LiDAR steps, wheels, an IMU,
/// map poses, GNSS and the user's factors, each of which is optional.
///
/// For each scan: `advance`, then any `anchor` and `add_pose`, then `solve`. Where sources disagree, a map
/// pose overrules all motion, and a LiDAR step overrules IMU and wheels. Covariances are of a shift of the
/// sensor, and then a rotation vector about it, both along the map's axes.
class PoseWindow {
 public:
  WAYMARK_API explicit PoseWindow(const PoseWindowOptions& options = {});

  /// Each buffers a measurement, or returns false if it is absurd or out of order.
  WAYMARK_API bool add_odometry(const OdometrySample& sample);
  WAYMARK_API bool add_imu(const ImuSample& sample);

  /// These two are in the map's coordinates, and count from the next `solve` near their time, if the window
  /// is anchored then. A z of NaN means that the fix has no height.
  WAYMARK_API bool add_gnss(const GnssFix& fix);
  WAYMARK_API bool add_factor(double time, PoseResiduals factor);

  /// T_from_to by IMU or wheels, and by the latest velocity for what they do not give. `to` may be the
  /// earlier. Nothing if neither covers the time, or if the LiDAR has proved them wrong.
  WAYMARK_API std::optional<Pose3> motion(double from, double to) const;

  /// Which way is up in the sensor's frame, by the accelerometer.
  WAYMARK_API std::optional<Vector3> gravity_up(double time) const;

  /// Adds a scan's node and predicts it. `up` is roughly up in the sensor's frame, or zero if unknown.
  /// Until it is anchored, the window runs in a level frame of its own. Throws unless the time rises.
  WAYMARK_API void advance(double time, const std::optional<LidarStep>& step, const Vector3& up);

  /// Puts the newest node there, with a wide prior. Velocity and calibration are kept.
  WAYMARK_API void anchor(const Pose3& T_map_sensor);

  /// Forgets the place. The pose runs on from where it is.
  WAYMARK_API void release();

  /// Forgets everything.
  WAYMARK_API void reset();

  /// A measurement of the newest node, which anchors it if need be. The information may be singular.
  WAYMARK_API void add_pose(const Pose3& T_map_sensor, const Matrix6& information);

  WAYMARK_API void solve();

  bool started() const { return !chain_.nodes().empty(); }
  bool anchored() const { return anchored_; }

  /// Of the newest node; after `advance`, as predicted.
  double time() const { return started() ? chain_.newest().time : 0.0; }
  WAYMARK_API Pose3 pose() const;
  WAYMARK_API Matrix6 covariance() const;
  WAYMARK_API Twist twist() const;

  /// The pose and its covariance within kMaxExtrapolation of the newest node.
  WAYMARK_API std::optional<std::pair<Pose3, Matrix6>> pose_at(double time) const;
  static constexpr double kMaxExtrapolation = 10.0;  ///< s

  double wheel_scale() const { return chain_.shared().wheel_scale; }     ///< the true speed over the reading
  double wheel_gyro_bias() const { return chain_.shared().wheel_bias; }  ///< rad/s
  WAYMARK_API ImuPreintegration::Bias imu_bias() const;                  ///< in the IMU's frame
  WAYMARK_API std::optional<Pose3> T_vehicle_sensor() const;             ///< once it is known

  /// The wheels' speed over the LiDAR's, also where that is too far from 1 to be taken for a scale.
  std::optional<double> wheel_speed_ratio() const { return learner_.speed_ratio(); }
  const WindowRejections& rejections() const { return rejections_; }

 private:
  struct Reckoning {
    Pose3 T_from_to;
    Vector6 variances;  ///< that the sources add; the velocity's error comes on top where none replaces it
    bool turn_measured;
    bool shift_measured;
  };

  WAYMARK_API Reckoning reckon(double from, double to) const;
  WAYMARK_API void measure_link(smoother::Node& node, const std::optional<LidarStep>& step);
  WAYMARK_API bool hold(smoother::Observation observation);
  WAYMARK_API void admit(smoother::Observation observation);

  smoother::PoseChain chain_;
  smoother::MotionSensors sensors_;
  smoother::MountingLearner learner_;
  smoother::LinkWeigher weigher_;
  std::vector<smoother::Observation> pending_;
  WindowRejections rejections_;
  std::optional<double> last_fix_time_;
  double inertial_time_ = 0.0;  ///< s for which the accelerometer has been in the window
  bool mounted_ = false;
  bool anchored_ = false;
  bool solved_ = true;
};

}  // namespace waymark::detail

#if WAYMARK_DEFINES(localization)
namespace waymark::detail {

PoseWindow::PoseWindow(const PoseWindowOptions& options)
    : chain_(smoother::checked(options)), sensors_(options), mounted_(options.T_vehicle_sensor.has_value()) {
  if (options.T_vehicle_sensor) chain_.set_mounting(smoother::rigid(*options.T_vehicle_sensor).inverse());
}

bool PoseWindow::add_odometry(const OdometrySample& sample) { return sensors_.add(sample); }

bool PoseWindow::add_imu(const ImuSample& sample) { return sensors_.add(sample); }

bool PoseWindow::add_gnss(const GnssFix& fix) {
  constexpr double kHeightSigmaRatio = 2.0;
  constexpr double kAbsurdDistance = 1e9;  // m
  const bool has_height = !is_nan(fix.position.z());
  const Vector3 position(fix.position.x(), fix.position.y(), has_height ? fix.position.z() : 0.0);
  if (!is_less(position.norm(), kAbsurdDistance) || !is_between(fix.sigma, 1e-6, kAbsurdDistance))
    return false;
  const std::optional<double> last = std::exchange(last_fix_time_, fix.time);
  if (last && is_at_most(fix.time, *last)) return false;

  // The height is tested alone, since its datum may not be the map's.
  smoother::Observation level;
  level.time = fix.time;
  level.T_sensor_frame.translation() = chain_.options().antenna;
  level.T_map_frame.translation() = position;
  smoother::Observation height = level;
  level.root(0, 0) = level.root(1, 1) = 1.0 / fix.sigma;
  height.root(2, 2) = 1.0 / (kHeightSigmaRatio * fix.sigma);
  return hold(std::move(level)) && (!has_height || hold(std::move(height)));
}

bool PoseWindow::add_factor(double time, PoseResiduals factor) {
  return factor && hold({time, Pose3::Identity(), Pose3::Identity(), Matrix6::Identity(), std::move(factor)});
}

bool PoseWindow::hold(smoother::Observation observation) {
  constexpr std::ptrdiff_t kMaxPending = 16384;
  if (!is_finite(observation.time)) return false;
  if (pending_.size() == kMaxPending) pending_.erase(pending_.begin(), pending_.begin() + kMaxPending / 4);
  pending_.push_back(std::move(observation));
  return true;
}

PoseWindow::Reckoning PoseWindow::reckon(double from, double to) const {
  const PoseWindowOptions& options = chain_.options();
  const smoother::SharedState& shared = chain_.shared();
  const smoother::NodeState state = started() ? chain_.newest().state : smoother::NodeState();
  const double dt = to - from;
  const auto imu = weigher_.trusts(smoother::kGyro) ? sensors_.imu(from, to, shared) : std::nullopt;
  const auto wheels =
      mounted_ && weigher_.trusts(smoother::kWheelSlip) ? sensors_.wheels(from, to, shared) : std::nullopt;
  const Matrix3 axes = shared.T_sensor_vehicle.linear();

  Twist twist = state.twist;
  double turn_variance = weigher_.scale(smoother::kSteadyTurn) *
                         smoother::drift_variance(options.angular_acceleration_noise, dt);
  double shift_variance =
      weigher_.scale(smoother::kSteadySpeed) * smoother::drift_variance(options.acceleration_noise, dt);
  const bool wheels_turn =
      wheels && weigher_.trusts(smoother::kWheelTurn) && weigher_.trusts(smoother::kWheelRocking);
  const bool wheels_shift = wheels && weigher_.trusts(smoother::kWheelSpeed);
  Vector3 turn = twist.angular * dt;
  if (imu) {
    turn = rotation_log(imu->delta().rotation);
    turn_variance = weigher_.scale(smoother::kGyro) * imu->covariance()(0, 0);
  } else if (wheels_turn) {
    turn = wheels->turn * axes.col(2);
    turn_variance = weigher_.scale(smoother::kWheelTurn) * wheels->turn_variance +
                    weigher_.scale(smoother::kWheelRocking) * wheels->rocking_variance;
  }

  // `pose` holds the travel of the point at `lever`, until the last lines.
  Pose3 pose = integrate({twist.linear * dt, turn}, 1.0);
  Vector3 lever = options.T_sensor_imu.translation();
  if (wheels_shift) {
    lever = shared.T_sensor_vehicle.translation();
    pose.translation() = rotation_exp(0.5 * turn) * Vector3(shared.wheel_scale * (axes * wheels->chord));
    shift_variance =
        weigher_.scale(smoother::kWheelSpeed) * (wheels->distance_variance + wheels->slip_variance);
  } else if (imu && inertial_time_ > 0.0 && weigher_.trusts(smoother::kAccelerometer)) {
    if (const auto lead = sensors_.imu(time(), from, shared)) {
      const Matrix3 back = lead->delta().rotation.transpose();
      const Vector3 gravity =
          state.pose.linear().transpose() * Vector3(-smoother::kGravity * shared.R_map_level.col(2));
      const Vector3 velocity = twist.linear + lead->duration() * gravity + lead->delta().velocity;
      pose.translation() = back * Vector3(dt * (velocity + 0.5 * dt * gravity)) + imu->delta().position;
      constexpr double kForceError = 0.1;  // m/s^2 that bias and tilt leave
      shift_variance = weigher_.scale(smoother::kAccelerometer) * imu->covariance()(3, 3) +
                       smoother::square(0.5 * kForceError * dt * dt);
    }
  }
  pose.translation() += lever - pose.linear() * lever;
  return {pose, smoother::stacked(shift_variance, turn_variance), imu || wheels_turn, wheels_shift};
}

std::optional<Pose3> PoseWindow::motion(double from, double to) const {
  const Reckoning reckoning = reckon(from, to);
  if (!reckoning.turn_measured && !reckoning.shift_measured) return std::nullopt;
  return reckoning.T_from_to;
}

std::optional<Vector3> PoseWindow::gravity_up(double time) const {
  constexpr double kSettlingTime = 0.5;  // s after which the window tells gravity from acceleration
  if (!weigher_.trusts(smoother::kAccelerometer)) return std::nullopt;
  const smoother::SharedState& shared = chain_.shared();
  if (inertial_time_ > kSettlingTime) {
    if (const auto imu = sensors_.imu(this->time(), time, shared)) {
      const Matrix3 attitude = pose().linear() * imu->delta().rotation;
      return attitude.transpose() * Vector3(shared.R_map_level.col(2));
    }
  }
  for (const double span : {-1.0, 1.0, -0.3, 0.3, -0.05, 0.05}) {  // s; the longer, the less acceleration
    if (const auto imu = sensors_.imu(time, time + span, shared)) return smoother::force_direction(*imu);
  }
  return std::nullopt;
}

void PoseWindow::advance(double time, const std::optional<LidarStep>& step, const Vector3& up) {
  constexpr double kLongestLink = 60.0;  // s; after a longer pause, just as little is known
  if (!is_finite(time) || (started() && time <= this->time()))
    throw Error("PoseWindow: times must be finite and rise, but a scan's is " + to_text(time));
  smoother::Node node;
  node.time = time;
  if (all_finite(up)) node.up = up.normalized();
  if (!started()) {
    if (!node.up.isZero())
      node.state.pose.linear() = rotation_exp(smoother::turn_between(node.up, Vector3::UnitZ()));
    chain_.start(node);
    return;
  }
  if (!solved_) solve();

  node.link.duration = std::min(time - this->time(), kLongestLink);
  measure_link(node, step);
  const Pose3 guess = node.link.step ? *node.link.step : reckon(time - node.link.duration, time).T_from_to;
  node.state.pose = smoother::rigid(pose() * guess);
  node.state.twist = twist_between(Pose3::Identity(), guess, node.link.duration);
  weigher_.weigh(chain_, node, rejections_);
  if (node.link.weights[smoother::kAccelerometer] > 0.0) inertial_time_ += node.link.duration;
  chain_.append(node);
  sensors_.forget_before(time - kMaxExtrapolation);
  solved_ = false;
}

/// Fills the node's link with what each source has measured, and starts the calibration that it needs.
void PoseWindow::measure_link(smoother::Node& node, const std::optional<LidarStep>& step) {
  constexpr double kAbsurdStep = 1e5;  // m
  smoother::Link& link = node.link;
  const bool unbroken = link.duration == node.time - time();
  const auto wheels = unbroken ? sensors_.wheels(time(), node.time, chain_.shared()) : std::nullopt;
  if (step && is_less(step->T_previous_sensor.matrix().norm(), kAbsurdStep) && all_finite(step->covariance) &&
      step->covariance.diagonal().minCoeff() > 0.0) {
    link.step = smoother::rigid(step->T_previous_sensor);
    link.step_whitening = smoother::whitening_of(step->covariance);
    if (wheels) learner_.add(*step, *wheels, node.up);
  }
  if (const auto mounting = mounted_ ? std::nullopt : learner_.mounting()) {
    chain_.set_mounting(*mounting);
    mounted_ = true;
  }
  if (mounted_) link.wheels = wheels;

  if (unbroken) link.imu = sensors_.imu(time(), node.time, chain_.shared());
  if (const auto up =
          link.imu && inertial_time_ == 0.0 ? smoother::force_direction(*link.imu) : std::nullopt) {
    const Vector3 turn = smoother::turn_between(chain_.shared().R_map_level.col(2), pose().linear() * *up);
    chain_.set_level(rotation_exp(turn) * chain_.shared().R_map_level);
  }
}

void PoseWindow::anchor(const Pose3& T_map_sensor) {
  constexpr double kWideShift = 10.0;  // m
  constexpr double kWideTurn = 0.5;    // rad
  if (!started() || !all_finite(T_map_sensor.matrix())) return;
  chain_.place(smoother::rigid(T_map_sensor), smoother::stacked(kWideShift, kWideTurn));
  chain_.forget_map_up();
  anchored_ = true;
  solved_ = false;
}

void PoseWindow::release() {
  constexpr double kTight = 1e-3;  // m and rad: the new frame is this pose's by definition
  if (std::exchange(anchored_, false)) chain_.place(pose(), Vector6::Constant(kTight));
}

void PoseWindow::reset() { *this = PoseWindow(chain_.options()); }

void PoseWindow::add_pose(const Pose3& T_map_sensor, const Matrix6& information) {
  if (!started() || !all_finite(T_map_sensor.matrix()) || !all_finite(information)) return;
  if (!anchored_) anchor(T_map_sensor);
  smoother::Observation observation{time(), Pose3::Identity(), T_map_sensor,
                                    smoother::information_root(information).transpose()};
  if (chain_.give_way_to(observation)) ++rejections_.predictions;
  chain_.observe(std::move(observation));
  solved_ = false;
}

/// Hangs a fix or a factor on the first node after it, weighed by how far it lies from the pose.
void PoseWindow::admit(smoother::Observation observation) {
  constexpr double kMaxAge = 1.0;  // s before the oldest node
  const std::vector<smoother::Node>& nodes = chain_.nodes();
  if (observation.time < nodes.front().time - kMaxAge) return;
  auto node = nodes.begin();
  while (node + 1 != nodes.end() && node->time < observation.time) ++node;
  const double offset = observation.time - node->time;
  Pose3 T_node_then = reckon(node->time, observation.time).T_from_to;
  if (offset < 0.0 && node != nodes.begin()) {
    const Pose3 back = node->state.pose.inverse() * (node - 1)->state.pose;
    T_node_then = interpolate(Pose3::Identity(), back, offset / ((node - 1)->time - node->time));
  }
  observation.time = node->time;
  observation.T_sensor_frame = T_node_then * observation.T_sensor_frame;

  const smoother::NodeResiduals residuals = smoother::observation_residuals(observation, node->state.pose);
  const smoother::Innovation innovation{residuals.values,
                                        smoother::sandwich(residuals.jacobian, chain_.covariance()), 3};
  const double scale = innovation.robust_scale(1.0);
  if (scale > 1.0 && observation.root(0, 0) > 0.0)
    ++(observation.factor ? rejections_.factors : rejections_.gnss);
  observation.root /= std::sqrt(scale);
  chain_.observe(std::move(observation));
}

void PoseWindow::solve() {
  constexpr double kMaxLead = 0.1;  // s after the newest node; what is later waits for the next
  if (!started()) return;
  const auto is_due = [&](const smoother::Observation& held) { return held.time <= time() + kMaxLead; };
  if (anchored_ && std::any_of(pending_.begin(), pending_.end(), is_due)) {
    if (!solved_) chain_.solve();  // They are tested against the map's pose, if there is one.
    for (const smoother::Observation& held : pending_) {
      if (is_due(held)) admit(held);
    }
    solved_ = false;
  }
  pending_.erase(std::remove_if(pending_.begin(), pending_.end(), is_due), pending_.end());
  if (!std::exchange(solved_, true)) chain_.solve();
}

Pose3 PoseWindow::pose() const { return started() ? chain_.newest().state.pose : Pose3::Identity(); }

Matrix6 PoseWindow::covariance() const { return chain_.covariance(); }

Twist PoseWindow::twist() const {
  constexpr double kSpan = 0.02;  // s over which the gyro is averaged
  if (!started()) return {};
  Twist twist = chain_.newest().state.twist;
  const auto imu = sensors_.imu(time() - 0.5 * kSpan, time() + 0.5 * kSpan, chain_.shared());
  if (imu && weigher_.trusts(smoother::kGyro)) twist.angular = rotation_log(imu->delta().rotation) / kSpan;
  twist.linear -= twist.angular.cross(Vector3(chain_.options().T_sensor_imu.translation()));
  return twist;
}

std::optional<std::pair<Pose3, Matrix6>> PoseWindow::pose_at(double time) const {
  const double dt = time - this->time();
  if (!started() || !is_at_most(std::abs(dt), kMaxExtrapolation)) return std::nullopt;
  const Reckoning reckoning = reckon(this->time(), time);
  const Pose3 then = pose() * reckoning.T_from_to;
  const Vector3 offset = then.translation() - pose().translation();

  Matrix6 by_twist = Matrix6::Zero();
  if (!reckoning.shift_measured) by_twist.topLeftCorner<3, 3>() = dt * pose().linear();
  if (!reckoning.turn_measured) by_twist.bottomRightCorner<3, 3>() = dt * pose().linear();
  Matrix6 added = smoother::sandwich(by_twist, chain_.twist_covariance());
  added.diagonal() += reckoning.variances;
  return std::pair<Pose3, Matrix6>(then, smoother::sandwich(smoother::lever_matrix(offset), covariance()) +
                                             smoother::sandwich(smoother::lever_matrix(0.5 * offset), added));
}

ImuPreintegration::Bias PoseWindow::imu_bias() const {
  const Matrix3 to_imu = chain_.options().T_sensor_imu.linear().transpose();
  return {to_imu * chain_.shared().imu_bias.gyro, to_imu * chain_.shared().imu_bias.accelerometer};
}

std::optional<Pose3> PoseWindow::T_vehicle_sensor() const {
  if (!mounted_) return std::nullopt;
  return chain_.shared().T_sensor_vehicle.inverse();
}

}  // namespace waymark::detail
#endif
