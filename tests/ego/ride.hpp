#pragma once

#include <waymark/core/detail/random.hpp>
#include <waymark/ego/ego_filter.hpp>

namespace waymark::test {

inline Vector3 noise3(detail::Random& random, double sigma) {
  return {random.normal(sigma), random.normal(sigma), random.normal(sigma)};
}

/// A car that weaves, rocks and brakes at UTM coordinates, with a turned IMU, lever arms, and a filter.
class Ride {
 public:
  static constexpr double kStep = 0.02;  // s between IMU samples
  static constexpr int kStepsPerSecond = 50;

  static EgoFilterOptions mounted() {
    EgoFilterOptions options;
    options.T_imu_vehicle = make_pose({-1.0, 0.4, -0.9}, 0.1, -0.2, 0.7);
    options.T_imu_sensor = options.T_imu_vehicle * make_pose({1.2, 0.0, 1.8}, 0.0, 0.1, 1.5);
    options.antenna = {0.5, -1.5, 1.0};
    return options;
  }

  explicit Ride(std::uint64_t seed) : random(seed) {
    accelerometer_bias = noise3(random, options.accelerometer_bias_sigma);
    gyro_bias = noise3(random, options.gyro_bias_sigma);
    wheel_scale = 1.0 + random.normal(options.wheel_scale_sigma);
    EgoStart start{0.0, T_world_imu(), velocity_of(Vector3::Zero()), 2.0, 0.3, 0.02, 0.05};
    start.T_world_imu.translation() += noise3(random, 2.0);
    start.T_world_imu.linear() =
        rotation_exp(noise3(random, 1.0).cwiseProduct(Vector3(0.02, 0.02, 0.05))) * T_world_imu().linear();
    start.velocity += noise3(random, 0.3);
    filter.start(start);
    filter.add_imu(imu());
  }

  /// Drives on, with wheel speeds at 10 Hz if `wheels`, and a fix at the end of each second if `gnss`.
  void drive(int seconds, bool gnss = true, bool wheels = true) {
    for (int i = 1; i <= seconds * kStepsPerSecond; ++i) {
      move();
      filter.add_imu(imu());
      if (wheels && i % 5 == 0)
        filter.add_wheel_speed(time, wheel_scale * twist(time).linear.x() + random.normal(0.05), 0.05);
      if (gnss && i % kStepsPerSecond == 0) filter.add_gnss(fix());
    }
  }

  /// One step that the filter hears nothing of.
  void move() {
    T_world_vehicle_ = T_world_vehicle_ * integrate(twist(time + kStep / 2.0), kStep);
    time += kStep;
    accelerometer_bias += noise3(random, options.accelerometer_bias_walk * std::sqrt(kStep));
    gyro_bias += noise3(random, options.gyro_bias_walk * std::sqrt(kStep));
  }

  ImuSample imu() {
    constexpr double kTiny = 1e-4;
    const Twist now = imu_twist(time);
    const Vector3 change = (imu_twist(time + kTiny).linear - imu_twist(time - kTiny).linear) / (2.0 * kTiny);
    const Vector3 force =
        change + now.angular.cross(now.linear) + options.gravity * T_world_imu().linear().row(2).transpose();
    return {time, force + accelerometer_bias + noise3(random, options.accelerometer_noise / std::sqrt(kStep)),
            now.angular + gyro_bias + noise3(random, options.gyro_noise / std::sqrt(kStep))};
  }

  GnssFix fix(const Vector3& fault = Vector3::Zero()) {
    return {time,
            T_world_imu() * options.antenna + fault + noise3(random, 1.0).cwiseProduct(Vector3(1, 1, 2)),
            1.0};
  }

  static Twist twist(double t) {
    return {{10.0 + 4.0 * std::sin(0.4 * t), 0.0, 0.0},
            {0.03 * std::cos(0.9 * t), 0.02 * std::cos(0.7 * t), 0.25 * std::sin(0.3 * t)}};
  }
  Pose3 T_world_imu() const { return T_world_vehicle_ * options.T_imu_vehicle.inverse(); }
  Pose3 T_world_sensor() const { return T_world_imu() * options.T_imu_sensor; }
  Vector3 velocity_of(const Vector3& lever) const {
    const Twist now = imu_twist(time);
    return T_world_imu().linear() * (now.linear + now.angular.cross(lever));
  }

  /// The truth less the estimate, in the covariance's order.
  Matrix<16, 1> error() const {
    const EgoState s = filter.state().value();
    Matrix<16, 1> e;
    e << T_world_imu().translation() - s.T_world_imu.translation(), velocity_of(Vector3::Zero()) - s.velocity,
        rotation_log(T_world_imu().linear() * s.T_world_imu.linear().transpose()),
        accelerometer_bias - s.accelerometer_bias, gyro_bias - s.gyro_bias, wheel_scale - s.wheel_scale;
    return e;
  }

  /// The normalized squared error of three states from `first`: 3 on average if the covariance is right.
  double nees(int first) const {
    const Vector3 e = error().segment<3>(first);
    const Matrix3 covariance = filter.state().value().covariance.block<3, 3>(first, first);
    return e.dot(covariance.inverse() * e);
  }
  double miss() const { return error().head<2>().norm(); }

  const EgoFilterOptions options = mounted();
  EgoFilter filter{options};
  detail::Random random;
  double time = 0.0;
  Vector3 accelerometer_bias;
  Vector3 gyro_bias;
  double wheel_scale = 1.0;

 private:
  Twist imu_twist(double t) const {
    const Twist car = twist(t);
    const Matrix3 turn = options.T_imu_vehicle.linear();
    return {turn * car.linear - (turn * car.angular).cross(options.T_imu_vehicle.translation()),
            turn * car.angular};
  }

  Pose3 T_world_vehicle_ = make_pose({455400.0, 5425700.0, 110.0}, 0.0, 0.0, 1.0);
};

}  // namespace waymark::test
