#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <waymark/core/detail/pimpl.hpp>
#include <waymark/core/measurements.hpp>
#include <waymark/simulation/options.hpp>
#include <waymark/simulation/packets.hpp>
#include <waymark/simulation/truth.hpp>

namespace waymark::simulation {

/// A vehicle that drives round and round a made-up town, with its sensors and the exact truth.
///
/// Every answer depends only on the options, the added boxes and the arguments: ask in any order, and from
/// several threads. Arguments that are not finite throw an Error.
class Simulator {
 public:
  explicit Simulator(const SimulatorOptions& options = {});

  const SimulatorOptions& options() const;

  /// Puts a solid box in the town, such as a bus that hides the view, and returns its id.
  std::uint32_t add_box(const Box& box);

  /// How many sweeps it takes to go round once. Throws if the speed is 0.
  std::size_t sweeps_per_lap() const;

  /// The sweep at `index` times the LiDAR's period.
  Sweep sweep(std::size_t index) const;

  /// The sweep of a sensor that stands anywhere above the ground, with the traffic as it is at `time`.
  Sweep sweep_from(const Pose3& T_world_sensor, double time = 0.0) const;

  /// One turn of the head, as the packets that the sensor would send; they are cast anew at the sensor's own
  /// azimuth step. Their clock reads `epoch` at time 0. Decode them with `packet_calibration`.
  /// Throws for the solid-state pattern.
  std::vector<DataPacket> packets(std::size_t index, double epoch = 0.0) const;

  /// The samples with `from` <= time < `to`. Adjoining spans neither repeat nor skip one.
  std::vector<OdometrySample> odometry(double from, double to) const;

  /// The same of the IMU, under a gravity of 9.81 m/s^2.
  std::vector<ImuSample> imu(double from, double to) const;

  /// The fixes with `from` <= time < `to`.
  std::vector<GnssFix> gnss(double from, double to) const;

  /// What a mobile-mapping van sees from the road within `radius` of `centre`, without the traffic, and with
  /// at most one point in each cube of side `spacing`.
  Survey survey(const Vector2& centre, double radius, double spacing = 0.1) const;

  /// The true T_world_sensor.
  Pose3 pose_at(double time) const;

  /// The true velocity of the sensor, in its own frame.
  Twist twist_at(double time) const;

  /// The sensor's pose without sway in the vehicle's frame, whose origin is on the ground under the rear
  /// axle.
  Pose3 T_vehicle_sensor() const;

  /// The z of road and open ground. Pavements lie 0.12 m higher.
  double ground_height(const Vector2& position) const;

  /// Every object in the town, in order of id.
  std::vector<Object> objects_at(double time) const;

  /// The posts, lamps and trunks that stand in this pass.
  const std::vector<Pole>& poles() const;

  const std::vector<Corner>& corners() const;

 private:
  struct State;
  waymark::detail::Pimpl<State> state_;
};

}  // namespace waymark::simulation
