#include <waymark/core/detail/option_check.hpp>
#include <waymark/drive/drive_reader.hpp>
#include <waymark/drive/scan_poses.hpp>

#include "drive/kitti_text.hpp"
#include "io/file.hpp"

namespace waymark {
namespace {

/// KITTI's own poses, and those made for its benchmark, are a camera's: they travel along their z axis.
bool are_camera_poses(const Trajectory& poses) {
  constexpr double kLeastTravel = 1.0;  // m; less may be noise
  Vector3 travel = Vector3::Zero();
  for (std::size_t i = 1; i < poses.size(); ++i) {
    travel += (poses[i - 1].T_world_sensor.inverse() * poses[i].T_world_sensor).translation().cwiseAbs();
  }
  return travel.z() > kLeastTravel && travel.z() > travel.head<2>().norm();
}

Trajectory scanner_poses(const Trajectory& cameras, const std::string& name,
                         const std::filesystem::path& drive) {
  for (const auto& calibration : {drive / "calib.txt", drive / "../calib.txt"}) {
    if (std::error_code ignored; !std::filesystem::exists(calibration, ignored)) continue;
    const Pose3 T_camera_sensor = detail::parse_file(calibration, detail::parse_kitti_camera_calibration);
    Trajectory poses;
    for (const auto& [index, camera] : cameras)
      poses.push_back({index, T_camera_sensor.inverse() * camera * T_camera_sensor});
    return poses;
  }
  throw Error(name +
              ": these poses travel along z, as a camera's do; put the sequence's calib.txt into the drive, "
              "or give the scanner's poses");
}

}  // namespace

ScanPoses::ScanPoses(const std::filesystem::path& file, const std::filesystem::path& drive)
    : name_(file.string()), file_(read_pose_file(file)) {
  if (file_.format == TrajectoryFormat::kitti && are_camera_poses(file_.trajectory)) {
    file_.trajectory = scanner_poses(file_.trajectory, name_, drive);
  }
}

ScanPoses::ScanPoses(Trajectory poses, std::string name)
    : name_(std::move(name)), file_{TrajectoryFormat::tum, std::move(poses)} {
  if (file_.trajectory.empty()) throw Error(name_ + ": has no poses");
}

std::optional<ScanMotion> ScanPoses::next(double time) {
  const bool by_index = file_.format == TrajectoryFormat::kitti;
  const double at = by_index ? static_cast<double>(scans_) : time;
  const double period =
      scans_ > 0 && time > last_time_ ? time - last_time_ : 1.0 / DriveReaderOptions().scan_rate;
  ++scans_;
  last_time_ = time;
  const auto pose = file_.trajectory.pose_at(at);
  if (!pose) return std::nullopt;
  ++posed_;
  if (!by_index) return ScanMotion{*pose, file_.trajectory.twist_at(at)};
  const Twist per_scan = file_.trajectory.twist_at(at, 1.0);
  return ScanMotion{*pose, {per_scan.linear / period, per_scan.angular / period}};
}

std::optional<std::string> ScanPoses::finish() const {
  const Trajectory& poses = file_.trajectory;
  if (file_.format == TrajectoryFormat::kitti && poses.size() != scans_) {
    throw Error(name_ + ": has " + std::to_string(poses.size()) + " poses for " + std::to_string(scans_) +
                " scans; KITTI format has no times, so it needs one for each");
  }
  if (posed_ == scans_) return std::nullopt;
  const std::string span = name_ + ": the poses run from " + detail::to_text(poses.front().time) + " to " +
                           detail::to_text(poses.back().time) + " s";
  if (posed_ == 0)
    throw Error(span + ", where there is no scan; the last is at " + detail::to_text(last_time_) + " s");
  return span + "; " + std::to_string(scans_ - posed_) + " scans outside that were left out";
}

}  // namespace waymark
