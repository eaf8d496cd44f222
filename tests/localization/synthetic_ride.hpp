#pragma once

#include <functional>

#include <waymark/core/detail/random.hpp>
#include <waymark/localization/detail/pose_window.hpp>

namespace waymark::test {

/// A vehicle on a winding, hilly road at UTM coordinates, whose sensors feed a PoseWindow. A test changes the
/// fields between calls of `run`.
struct SyntheticRide {
  // The truth.
  double speed = 10.0;  ///< m/s, about; negative in reverse
  double sway = 0.0;    ///< rad by which the sensor swings against the vehicle
  double sway_rate = 2.0;
  double map_tilt = 0.0;  ///< rad
  Pose3 T_vehicle_sensor = make_pose({1.2, 0.1, 1.7}, 0.0, 0.0, 0.0);
  Pose3 T_sensor_imu = Pose3::Identity();
  Vector3 gyro_bias{0.004, -0.003, 0.002};
  Vector3 accelerometer_bias{0.08, -0.06, 0.1};
  double wheel_scale = 1.02;
  double wheel_bias = 0.003;

  // What is measured.
  double period = 0.1;
  bool imu = false;
  bool wheels = false;
  bool lidar = true;
  bool map = true;
  bool tunnel = false;  ///< neither the LiDAR's step nor the map tells how far the vehicle has come
  double map_correlation = 0.0;
  Vector6 step_sigmas = (Vector6() << 4e-3, 4e-3, 4e-3, 3e-4, 3e-4, 3e-4).finished();
  Vector6 map_sigmas = (Vector6() << 0.01, 0.01, 0.01, 4e-4, 4e-4, 4e-4).finished();
  std::function<void(ImuSample&)> spoil_imu;
  std::function<void(OdometrySample&)> spoil_wheels;
  std::function<void(detail::LidarStep&)> spoil_step;
  std::function<void()> before_solve;

  detail::PoseWindow window;
  detail::Random random{1};
  double time = 0.0;

  struct Errors {
    double mean_shift = 0.0;
    double worst_shift = 0.0;
    double worst_turn = 0.0;
    double nees = 0.0;  ///< the mean, which is 6 if the covariance is right
  };

  Pose3 vehicle(double t) const {
    const double s = speed * (t + 0.4 * std::sin(0.6 * t));
    const Vector3 slope(1.0, 0.5 * std::cos(s / 16.0), 0.03 * std::cos(s / 25.0));
    return make_pose({s, 8.0 * std::sin(s / 16.0), 0.75 * std::sin(s / 25.0)}, 0.02 * std::sin(s / 7.0),
                     -std::asin(slope.z() / slope.norm()), std::atan(slope.y()));
  }

  /// In a frame whose z is up.
  Pose3 sensor(double t) const {
    const double phase = sway_rate * t;
    return vehicle(t) * T_vehicle_sensor *
           make_pose(Vector3::Zero(), sway * std::sin(phase), 0.8 * sway * std::sin(0.6 * phase + 1.0),
                     sway * std::sin(0.8 * phase));
  }

  Pose3 truth(double t) const {
    return make_pose({456000.0, 5430000.0, 110.0}, map_tilt, 0.0, 2.0) * sensor(t);
  }
  Vector3 up() const { return sensor(time).linear().row(2); }

  static Vector6 error_of(const Pose3& pose, const Pose3& true_pose) {
    Vector6 error;
    error << pose.translation() - true_pose.translation(),
        rotation_log(pose.linear() * true_pose.linear().transpose());
    return error;
  }
  Vector6 error() const { return error_of(window.pose(), truth(time)); }

  static Pose3 moved(Pose3 pose, const Vector6& error) {
    pose.translation() += error.head<3>();
    pose.linear() = rotation_exp(error.tail<3>()) * pose.linear();
    return pose;
  }

  static double nees_of(const Vector6& error, Matrix6 covariance) {
    Vector6 rest = error;
    double sum = 0.0;
    for (int i = 0; i < 6; ++i) {
      const Vector6 column = covariance.col(i);
      sum += rest[i] * rest[i] / column[i];
      rest -= column * (rest[i] / column[i]);
      covariance -= column.lazyProduct(column.transpose()) / column[i];
    }
    return sum;
  }

  Errors run(double duration) {
    const int scans = static_cast<int>(std::lround(duration / period));
    Errors errors;
    for (int i = 0; i < scans; ++i) {
      scan();
      const Vector6 off = error();
      errors.mean_shift += off.head<3>().norm() / scans;
      errors.worst_shift = std::max(errors.worst_shift, off.head<3>().norm());
      errors.worst_turn = std::max(errors.worst_turn, off.tail<3>().norm());
      errors.nees += nees_of(off, window.covariance()) / scans;
    }
    return errors;
  }

  void scan() {
    const double before = time;
    if (window.started()) time += period;
    read_sensors_until(time + period);
    std::optional<detail::LidarStep> step;
    if (lidar && window.started()) step = lidar_step(before);
    window.advance(time, step, up());
    if (map) match();
    if (before_solve) before_solve();
    window.solve();
  }

 private:
  Vector3 noise(double sigma) { return {random.normal(sigma), random.normal(sigma), random.normal(sigma)}; }
  Vector6 noise(Vector6 sigmas) {
    for (int i = 0; i < 6; ++i) sigmas[i] = random.normal(sigmas[i]);
    return sigmas;
  }

  void read_sensors_until(double end) {
    constexpr double kSpacing = 0.02;  // s
    constexpr double kDelta = 1e-3;    // s, for derivatives
    const double root_rate = 1.0 / std::sqrt(kSpacing);
    for (; sample_time_ < end; sample_time_ += kSpacing) {
      const double t = sample_time_;
      if (imu) {
        const Pose3 a = sensor(t - kDelta) * T_sensor_imu;
        const Pose3 b = sensor(t) * T_sensor_imu;
        const Pose3 c = sensor(t + kDelta) * T_sensor_imu;
        const Vector3 force =
            (a.translation() - 2.0 * b.translation() + c.translation()) / (kDelta * kDelta) +
            Vector3(0.0, 0.0, 9.81);
        ImuSample sample{t, b.linear().transpose() * force + accelerometer_bias + noise(0.02 * root_rate),
                         twist_between(a, c, 2.0 * kDelta).angular + gyro_bias + noise(5e-4 * root_rate)};
        if (spoil_imu) spoil_imu(sample);
        window.add_imu(sample);
      }
      if (wheels) {
        const Twist twist = twist_between(vehicle(t - kDelta), vehicle(t + kDelta), 2.0 * kDelta);
        OdometrySample sample{t, twist.linear.x() / wheel_scale + random.normal(0.003 * speed * root_rate),
                              twist.angular.z() + wheel_bias + random.normal(0.003 * root_rate)};
        if (spoil_wheels) spoil_wheels(sample);
        window.add_odometry(sample);
      }
    }
  }

  /// Where the vehicle drives, along these axes.
  Vector6 ahead(const Matrix3& axes) const {
    Vector6 direction = Vector6::Zero();
    direction.head<3>() = axes * (sensor(time).inverse() * vehicle(time)).linear().col(0);
    return direction;
  }

  detail::LidarStep lidar_step(double before) {
    const Pose3 exact = sensor(before).inverse() * sensor(time);
    detail::LidarStep step{moved(exact, noise(step_sigmas)), step_sigmas.cwiseAbs2().asDiagonal()};
    if (tunnel) {
      const Vector6 free = ahead(exact.linear());
      step.T_previous_sensor = moved(step.T_previous_sensor, -0.5 * free);
      step.covariance += 1e6 * free.lazyProduct(free.transpose());
    }
    if (spoil_step) spoil_step(step);
    return step;
  }

  void match() {
    const double kept = window.anchored() ? map_correlation : 0.0;
    map_error_ = kept * map_error_ + std::sqrt(1.0 - kept * kept) * noise(map_sigmas);
    Pose3 pose = moved(truth(time), map_error_);
    Matrix6 information = map_sigmas.cwiseAbs2().cwiseInverse().asDiagonal();
    if (tunnel) {
      const Vector6 free = ahead(truth(time).linear());
      pose = moved(pose, 0.5 * free);
      information -= information(0, 0) * free.lazyProduct(free.transpose());
    }
    if (!window.anchored()) window.anchor(pose);
    window.add_pose(pose, information);
  }

  double sample_time_ = 0.0;
  Vector6 map_error_ = Vector6::Zero();
};

}  // namespace waymark::test
