#pragma once

#include <waymark/localization/detail/cholesky.hpp>
#include <waymark/localization/detail/pose_window_types.hpp>

// The residuals of the window's factors, and their derivatives. Those of a rotation's residual leave out the
// Jacobian of the logarithm, which is the identity where the residual is small.
namespace waymark::detail::smoother {

inline double square(double value) { return value * value; }

inline Matrix3 cross_matrix(const Vector3& v) {
  Matrix3 matrix;
  matrix << 0.0, -v.z(), v.y(), v.z(), 0.0, -v.x(), -v.y(), v.x(), 0.0;
  return matrix;
}

inline Vector6 stacked(const Vector3& first, const Vector3& second) {
  Vector6 both;
  both << first, second;
  return both;
}

inline Vector6 stacked(double first, double second) {
  return stacked(Vector3::Constant(first), Vector3::Constant(second));
}

/// The shift and the rotation vector that take b to a.
inline Vector6 pose_difference(const Pose3& a, const Pose3& b) {
  return stacked(a.translation() - b.translation(), rotation_log(a.linear() * b.linear().transpose()));
}

/// Takes the error of a pose to that of a frame that is fixed to it, at `offset` along the map's axes.
inline Matrix6 lever_matrix(const Vector3& offset) {
  Matrix6 matrix = Matrix6::Identity();
  matrix.topRightCorner<3, 3>() = -cross_matrix(offset);
  return matrix;
}

/// The smallest rotation that takes one unit vector to another, as a rotation vector.
inline Vector3 turn_between(const Vector3& from, const Vector3& to) {
  const Vector3 axis = from.cross(to);
  const double angle = std::atan2(axis.norm(), from.dot(to));
  return angle * (axis.norm() > 1e-9 ? axis.normalized() : from.unitOrthogonal());
}

/// The variance of the integral of a random walk.
inline double drift_variance(double density, double duration) {
  return square(density * duration) * std::abs(duration) / 3.0;
}

/// Whitened residuals of one pose.
struct NodeResiduals {
  Vector6 values = Vector6::Zero();
  Matrix6 jacobian = Matrix6::Zero();

  Matrix6 information() const { return jacobian.transpose().lazyProduct(jacobian); }
};

inline NodeResiduals observation_residuals(const Observation& observation, const Pose3& T_map_sensor) {
  const Pose3 frame = T_map_sensor * observation.T_sensor_frame;
  Vector6 error;
  Matrix6 jacobian = lever_matrix(frame.translation() - T_map_sensor.translation());
  if (observation.factor) {
    constexpr double kDelta = 1e-4;  // m and rad, for central differences at UTM coordinates
    const Pose2 at = to_pose2(frame);
    const auto slope = [&](double x, double y, double yaw) -> Vector6 {
      return (observation.factor({at.x + x, at.y + y, at.yaw + yaw}) -
              observation.factor({at.x - x, at.y - y, at.yaw - yaw})) /
             (2.0 * kDelta);
    };
    Matrix6 by_frame = Matrix6::Zero();
    by_frame.col(0) = slope(kDelta, 0.0, 0.0);
    by_frame.col(1) = slope(0.0, kDelta, 0.0);
    by_frame.col(5) = slope(0.0, 0.0, kDelta);
    jacobian = by_frame.lazyProduct(jacobian).eval();
    error = observation.factor(at);
  } else {
    error = pose_difference(frame, observation.T_map_frame);
  }
  if (!all_finite(error) || !all_finite(jacobian)) return {};
  return {observation.root.lazyProduct(error), observation.root.lazyProduct(jacobian)};
}

/// Holds a node's rough up to `map_up`, under Cauchy's loss. It matters only where no map gives the tilt.
inline NodeResiduals up_residuals(const Node& node, const Vector3& map_up) {
  constexpr double kSigma = 0.05;      // rad: the slope of a road
  constexpr double kLossScale = 0.15;  // rad
  NodeResiduals out;
  if (node.up.isZero()) return out;
  const Vector3 error = turn_between(map_up, node.state.pose.linear() * node.up);
  const double root = 1.0 / (kSigma * std::sqrt(1.0 + error.squaredNorm() / square(kLossScale)));
  out.values.tail<3>() = root * error;
  out.jacobian.bottomRightCorner<3, 3>() = root * (Matrix3::Identity() - map_up * map_up.transpose());
  return out;
}

/// Up to six whitened residuals of a link.
struct LinkResiduals {
  Matrix<kLinkSize + 1, 6> rows =
      Matrix<kLinkSize + 1, 6>::Zero();  ///< each a derivative, and then the value
  int count = 0;
  double variance = 0.0;  ///< of the first, before whitening

  void set(int row, const Vector3& values) { rows.block<1, 3>(kLinkSize, row) = values.transpose(); }
  void add(int row, int unknown, const Matrix3& jacobian) {
    rows.block<3, 3>(unknown, row) += jacobian.transpose();
  }

  /// `root` is lower triangular.
  void whiten(const Matrix6& root) {
    variance = 1.0 / square(root(0, 0));
    for (int i = count - 1; i >= 0; --i) {
      rows.col(i) *= root(i, i);
      for (int k = 0; k < i; ++k) {
        if (root(i, k) != 0.0) add_scaled(&rows(0, i), &rows(0, k), root(i, k), kLinkSize + 1);
      }
    }
  }
  void whiten_each(const Vector6& variances) { whiten(variances.cwiseSqrt().cwiseInverse().asDiagonal()); }

  /// Keeps only these residuals.
  void select(int first, int number) {
    for (int i = 0; i < number; ++i) rows.col(i) = rows.col(first + i);
    count = number;
  }

  void add_to(LinkMatrix& equations, double weight) const {
    for (int i = 0; i < count; ++i) {
      const double* row = &rows(0, i);
      for (int k = 0; k < kLinkSize; ++k) {
        if (row[k] != 0.0) add_scaled(&equations(k, k), row + k, weight * row[k], kLinkSize + 1 - k);
      }
    }
  }

  /// Against the solution of normal equations of which this is the Cholesky factor.
  Innovation against(const LinkMatrix& factor) const {
    Innovation out;
    out.count = count;
    Matrix<kLinkSize + 1, 6> solved = rows;
    for (int i = 0; i < count; ++i) {
      substitute_forwards(factor, kLinkSize, &solved(0, i));
      out.residual[i] = solved(kLinkSize, i);
      solved(kLinkSize, i) = 0.0;
      for (int k = 0; k <= i; ++k)
        out.covariance(i, k) = out.covariance(k, i) = solved.col(i).dot(solved.col(k));
    }
    return out;
  }
};

/// The factors between two nodes. Each is a function of their relative pose, whose error is taken along the
/// older node's axes.
class LinkFactors {
 public:
  LinkFactors(const NodeState& older, const Node& newer, const SharedState& shared,
              const PoseWindowOptions& options)
      : older_(older.twist),
        newer_(newer.state.twist),
        link_(newer.link),
        shared_(shared),
        options_(options),
        from_map_(older.pose.linear().transpose()),
        rotation_(from_map_ * newer.state.pose.linear()),
        shift_(from_map_ * (newer.state.pose.translation() - older.pose.translation())),
        turn_(rotation_log(rotation_)),
        to_halfway_(rotation_exp(-0.5 * turn_)) {}

  LinkResiduals lidar() const {
    LinkResiduals out;
    if (!link_.step) return out;
    out.count = 6;
    out.set(0, shift_ - link_.step->translation());
    by_shift(out, 0, Matrix3::Identity());
    rotation_residuals(out, 3, link_.step->linear());
    out.whiten(link_.step_whitening);
    return out;
  }

  /// No residuals if the link lacks that source.
  LinkResiduals of(std::size_t source) const {
    if (source == kSteadyTurn) return steady_turn();
    if (source == kSteadySpeed) return steady_speed();
    if (source == kGyro) return link_.imu ? gyro(*link_.imu) : LinkResiduals();
    if (source == kAccelerometer) return link_.imu ? accelerometer(*link_.imu) : LinkResiduals();
    if (!link_.wheels) return {};
    const bool turns = source == kWheelTurn || source == kWheelRocking;
    return turns ? wheel_turn(*link_.wheels, source) : wheel_shift(*link_.wheels, source);
  }

 private:
  // These keep the equations well conditioned when scans are very close in time.
  static constexpr double kLeastShiftSigma = 1e-3;  // m
  static constexpr double kLeastTurnSigma = 5e-5;   // rad

  // Slower motion is mostly noise, which would shrink the lever arm and the scale if they were fitted to it.
  static constexpr double kLeastSpeed = 0.1;  // m/s
  static constexpr double kLeastRate = 0.02;  // rad/s
  bool is_turning() const { return turn_.norm() > kLeastRate * link_.duration; }

  /// Each adds a derivative by the relative pose to those by the two nodes.
  void by_shift(LinkResiduals& out, int row, const Matrix3& jacobian) const {
    const Matrix3 by_position = jacobian * from_map_;
    const Matrix3 swing = jacobian * cross_matrix(shift_);
    out.add(row, kNewer + kPosition, by_position);
    out.add(row, kPosition, -by_position);
    out.add(row, kRotation, swing * from_map_);
  }
  void by_turn(LinkResiduals& out, int row, const Matrix3& jacobian) const {
    const Matrix3 by_rotation = jacobian * from_map_;
    out.add(row, kNewer + kRotation, by_rotation);
    out.add(row, kRotation, -by_rotation);
  }

  void rotation_residuals(LinkResiduals& out, int row, const Matrix3& measured) const {
    out.set(row, rotation_log(rotation_ * measured.transpose()));
    by_turn(out, row, Matrix3::Identity());
  }

  /// How far a point of the sensor's frame has moved, times `axes`. Its derivative goes into the first rows.
  Vector3 travel(LinkResiduals& out, const Vector3& point, const Matrix3& axes) const {
    const Vector3 turned = rotation_ * point;
    by_shift(out, 0, axes);
    by_turn(out, 0, axes * cross_matrix(-turned));
    return axes * Vector3(shift_ + turned - point);
  }

  /// The same along the axes that the sensor has halfway.
  Vector3 chord(LinkResiduals& out, const Vector3& point, const Matrix3& axes) const {
    const Matrix3 both = axes * to_halfway_;
    Vector3 value = travel(out, point, both);
    by_turn(out, 0, cross_matrix(0.5 * value) * both);
    return value;
  }

  /// The rest of a motion prior with white noise on the acceleration, for the velocity at `unknown`.
  void steady(LinkResiduals& out, int unknown, const Vector3& change, double density, double least) const {
    const double dt = link_.duration;
    const Matrix3 identity = Matrix3::Identity();
    out.count = 6;
    out.add(0, unknown, -0.5 * dt * identity);
    out.add(0, kNewer + unknown, -0.5 * dt * identity);
    out.set(3, change);
    out.add(3, unknown, -identity);
    out.add(3, kNewer + unknown, identity);
    out.whiten_each(stacked(drift_variance(density, dt) / 4.0 + square(least), square(density) * dt));
  }

  LinkResiduals steady_turn() const {
    LinkResiduals out;
    // The turn may be more than half a circle, so take the rotation vector that is nearest to the expected.
    const Vector3 expected = 0.5 * link_.duration * (older_.angular + newer_.angular);
    const Vector3 circle = 2.0 * kPi * turn_.normalized();
    const Vector3 error = turn_ - expected;
    out.set(0, error - circle * std::round(error.dot(circle) / square(2.0 * kPi)));
    by_turn(out, 0, to_halfway_);
    steady(out, kAngularRate, newer_.angular - older_.angular, options_.angular_acceleration_noise,
           kLeastTurnSigma);
    return out;
  }

  LinkResiduals steady_speed() const {
    LinkResiduals out;
    const Twist mean{0.5 * (older_.linear + newer_.linear), turn_ / link_.duration};
    const Vector3 expected = to_halfway_ * Vector3(integrate(mean, link_.duration).translation());
    out.set(0, chord(out, options_.T_sensor_imu.translation(), Matrix3::Identity()) - expected);
    steady(out, kVelocity, newer_.linear - older_.linear, options_.acceleration_noise, kLeastShiftSigma);
    return out;
  }

  LinkResiduals gyro(const ImuPreintegration& imu) const {
    constexpr double kScaleError = 0.01;  // of the turn: the gyro's scale, alignment and delay
    LinkResiduals out;
    out.count = 3;
    rotation_residuals(out, 0, imu.delta(shared_.imu_bias).rotation);
    out.add(0, kNewer + kImuBias, -imu.by_bias().topLeftCorner<3, 3>());
    const double variance = imu.covariance()(0, 0) + square(kLeastTurnSigma) +
                            square(kScaleError * rotation_log(imu.delta().rotation).norm());
    out.whiten_each(Vector6::Constant(variance));
    return out;
  }

  /// Its correlation with the gyro's residuals is left out, so that each can be weighed alone.
  LinkResiduals accelerometer(const ImuPreintegration& imu) const {
    const double dt = imu.duration();
    const ImuPreintegration::Delta delta = imu.delta(shared_.imu_bias);
    const Matrix3 from_level = from_map_ * shared_.R_map_level;
    const Vector3 gravity = -kGravity * from_level.col(2);
    const Matrix3 gravity_by_rotation = cross_matrix(gravity) * from_map_;
    const Matrix3 gravity_by_tilt = cross_matrix(-gravity) * from_level;
    const Vector3 velocity = rotation_ * newer_.linear;

    LinkResiduals out;
    out.count = 6;
    const Vector3 shift = travel(out, options_.T_sensor_imu.translation(), Matrix3::Identity());
    out.set(0, shift - dt * (older_.linear + 0.5 * dt * gravity) - delta.position);
    out.add(0, kVelocity, -dt * Matrix3::Identity());
    out.set(3, velocity - older_.linear - dt * gravity - delta.velocity);
    out.add(3, kVelocity, -Matrix3::Identity());
    out.add(3, kNewer + kVelocity, rotation_);
    by_turn(out, 3, cross_matrix(-velocity));
    for (const int row : {0, 3}) {
      const double by_gravity = row == 0 ? -0.5 * dt * dt : -dt;
      out.add(row, kRotation, by_gravity * gravity_by_rotation);
      out.rows.block<2, 3>(kNewer + kTilt, row) = by_gravity * gravity_by_tilt.leftCols<2>().transpose();
    }
    out.rows.middleRows<6>(kNewer + kImuBias) = -imu.by_bias().bottomRows<6>().transpose();
    Matrix6 covariance = imu.covariance().bottomRightCorner<6, 6>();
    covariance.diagonal() += stacked(square(kLeastShiftSigma), 0.0);
    out.whiten(whitening_of(covariance));
    return out;
  }

  LinkResiduals wheel_turn(const WheelTravel& wheels, std::size_t source) const {
    const Matrix3 to_vehicle = shared_.T_sensor_vehicle.linear().transpose();
    const Vector3 turn = to_vehicle * turn_;
    const double measured = wheels.turn - (shared_.wheel_bias - wheels.bias) * link_.duration;
    LinkResiduals out;
    out.set(0, {turn.x(), turn.y(), wrap_angle(turn.z() - measured)});
    by_turn(out, 0, to_vehicle * to_halfway_);
    if (is_turning()) out.add(0, kNewer + kMounting, cross_matrix(turn));
    out.rows(kNewer + kWheelBias, 2) = link_.duration;
    const bool rocking = source == kWheelRocking;
    out.select(rocking ? 0 : 2, rocking ? 2 : 1);
    const double variance = rocking ? wheels.rocking_variance : wheels.turn_variance;
    out.whiten_each(Vector6::Constant(variance + square(kLeastTurnSigma)));
    return out;
  }

  LinkResiduals wheel_shift(const WheelTravel& wheels, std::size_t source) const {
    const Matrix3 to_vehicle = shared_.T_sensor_vehicle.linear().transpose();
    LinkResiduals out;
    const Vector3 moved = chord(out, shared_.T_sensor_vehicle.translation(), to_vehicle);
    out.set(0, moved - shared_.wheel_scale * wheels.chord);
    if (is_turning())
      out.add(0, kNewer + kLever, to_vehicle * Matrix3(to_halfway_.transpose() - to_halfway_));
    if (wheels.chord.norm() > kLeastSpeed * link_.duration) {
      out.add(0, kNewer + kMounting, cross_matrix(moved));
      out.rows.block<1, 3>(kNewer + kWheelScale, 0) = -wheels.chord.transpose();
    }
    const bool slip = source == kWheelSlip;
    out.select(slip ? 1 : 0, slip ? 2 : 1);
    const double variance = wheels.distance_variance + (slip ? wheels.slip_variance : 0.0);
    out.whiten_each(Vector6::Constant(variance + square(kLeastShiftSigma)));
    return out;
  }

  const Twist& older_;
  const Twist& newer_;
  const Link& link_;
  const SharedState& shared_;
  const PoseWindowOptions& options_;
  Matrix3 from_map_;  ///< to the older node's axes, which the next three have
  Matrix3 rotation_;
  Vector3 shift_;
  Vector3 turn_;
  Matrix3 to_halfway_;
};

}  // namespace waymark::detail::smoother
