#include "io/series.hpp"

#include <waymark/core/detail/option_check.hpp>
#include <waymark/io/odometry_file.hpp>
#include <waymark/io/trajectory_file.hpp>

#include "io/file.hpp"
#include "io/table.hpp"
#include "io/text.hpp"

namespace waymark {
namespace detail {
namespace {

/// How far from 1 a quaternion's length may be: enough for two decimals, too little for other numbers.
constexpr double kQuaternionSlack = 0.02;

Column time_column() { return {{"time", "timestamp", "t", "stamp", "times"}, Quantity::time}; }

void check_rising(const Table& table, double previous, double time) {
  if (time <= previous) table.fail("times must rise, but " + to_text(time) + " follows " + to_text(previous));
}

std::string format_tum(const Trajectory& trajectory) {
  constexpr int kMetreDecimals = 6;
  constexpr int kQuaternionDecimals = 9;
  std::string text;
  for (const auto& [time, pose] : trajectory) {
    append_exact(text, time);
    for (int i = 0; i < 3; ++i) append_fixed(text += ' ', pose.translation()[i], kMetreDecimals);
    const Eigen::Quaternion<double, Eigen::DontAlign> rotation(Matrix3(pose.linear()));
    for (int i = 0; i < 4; ++i) append_fixed(text += ' ', rotation.coeffs()[i], kQuaternionDecimals);
    text += '\n';
  }
  return text;
}

}  // namespace

Trajectory parse_tum(std::string_view bytes) {
  Table table(bytes, {time_column(),
                      {{"x", "tx", "px"}, Quantity::length},
                      {{"y", "ty", "py"}, Quantity::length},
                      {{"z", "tz", "pz"}, Quantity::length},
                      {{"qx"}},
                      {{"qy"}},
                      {{"qz"}},
                      {{"qw"}}});
  table.refuse_unnamed_columns();
  Trajectory trajectory;
  while (table.next()) {
    StampedPose pose{table.number(0)};
    Eigen::Quaternion<double, Eigen::DontAlign> rotation;
    for (int i = 0; i < 3; ++i) pose.T_world_sensor.translation()[i] = table.number(1 + i);
    for (int i = 0; i < 4; ++i) rotation.coeffs()[i] = table.number(4 + i);
    if (std::abs(rotation.norm() - 1.0) > kQuaternionSlack) {
      table.fail("the quaternion has length " + to_text(rotation.norm()) + ", not 1");
    }
    pose.T_world_sensor.linear() = rotation.normalized().toRotationMatrix();
    if (!trajectory.empty()) check_rising(table, trajectory.back().time, pose.time);
    trajectory.push_back(pose);
  }
  return trajectory;
}

std::vector<OdometrySample> parse_odometry(std::string_view bytes) {
  Table table(bytes, {time_column(),
                      {{"speed", "velocity", "v"}, Quantity::speed},
                      {{"yaw_rate", "omega", "wz"}, Quantity::turn_rate}});
  table.refuse_unnamed_columns();
  std::vector<OdometrySample> samples;
  while (table.next()) {
    const OdometrySample sample{table.number(0), table.number(1), table.number(2)};
    if (!samples.empty()) {
      // Loggers that poll a bus write a reading again until the next one comes.
      const OdometrySample& last = samples.back();
      if (sample.time == last.time && sample.speed == last.speed && sample.yaw_rate == last.yaw_rate)
        continue;
      check_rising(table, last.time, sample.time);
    }
    samples.push_back(sample);
  }
  return samples;
}

std::vector<double> parse_times(std::string_view bytes) {
  Table table(bytes, {time_column()});
  table.refuse_unnamed_columns();
  std::vector<double> times;
  while (table.next()) {
    const double time = table.number(0);
    if (!times.empty()) check_rising(table, times.back(), time);
    times.push_back(time);
  }
  return times;
}

}  // namespace detail

Trajectory read_trajectory(const std::filesystem::path& path) {
  return detail::parse_file(path, detail::parse_tum);
}

void write_trajectory(const std::filesystem::path& path, const Trajectory& trajectory) {
  detail::write_file(path, detail::format_tum(trajectory));
}

std::vector<OdometrySample> read_odometry(const std::filesystem::path& path) {
  return detail::parse_file(path, detail::parse_odometry);
}

}  // namespace waymark
