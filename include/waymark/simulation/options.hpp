#pragma once

#include <cstdint>
#include <vector>

#include <waymark/core/algebra.hpp>

namespace waymark::simulation {

enum class SensorModel : std::uint8_t { hdl64e, vlp16 };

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

struct SimulatorOptions {
  std::uint64_t seed = 1;  ///< picks the town and all noise
  std::uint32_t pass = 0;  ///< each has its own parked cars, traffic, missing landmarks and line in the lane
  double speed = 10.0;     ///< m/s, the vehicle's mean; it varies by a fifth
  double start = 0.0;      ///< m along the road, where the vehicle is at time 0
  TownOptions town;
  LidarOptions lidar;
  OdometryOptions odometry;
  GnssOptions gnss;
};

}  // namespace waymark::simulation
