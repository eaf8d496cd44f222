#pragma once

#include <cstdint>
#include <optional>

#include <waymark/core/detail/pimpl.hpp>
#include <waymark/core/ins_record.hpp>
#include <waymark/core/measurements.hpp>
#include <waymark/ego/ego_state.hpp>

namespace waymark {

/// The defaults suit a car with a MEMS IMU that is read at 10 Hz or more.
struct EgoFilterOptions {
  Pose3 T_imu_sensor = Pose3::Identity();   ///< the LiDAR: the frame of add_pose and pose_at
  Pose3 T_imu_vehicle = Pose3::Identity();  ///< the middle of the rear axle, with x forward
  Vector3 antenna = Vector3::Zero();        ///< m, in the IMU's frame

  double accelerometer_noise = 0.01;       ///< m/s^2/sqrt(Hz)
  double gyro_noise = 3e-4;                ///< rad/s/sqrt(Hz)
  double accelerometer_bias_sigma = 0.1;   ///< m/s^2, at the start
  double gyro_bias_sigma = 0.002;          ///< rad/s, at the start
  double accelerometer_bias_walk = 0.001;  ///< m/s^2/sqrt(s)
  double gyro_bias_walk = 2e-5;            ///< rad/s/sqrt(s)
  double wheel_scale_sigma = 0.02;         ///< of EgoState::wheel_scale, at the start
  double slip_sigma = 0.2;                 ///< m/s with which the rear axle moves sideways, and up and down
  double height_sigma_ratio = 2.0;         ///< a GNSS fix's vertical sigma over its horizontal one
  double gravity = 9.81;                   ///< m/s^2

  double gate = 16.0;          ///< a measurement at a larger squared Mahalanobis distance is rejected
  double recover_after = 3.0;  ///< s of rejections after which the filter doubts itself instead
  double max_offset = 0.25;    ///< s that a measurement or pose_at may lie from the latest IMU sample
};

/// What became of a measurement.
enum class EgoUpdate : std::uint8_t {
  used,
  rejected,   ///< it lies outside the gate
  recovered,  ///< so had those before it; the filter widened its covariance and used it, so the pose may jump
  out_of_time,  ///< it is more than max_offset from the latest IMU sample
  not_started,
};

/// The outcome in words.
const char* to_string(EgoUpdate update);

/// An error-state Kalman filter for a vehicle's pose and velocity: the IMU predicts, and all else corrects.
///
/// Each `add_` function throws, and changes nothing, if a value is not finite, a sigma is not positive, or
/// the time is not after that of its last call. Different kinds of measurement may come in any order.
class EgoFilter {
 public:
  explicit EgoFilter(const EgoFilterOptions& options = {});

  /// Starts, or starts anew and forgets everything.
  void start(const EgoStart& known);

  /// Starts with an INS's attitude and velocity, and a fix at that time. The world is east, north, up.
  void start(const InsRecord& record, const GnssFix& fix);

  /// Moves the state on to the sample's time. Samples from before the start are ignored.
  void add_imu(const ImuSample& sample);

  /// The antenna's position. A z of NaN means that the fix has no height.
  EgoUpdate add_gnss(const GnssFix& fix);

  /// The antenna's velocity along the world's axes, as a receiver measures it.
  EgoUpdate add_world_velocity(double time, const Vector3& velocity, double sigma);

  /// The velocity of the vehicle's frame, along its own axes.
  EgoUpdate add_body_velocity(double time, const Vector3& velocity, double sigma);

  /// The forward speed of the vehicle's frame, which is taken not to slip.
  EgoUpdate add_wheel_speed(double time, double speed, double sigma);

  /// A fix of the Localizer, with the covariance of its x, y and yaw.
  EgoUpdate add_pose(double time, const Pose2& T_world_sensor, const Matrix3& covariance);

  /// An INS's acceleration and angular rate as an IMU sample, then its attitude and velocity_enu, which are
  /// never rejected. Its position needs projecting: give that to add_gnss.
  void add_ins(const InsRecord& record);

  /// Nothing before the start.
  std::optional<EgoState> state() const;

  /// Nothing before the start, or more than max_offset from the latest IMU sample.
  std::optional<EgoPose> pose_at(double time) const;

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
