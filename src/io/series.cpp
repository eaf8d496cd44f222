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
/// The same for a rotation matrix times its transpose, and the identity.
constexpr double kMatrixSlack = 0.03;
constexpr int kMetreDecimals = 6;
constexpr int kRotationDecimals = 9;
constexpr int kKittiValues = 12;

std::string format_tum(const Trajectory& trajectory) {
  std::string text;
  for (const auto& [time, pose] : trajectory) {
    append_exact(text, time);
    for (int i = 0; i < 3; ++i) append_fixed(text += ' ', pose.translation()[i], kMetreDecimals);
    const Eigen::Quaternion<double, Eigen::DontAlign> rotation(Matrix3(pose.linear()));
    for (int i = 0; i < 4; ++i) append_fixed(text += ' ', rotation.coeffs()[i], kRotationDecimals);
    text += '\n';
  }
  return text;
}

std::string format_kitti(const Trajectory& trajectory) {
  std::string text;
  for (const StampedPose& pose : trajectory) {
    for (int i = 0; i < kKittiValues; ++i) {
      append_fixed(text, pose.T_world_sensor(i / 4, i % 4), i % 4 == 3 ? kMetreDecimals : kRotationDecimals);
      text += i + 1 < kKittiValues ? ' ' : '\n';
    }
  }
  return text;
}

Trajectory parse_kitti(std::string_view bytes) {
  std::vector<Column> columns;
  for (const char* name : {"r11", "r12", "r13", "tx", "r21", "r22", "r23", "ty", "r31", "r32", "r33", "tz"})
    columns.push_back({{name}});
  Table table(bytes, std::move(columns));
  Trajectory trajectory;
  while (table.next()) {
    Pose3 pose = Pose3::Identity();
    for (int i = 0; i < kKittiValues; ++i) pose(i / 4, i % 4) = table.number(i);
    const Matrix3 rotation = pose.linear();
    if (!((rotation * rotation.transpose() - Matrix3::Identity()).norm() < kMatrixSlack) ||
        rotation.determinant() < 0.0) {
      table.fail("12 values are read as KITTI's 3 x 4 matrix, but these hold no rotation");
    }
    pose.linear() = Eigen::Quaternion<double, Eigen::DontAlign>(rotation).normalized().toRotationMatrix();
    trajectory.push_back({static_cast<double>(trajectory.size()), pose});
  }
  return trajectory;
}

std::vector<Column> tum_columns() {
  return {time_column(),
          {{"x", "tx", "px"}, Quantity::length},
          {{"y", "ty", "py"}, Quantity::length},
          {{"z", "tz", "pz"}, Quantity::length},
          {{"qx"}},
          {{"qy"}},
          {{"qz"}},
          {{"qw"}}};
}

Trajectory read_tum_rows(Table& table) {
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

}  // namespace

Column time_column() { return {{"time", "timestamp", "t", "stamp", "times"}, Quantity::time}; }

void check_rising(const Table& table, double previous, double time) {
  if (time <= previous) table.fail("times must rise, but " + to_text(time) + " follows " + to_text(previous));
}

PoseFile parse_poses(std::string_view bytes) {
  Table table(bytes, tum_columns());
  if (table.has_header() || table.width() != kKittiValues)
    return {TrajectoryFormat::tum, read_tum_rows(table)};
  return {TrajectoryFormat::kitti, parse_kitti(bytes)};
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

Trajectory read_trajectory(const std::filesystem::path& path, const std::vector<double>& times) {
  return detail::parse_file(path, [&](std::string_view bytes) {
    PoseFile file = detail::parse_poses(bytes);
    if (file.format == TrajectoryFormat::tum) return std::move(file.trajectory);
    if (times.empty())
      throw Error("poses in KITTI format have no times, which are needed here; use TUM format");
    if (times.size() != file.trajectory.size()) {
      throw Error("has " + std::to_string(file.trajectory.size()) + " poses for " +
                  std::to_string(times.size()) + " times");
    }
    Trajectory timed;
    for (std::size_t i = 0; i < times.size(); ++i)
      timed.push_back({times[i], file.trajectory[i].T_world_sensor});
    return timed;
  });
}

PoseFile read_pose_file(const std::filesystem::path& path) {
  return detail::parse_file(path, detail::parse_poses);
}

std::vector<Pose3> read_poses(const std::filesystem::path& path) {
  const PoseFile file = read_pose_file(path);
  std::vector<Pose3> poses;
  poses.reserve(file.trajectory.size());
  for (const StampedPose& pose : file.trajectory) poses.push_back(pose.T_world_sensor);
  return poses;
}

void write_trajectory(const std::filesystem::path& path, const Trajectory& trajectory,
                      TrajectoryFormat format) {
  detail::write_file(path, format == TrajectoryFormat::kitti ? detail::format_kitti(trajectory)
                                                             : detail::format_tum(trajectory));
}

std::vector<OdometrySample> read_odometry(const std::filesystem::path& path) {
  return detail::parse_file(path, detail::parse_odometry);
}

}  // namespace waymark
