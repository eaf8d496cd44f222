#pragma once

#include <cstdint>
#include <vector>

#include <waymark/core/pose.hpp>

namespace waymark::simulation {

enum class SensorModel : std::uint8_t { hdl64e, vlp16 };

enum class ScanPattern : std::uint8_t {
  spinning,     ///< the model's beams, all the way round
  solid_state,  ///< a narrow view ahead, with no rings, in which no two sweeps aim alike
};

/// The elevation of each ring, in radians. Ring 0 is the lowest.
std::vector<double> beam_elevations(SensorModel model);

/// What stays the same from pass to pass, and how busy the street is.
struct TownOptions {
  double length = 600.0;             ///< m, of the closed road; 250 to 100,000
  Vector3 origin = Vector3::Zero();  ///< m, where the road's centre line starts; may be UTM-sized
  double grade = 0.05;               ///< rise over run of the steepest slope; 0 for a flat town
  double poleless_start = 0.0;       ///< m along the road, where a stretch without poles or trees starts
  double poleless_length = 0.0;      ///< m, of that stretch; 0 for none
  double removed_share = 0.1;        ///< of poles and trees, gone in each pass but the first
  double parked_share = 0.4;         ///< of the parking bays that hold a car
  bool traffic = true;               ///< whether there are moving cars, cyclists and pedestrians
  bool open_country = false;  ///< kerbs and low mounds in place of houses, poles, trees and parked cars
};

/// The LiDAR, and where it sits on the vehicle.
struct LidarOptions {
  SensorModel model = SensorModel::vlp16;  ///< which beams it has
  double azimuth_step = 0.0;               ///< rad; 0 for the model's own. Coarser is faster
  double period = 0.1;                     ///< s, of one sweep
  double max_range = 0.0;                  ///< m; 0 for the model's own
  double range_sigma = 0.015;              ///< m, of the noise along each ray
  double dropout = 0.02;                   ///< share of returns that are lost
  bool distorted = true;                   ///< false: the whole sweep is taken at one instant, without times
  Vector3 mount = {0.0, 0.0, 1.73};        ///< m, from the ground under the middle of the rear axle
  double mount_yaw = 0.0;                  ///< rad, of the sensor on the vehicle
  double mount_pitch = 0.0;                ///< rad; the rotation is Rz(yaw) Ry(pitch) Rx(roll)
  double mount_roll = 0.0;                 ///< rad
  double sway = 0.0;         ///< rad by which it rolls and pitches to either side, about its own origin
  double sway_period = 3.0;  ///< s, of the roll; the pitch is slower
  ScanPattern pattern = ScanPattern::spinning;
  Vector2 field_of_view = {1.22, 0.87};  ///< rad, width and height of the solid-state pattern
};

/// Wheel odometry and gyro.
struct OdometryOptions {
  double period = 0.01;           ///< s, between samples
  double scale = 1.01;            ///< measured speed over true speed
  double speed_sigma = 0.03;      ///< m/s, of each sample
  double gyro_bias = 0.002;       ///< rad/s, added to the true yaw rate
  double yaw_rate_sigma = 0.003;  ///< rad/s, of each sample
};

/// A satellite receiver whose antenna is at the LiDAR.
struct GnssOptions {
  double period = 1.0;  ///< s, between fixes
  double sigma = 1.5;   ///< m, along each horizontal axis; the height is twice as noisy
};

/// An IMU that is fixed to the LiDAR, and sways with it.
struct ImuOptions {
  double period = 0.005;  ///< s, between samples
  Pose3 T_sensor_imu = Pose3::Identity();
  Vector3 gyro_bias = {0.002, -0.001, 0.0015};       ///< rad/s
  double gyro_sigma = 0.002;                         ///< rad/s, of each sample
  Vector3 accelerometer_bias = {0.04, -0.03, 0.05};  ///< m/s^2
  double accelerometer_sigma = 0.03;                 ///< m/s^2, of each sample
};

struct SimulatorOptions {
  std::uint64_t seed = 1;  ///< picks the town and all noise
  std::uint32_t pass = 0;  ///< each has its own parked cars, traffic, missing landmarks and line in the lane
  double speed = 10.0;     ///< m/s, the vehicle's mean; it varies by a fifth
  double start = 0.0;      ///< m along the road, where the vehicle is at time 0
  TownOptions town;
  LidarOptions lidar;
  OdometryOptions odometry;
  GnssOptions gnss;
  ImuOptions imu{};
};

}  // namespace waymark::simulation
