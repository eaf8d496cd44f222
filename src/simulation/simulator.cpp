#include <algorithm>
#include <cstring>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/simulation/simulator.hpp>

#include "simulation/packet_encoder.hpp"
#include "simulation/ray_caster.hpp"
#include "simulation/survey.hpp"
#include "simulation/town.hpp"

namespace waymark::simulation {
namespace {

using waymark::detail::OptionCheck;

constexpr double kMaxTime = 1e10;       // s, leaves room for Unix times
constexpr double kMaxCoordinate = 1e8;  // m, beyond any map of the Earth

void check_town(const TownOptions& town) {
  OptionCheck("TownOptions")
      .between("length", town.length, 250, 1e5)
      .between("origin's distance from 0", town.origin.norm(), 0, kMaxCoordinate)
      .between("grade", town.grade, 0, 0.15)
      .finite("poleless_start", town.poleless_start)
      .at_least("poleless_length", town.poleless_length, 0)
      .between("removed_share", town.removed_share, 0, 1)
      .between("parked_share", town.parked_share, 0, 1);
}

void check_lidar(const LidarOptions& lidar) {
  const OptionCheck check("LidarOptions");
  if (lidar.azimuth_step != 0) check.between("azimuth_step", lidar.azimuth_step, 1e-4, 0.1);
  check.between("period", lidar.period, 0.01, 0.5)
      .between("max_range", lidar.max_range, 0, 500)
      .between("range_sigma", lidar.range_sigma, 0, 1)
      .between("dropout", lidar.dropout, 0, 1)
      .between("mount.x", lidar.mount.x(), -5, 5)
      .between("mount.y", lidar.mount.y(), -5, 5)
      .between("mount.z", lidar.mount.z(), 0.2, 10)
      .finite("mount_yaw", lidar.mount_yaw)
      .finite("mount_pitch", lidar.mount_pitch)
      .finite("mount_roll", lidar.mount_roll)
      .between("sway", lidar.sway, 0, 1)
      .between("sway_period", lidar.sway_period, 0.2, 1e3)
      .between("field_of_view.x", lidar.field_of_view.x(), 0.1, 3)
      .between("field_of_view.y", lidar.field_of_view.y(), 0.1, 2.5);
}

void check_pose(const char* name, const Pose3& pose) {
  const bool rigid = pose.linear().isUnitary(1e-4) && pose.linear().determinant() > 0;
  if (!rigid || !(pose.translation().norm() <= 2 * kMaxCoordinate)) {
    throw Error(std::string("Simulator: ") + name + " is not a finite, rigid transform");
  }
}

void check_imu(const ImuOptions& imu) {
  check_pose("T_sensor_imu", imu.T_sensor_imu);
  OptionCheck("ImuOptions")
      .between("period", imu.period, 1e-3, 0.5)
      .finite("gyro_bias", imu.gyro_bias.sum())
      .at_least("gyro_sigma", imu.gyro_sigma, 0)
      .finite("accelerometer_bias", imu.accelerometer_bias.sum())
      .at_least("accelerometer_sigma", imu.accelerometer_sigma, 0);
}

const SimulatorOptions& checked(const SimulatorOptions& options) {
  OptionCheck("SimulatorOptions")
      .between("speed", options.speed, 0, 40)
      .between("start", options.start, -kMaxCoordinate, kMaxCoordinate);
  check_town(options.town);
  check_lidar(options.lidar);
  check_imu(options.imu);
  OptionCheck("OdometryOptions")
      .between("period", options.odometry.period, 1e-4, 1e3)
      .positive("scale", options.odometry.scale)
      .at_least("speed_sigma", options.odometry.speed_sigma, 0)
      .finite("gyro_bias", options.odometry.gyro_bias)
      .at_least("yaw_rate_sigma", options.odometry.yaw_rate_sigma, 0);
  OptionCheck("GnssOptions")
      .between("period", options.gnss.period, 1e-4, 1e3)
      .at_least("sigma", options.gnss.sigma, 0);
  return options;
}

void check_time(double time) { OptionCheck("Simulator").between("time", time, -kMaxTime, kMaxTime); }

/// Calls `read(time, random)` for each multiple of `period` in [from, to), and collects the readings.
template <class Read>
auto readings(const SimulatorOptions& options, Stream stream, double period, double from, double to,
              Read read) {
  constexpr double kMaxReadings = 1e8;  // eleven days at 100 Hz
  constexpr double kSlack = 1e-6;       // of a period, so that rounding cannot move a tick across a bound
  check_time(from);
  check_time(to);
  if ((to - from) / period > kMaxReadings) throw Error("Simulator: the span holds more than 1e8 readings");
  const auto tick_at = [&](double time) {
    return static_cast<std::int64_t>(std::ceil(time / period - kSlack));
  };
  std::vector<decltype(read(0.0, Random(0)))> result;
  for (std::int64_t tick = tick_at(from), end = tick_at(to); tick < end; ++tick) {
    result.push_back(
        read(static_cast<double>(tick) * period,
             random_stream(options.seed, stream, options.pass, static_cast<std::uint64_t>(tick))));
  }
  return result;
}

template <class Path>
Twist twist_along(const Path& path, double time) {
  constexpr double kSpan = 0.004;  // s
  return twist_between(path(time - kSpan / 2), path(time + kSpan / 2), kSpan);
}

std::uint64_t bits_of(double value) {
  std::uint64_t bits = 0;
  std::memcpy(&bits, &value, sizeof bits);
  return bits;
}

}  // namespace

struct Simulator::State {
  explicit State(const SimulatorOptions& chosen)
      : options(checked(chosen)),
        town(options),
        lidar(options.lidar),
        encoder(options.lidar),
        T_vehicle_sensor(make_pose(options.lidar.mount, options.lidar.mount_roll, options.lidar.mount_pitch,
                                   options.lidar.mount_yaw)) {}

  Pose3 T_world_vehicle(double time) const { return town.terrain.resting(town.vehicle.at(town.road, time)); }

  Pose3 T_vehicle_sensor_at(double time) const {
    constexpr double kPitchPace = 0.618;  // of the roll's; the golden ratio, so that the sway never repeats
    const double sway = options.lidar.sway;
    if (sway == 0) return T_vehicle_sensor;
    const double phase = 2 * kPi * time / options.lidar.sway_period;
    Pose3 pose =
        make_pose(options.lidar.mount, sway * std::sin(phase), sway * std::sin(kPitchPace * phase), 0);
    return pose.rotate(T_vehicle_sensor.linear());
  }

  Sweep cast(const Lidar& fan, double time, const SensorPath& path) const {
    constexpr double kClosingSpeed = 60.0;  // m/s; nothing nears the sensor faster
    const Vector3 position = path(0).translation();
    const double reach = fan.max_range + kClosingSpeed * fan.duration / 2;
    std::vector<Shape> shapes = town.shapes_near(position, reach);
    town.append_movers(position, reach, time, shapes);
    const std::uint64_t index = Random(bits_of(time)).bits() ^ bits_of(position.sum());
    Sweep sweep = cast_sweep(fan, path, town.terrain, shapes,
                             random_stream(options.seed, Stream::sweep, options.pass, index));
    sweep.time = time;
    return sweep;
  }

  SimulatorOptions options;
  Town town;
  Lidar lidar;
  PacketEncoder encoder;
  Pose3 T_vehicle_sensor;
};

Simulator::Simulator(const SimulatorOptions& options)
    : state_(waymark::detail::Pimpl<State>::make(options)) {}

const SimulatorOptions& Simulator::options() const { return state_->options; }

std::uint32_t Simulator::add_box(const Box& box) {
  constexpr Material kPanel{70};
  check_pose("T_world_box", box.T_world_box);
  for (int axis = 0; axis < 3; ++axis) OptionCheck("Box").between("size", box.size[axis], 1e-3, 1e4);
  const std::uint32_t id = state_->town.next_id++;
  state_->town.add({id, ObjectKind::added, box},
                   {make_shape(Form::box, kPanel, id, box.T_world_box, Vector3::Zero(), box.size)});
  return id;
}

std::size_t Simulator::sweeps_per_lap() const {
  const double sweeps = options().town.length / (options().speed * options().lidar.period);
  if (!(sweeps < kMaxTime)) throw Error("Simulator: at this speed the vehicle never finishes a lap");
  // The speed varies, but the vehicle never backs up: bisect for the first sweep that is a lap ahead.
  const Route& route = state_->town.vehicle;
  std::size_t low = 0;
  auto high = static_cast<std::size_t>(2 * sweeps) + 1;
  while (high - low > 1) {
    const std::size_t middle = (low + high) / 2;
    const double travelled =
        route.station(static_cast<double>(middle) * options().lidar.period) - route.start;
    (travelled < options().town.length ? low : high) = middle;
  }
  return high;
}

Sweep Simulator::sweep(std::size_t index) const {
  const double time = static_cast<double>(index) * options().lidar.period;
  return state_->cast(state_->lidar, time, [&](double since) { return pose_at(time + since); });
}

Sweep Simulator::sweep_from(const Pose3& T_world_sensor, double time) const {
  check_time(time);
  check_pose("T_world_sensor", T_world_sensor);
  if (T_world_sensor.translation().z() <= ground_height(T_world_sensor.translation().head<2>())) {
    throw Error("Simulator: T_world_sensor is below the ground; see ground_height");
  }
  return state_->cast(state_->lidar, time, standing_at(T_world_sensor));
}

std::vector<DataPacket> Simulator::packets(std::size_t index, double epoch) const {
  OptionCheck("Simulator::packets").between("epoch", epoch, -kMaxTime, kMaxTime);
  if (options().lidar.pattern != ScanPattern::spinning)
    throw Error("Simulator: only a spinning sensor has packets");
  const double time = static_cast<double>(index) * options().lidar.period;
  const auto path = [&](double since) { return pose_at(time + since); };
  return state_->encoder.encode(state_->cast(state_->encoder.lidar(), time, path).scan, epoch + time);
}

std::vector<OdometrySample> Simulator::odometry(double from, double to) const {
  const OdometryOptions& wheels = options().odometry;
  return readings(options(), Stream::odometry, wheels.period, from, to, [&](double time, Random random) {
    const Twist twist = twist_along([&](double when) { return state_->T_world_vehicle(when); }, time);
    return OdometrySample{time, wheels.scale * twist.linear.x() + random.normal(wheels.speed_sigma),
                          twist.angular.z() + wheels.gyro_bias + random.normal(wheels.yaw_rate_sigma)};
  });
}

std::vector<ImuSample> Simulator::imu(double from, double to) const {
  constexpr double kGravity = 9.81;  // m/s^2
  const ImuOptions& unit = options().imu;
  const auto path = [&](double time) { return Pose3(pose_at(time) * unit.T_sensor_imu); };
  // Differences over one period, so that the samples add up to the true path even where that has a kink.
  const double step = unit.period;
  return readings(options(), Stream::imu, step, from, to, [&](double time, Random random) {
    const auto noise = [&](double sigma) {
      return Vector3{random.normal(sigma), random.normal(sigma), random.normal(sigma)};
    };
    const Pose3 now = path(time);
    const Vector3 ahead = path(time + step).translation() - now.translation();
    const Vector3 behind = now.translation() - path(time - step).translation();
    const Vector3 force = (ahead - behind) / (step * step) + Vector3(0, 0, kGravity);
    const Vector3 rate = twist_between(path(time - step / 2), path(time + step / 2), step).angular;
    return ImuSample{
        time, now.linear().transpose() * force + unit.accelerometer_bias + noise(unit.accelerometer_sigma),
        rate + unit.gyro_bias + noise(unit.gyro_sigma)};
  });
}

std::vector<GnssFix> Simulator::gnss(double from, double to) const {
  const double sigma = options().gnss.sigma;
  return readings(options(), Stream::gnss, options().gnss.period, from, to, [&](double time, Random random) {
    const Vector3 error{random.normal(sigma), random.normal(sigma), random.normal(2 * sigma)};
    return GnssFix{time, pose_at(time).translation() + error, sigma};
  });
}

Survey Simulator::survey(const Vector2& centre, double radius, double spacing) const {
  OptionCheck("Simulator::survey")
      .finite("centre", centre.sum())
      .positive("radius", radius)
      .at_least("spacing", spacing, 1e-3);
  return survey_town(state_->town, centre, radius, spacing,
                     random_stream(options().seed, Stream::survey, options().pass));
}

Pose3 Simulator::pose_at(double time) const {
  check_time(time);
  return state_->T_world_vehicle(time) * state_->T_vehicle_sensor_at(time);
}

Twist Simulator::twist_at(double time) const {
  return twist_along([&](double when) { return pose_at(when); }, time);
}

Pose3 Simulator::T_vehicle_sensor() const { return state_->T_vehicle_sensor; }

double Simulator::ground_height(const Vector2& position) const {
  OptionCheck("Simulator::ground_height").finite("position", position.sum());
  return state_->town.terrain.height(position);
}

std::vector<Object> Simulator::objects_at(double time) const {
  check_time(time);
  const Town& town = state_->town;
  std::vector<Object> objects = town.standing;
  for (const Mover& mover : town.movers) objects.push_back(town.object_at(mover, time));
  std::sort(objects.begin(), objects.end(), [](const Object& a, const Object& b) { return a.id < b.id; });
  return objects;
}

const std::vector<Pole>& Simulator::poles() const { return state_->town.poles; }

const std::vector<Corner>& Simulator::corners() const { return state_->town.corners; }

}  // namespace waymark::simulation
