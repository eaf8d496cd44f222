#pragma once

#include <array>
#include <cstddef>
#include <optional>

#include <waymark/core/pose.hpp>
#include <waymark/estimation/imu_preintegration.hpp>
#include <waymark/localization/factor.hpp>

// What a PoseWindow is given, and what it estimates. Six values of a pose are always a shift of the sensor,
// and then a rotation vector about it.
namespace waymark::detail {

struct PoseWindowOptions {
  int window_size = 3;                      ///< scans that are optimized together
  double speed_noise = 0.03;                ///< m that wheel odometry drifts in one second, at 10 m/s
  double yaw_rate_noise = 0.003;            ///< rad that its heading drifts in one second
  double gyro_noise = 5e-4;                 ///< rad/s/sqrt(Hz)
  double accelerometer_noise = 0.02;        ///< m/s^2/sqrt(Hz)
  double gyro_bias_walk = 1e-4;             ///< rad/s/sqrt(s)
  double accelerometer_bias_walk = 2e-3;    ///< m/s^2/sqrt(s)
  double acceleration_noise = 2.0;          ///< m/s by which the velocity changes unseen in one second
  double angular_acceleration_noise = 0.5;  ///< rad/s, likewise; all noises rise when they prove too small
  std::optional<Pose3> T_vehicle_sensor{};  ///< from the middle of the rear axle; refined, or else learnt
  Pose3 T_sensor_imu = Pose3::Identity();
  Vector3 antenna = Vector3::Zero();  ///< m, in the sensor's frame
};

/// The motion between two scans, as LidarOdometryResult has it.
struct LidarStep {
  Pose3 T_previous_sensor = Pose3::Identity();
  Matrix6 covariance = Matrix6::Identity();  ///< along the previous scan's axes
};

/// How often each source has contradicted the others beyond its stated noise.
struct WindowRejections {
  std::size_t gyro = 0;  ///< scans, as are the next four
  std::size_t accelerometer = 0;
  std::size_t wheel_speed = 0;
  std::size_t wheel_yaw_rate = 0;
  std::size_t mounting = 0;  ///< the sensor moved sideways to the vehicle: it sways, or is mounted otherwise
  std::size_t gnss = 0;      ///< fixes
  std::size_t factors = 0;   ///< the user's
  std::size_t predictions = 0;  ///< times that a map pose overruled the motion
};

namespace smoother {

inline constexpr double kGravity = 9.81;  // m/s^2; the accelerometer's bias takes up the local difference

// Where each error begins in the state. Those of a node come first, and then those that all nodes share.
inline constexpr int kPosition = 0;  // along the map's axes
inline constexpr int kRotation = 3;  // along the map's axes
inline constexpr int kVelocity = 6;
inline constexpr int kAngularRate = 9;
inline constexpr int kNodeSize = 12;
inline constexpr int kImuBias = 12;  // the gyro's, and then the accelerometer's
inline constexpr int kTilt = 18;     // two angles, along the axes of the level frame
inline constexpr int kWheelScale = 20;
inline constexpr int kWheelBias = 21;
inline constexpr int kMounting = 22;  // along the vehicle's axes
inline constexpr int kLever = 25;
inline constexpr int kStateSize = 28;

// The unknowns of a link are those of the older node, and then the state of the newer.
inline constexpr int kNewer = kNodeSize;
inline constexpr int kLinkSize = kNewer + kStateSize;

// Each has one more row, for the gradient or the residual: see cholesky.hpp.
using StateVector = Matrix<kStateSize + 1, 1>;
using StateMatrix = Matrix<kStateSize + 1, kStateSize + 1>;
using LinkVector = Matrix<kLinkSize + 1, 1>;
using LinkMatrix = Matrix<kLinkSize + 1, kLinkSize + 1>;

struct NodeState {
  Pose3 pose = Pose3::Identity();  ///< T_map_sensor
  Twist twist{};                   ///< of the IMU's origin, along the sensor's axes
};

/// What changes so slowly that the nodes of a window share it.
struct SharedState {
  ImuPreintegration::Bias imu_bias{};         ///< along the sensor's axes
  Matrix3 R_map_level = Matrix3::Identity();  ///< gravity is along this frame's -z, not along the map's
  double wheel_scale = 1.0;                   ///< the true speed over the reading
  double wheel_bias = 0.0;                    ///< rad/s, of the yaw rate
  Pose3 T_sensor_vehicle = Pose3::Identity();
};

/// Normal equations of one node and the shared state, and where they were linearized.
struct Marginal {
  StateMatrix equations = StateMatrix::Zero();
  NodeState node{};
  SharedState shared{};
};

/// Wheel odometry over a span of time, unscaled.
struct WheelTravel {
  Vector3 chord = Vector3::Zero();  ///< m, along the vehicle's axes when it has made half of the turn
  double turn = 0.0;                ///< rad
  double bias = 0.0;                ///< rad/s that were taken off the yaw rate
  double distance_variance = 0.0;
  double slip_variance = 0.0;
  double turn_variance = 0.0;
  double rocking_variance = 0.0;  ///< of roll and pitch, which the wheels do not see
};

// The factors of a link that are tested against the LiDAR's step, in the order of their tests.
inline constexpr std::size_t kGyro = 0;
inline constexpr std::size_t kAccelerometer = 1;
inline constexpr std::size_t kWheelTurn = 2;
inline constexpr std::size_t kSteadyTurn = 3;  // constant angular rate
inline constexpr std::size_t kSteadySpeed = 4;
inline constexpr std::size_t kWheelSpeed = 5;
inline constexpr std::size_t kWheelSlip = 6;     // The rear axle moves neither sideways nor up.
inline constexpr std::size_t kWheelRocking = 7;  // The vehicle hardly rolls and pitches.
inline constexpr std::size_t kSourceCount = 8;

/// What was measured between two scans.
struct Link {
  double duration = 0.0;
  std::optional<Pose3> step{};  ///< the LiDAR's
  Matrix6 step_whitening = Matrix6::Zero();
  std::optional<ImuPreintegration> imu{};
  std::optional<WheelTravel> wheels{};
  std::array<double, kSourceCount> weights{};  ///< of the squared residuals
};

struct Node {
  double time = 0.0;
  NodeState state{};
  Vector3 up = Vector3::Zero();  ///< in the sensor's frame; a unit vector, or zero if unknown
  Link link{};                   ///< from the node before
};

/// A measurement in the map: of a frame's pose or position, or by a user's factor.
struct Observation {
  double time = 0.0;                         ///< when it was made, and once it is in the window, of its node
  Pose3 T_sensor_frame = Pose3::Identity();  ///< from the node's sensor to what was measured
  Pose3 T_map_frame = Pose3::Identity();
  Matrix6 root = Matrix6::Zero();  ///< whitens the error of that pose, or the factor's residuals
  PoseResiduals factor{};
  bool fresh = true;  ///< it was added since the newest node
};

}  // namespace smoother
}  // namespace waymark::detail

#if WAYMARK_DEFINES(localization)
namespace waymark::detail::smoother {

/// The pose, without the rounding that products leave in its rotation.
inline Pose3 rigid(Pose3 pose) {
  pose.linear() = rotation_exp(rotation_log(pose.linear()));
  return pose;
}

inline const PoseWindowOptions& checked(const PoseWindowOptions& options) {
  const auto require_rigid = [](const std::string& name, const Pose3& pose) {
    constexpr double kRounding = 1e-3;  // of a calibration that was printed with few digits
    if (!all_finite(pose.matrix()) || (rigid(pose).linear() - pose.linear()).norm() > kRounding)
      throw Error("PoseWindowOptions::" + name + " must be a rotation and a finite translation");
  };
  require_rigid("T_vehicle_sensor", options.T_vehicle_sensor.value_or(Pose3::Identity()));
  require_rigid("T_sensor_imu", options.T_sensor_imu);
  OptionCheck("PoseWindowOptions")
      .between("window_size", options.window_size, 1, 100)
      .positive("speed_noise", options.speed_noise)
      .positive("yaw_rate_noise", options.yaw_rate_noise)
      .positive("gyro_noise", options.gyro_noise)
      .positive("accelerometer_noise", options.accelerometer_noise)
      .at_least("gyro_bias_walk", options.gyro_bias_walk, 0.0)
      .at_least("accelerometer_bias_walk", options.accelerometer_bias_walk, 0.0)
      .positive("acceleration_noise", options.acceleration_noise)
      .positive("angular_acceleration_noise", options.angular_acceleration_noise)
      .finite("antenna", options.antenna.norm());
  return options;
}

}  // namespace waymark::detail::smoother
#endif
