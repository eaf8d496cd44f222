#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

#include <waymark/registration/registrar.hpp>

namespace waymark::detail::registration {

/// What odometry aligns to: the Gaussians around the sensor, and a few keyframes for the Hough search. Its
/// frame, the world, is about level.
class LocalMap {
 public:
  /// The registrar's voxel size and range are also the map's.
  WAYMARK_API explicit LocalMap(const RegistrarOptions& options);

  const NdtTarget& gaussians() const { return gaussians_; }

  WAYMARK_API void clear();

  /// Whether the sensor has moved enough since the latest scan. Taking no scans at rest prevents drift there.
  WAYMARK_API bool needs_scan_at(const Pose3& T_world_sensor) const;

  /// Takes a deskewed scan. The work is left to `accumulate` and `update`, which can run beside other work.
  WAYMARK_API void add(const Scan& scan, const Pose3& T_world_sensor);

  /// Does the first part of `update` ahead of it.
  WAYMARK_API void accumulate();
  WAYMARK_API void update();

  /// The pose of a scan that lies within `max_jump` of the latest scan or of `predicted`, at any heading. The
  /// predicted tilt must be about right.
  WAYMARK_API std::optional<Pose3> search(const Scan& scan, const Pose3& predicted, double max_jump);

 private:
  enum class Progress : std::uint8_t { added, accumulated, fitted };

  struct Keyframe {
    Scan scan;
    Pose3 T_world_sensor = Pose3::Identity();

    WAYMARK_API void assign(const Scan& from, const Pose3& pose);
  };

  WAYMARK_API const Scan& limit_range(const Scan& scan);

  double voxel_size_;
  double max_range_;
  NdtTarget gaussians_;
  Registrar registrar_;
  Keyframe latest_;
  Progress progress_ = Progress::fitted;  ///< of the latest scan
  std::array<Keyframe, 4> keyframes_;     ///< a ring buffer
  std::size_t keyframe_count_ = 0;
  std::size_t scan_count_ = 0;
  Scan scratch_, levelled_;
};

}  // namespace waymark::detail::registration

#if WAYMARK_DEFINES(registration)
#include <algorithm>
#include <iterator>
#include <utility>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/ground/up_direction.hpp>

namespace waymark::detail::registration {

/// Like `transform`, but copies positions only, and puts them behind the first `kept` points of `out`. It
/// takes two thirds of the time, as it does not read through a CloudView.
template <class Scalar>
void append_positions(const Scan& scan, const Pose3& T_out_scan, std::size_t kept, BasicCloud<Scalar>& out) {
  resize_warm(out.points, kept + scan.size());
  const Matrix3 rotation = T_out_scan.linear();
  const Vector3 translation = T_out_scan.translation();
  for (const ScanPoint& point : scan) {
    const Vector3 p = rotation * Vector3(point.x, point.y, point.z) + translation;
    out[kept++] = {static_cast<Scalar>(p.x()), static_cast<Scalar>(p.y()), static_cast<Scalar>(p.z())};
  }
}

inline constexpr double kVoxelsPerMapCell = 4.0;  // along an edge, so that a plane leaves 16 points in a cell

LocalMap::LocalMap(const RegistrarOptions& options)
    : voxel_size_(options.voxel_size),
      max_range_(options.max_range),
      gaussians_(NdtTargetOptions{kVoxelsPerMapCell * options.voxel_size}),
      registrar_(options) {}

void LocalMap::clear() {
  update();
  gaussians_.clear();
  keyframe_count_ = scan_count_ = 0;
}

bool LocalMap::needs_scan_at(const Pose3& T_world_sensor) const {
  constexpr double kScanSpacing = 2.0;  // voxels
  constexpr double kLeverArm = 10.0;    // m; a rotation counts by how far it moves a point at this range
  const Pose3 step = latest_.T_world_sensor.inverse() * T_world_sensor;
  return step.translation().norm() + kLeverArm * rotation_log(step.linear()).norm() >
         kScanSpacing * voxel_size_;
}

void LocalMap::add(const Scan& scan, const Pose3& T_world_sensor) {
  latest_.assign(scan, T_world_sensor);
  progress_ = Progress::added;
}

void LocalMap::accumulate() {
  if (progress_ != Progress::added) return;
  gaussians_.accumulate(limit_range(latest_.scan), latest_.T_world_sensor);
  progress_ = Progress::accumulated;
}

void LocalMap::update() {
  constexpr double kKeyframeSpacing = 16.0;  // voxels
  accumulate();
  if (std::exchange(progress_, Progress::fitted) == Progress::fitted) return;
  const Vector3 position = latest_.T_world_sensor.translation();
  gaussians_.fit_accumulated();
  ++scan_count_;
  if (keyframe_count_ > 0) {
    const Keyframe& newest = keyframes_[(keyframe_count_ - 1) % keyframes_.size()];
    if ((position - newest.T_world_sensor.translation()).norm() < kKeyframeSpacing * voxel_size_) return;
  }
  keyframes_[keyframe_count_++ % keyframes_.size()].assign(latest_.scan, latest_.T_world_sensor);
  if (keyframe_count_ % keyframes_.size() == 0) gaussians_.keep_within(position, max_range_);
}

std::optional<Pose3> LocalMap::search(const Scan& scan, const Pose3& predicted, double max_jump) {
  constexpr double kMargin = 1.0;  // m; keeps a jump of the full length off the region's edge
  if (max_jump == 0.0) return std::nullopt;
  // Both clouds are searched in level frames, about their own sensors.
  const Pose3 T_latest_world =
      to_pose3(to_pose2(latest_.T_world_sensor), latest_.T_world_sensor(2, 3)).inverse();
  const Pose3 T_level_sensor(levelling(predicted.linear().row(2)));
  append_positions(scan, T_level_sensor, 0, levelled_);
  append_positions(latest_.scan, T_latest_world * latest_.T_world_sensor, 0, scratch_);
  for (std::size_t i = 0; i < std::min(keyframe_count_, keyframes_.size()); ++i) {
    const Keyframe& keyframe = keyframes_[i];
    append_positions(keyframe.scan, T_latest_world * keyframe.T_world_sensor, scratch_.size(), scratch_);
  }
  // One circle that covers those around both poses.
  Vector2 halfway = 0.5 * (T_latest_world * predicted.translation()).head<2>();
  if (halfway.norm() > max_jump) halfway *= max_jump / halfway.norm();
  const RegistrationResult& found =
      registrar_.align(levelled_, scratch_, SearchRegion::near(halfway, max_jump + halfway.norm() + kMargin));
  if (!found.accepted()) return std::nullopt;
  return T_latest_world.inverse() * found.T_target_source * T_level_sensor;
}

/// At long range, the few rings of a new map show the cones that the beams sweep, and not the surfaces. The
/// next scans would tilt to lie on those cones, so the map's range starts short and grows.
const Scan& LocalMap::limit_range(const Scan& scan) {
  constexpr double kFirstRange = 140.0;  // voxels
  constexpr double kRangeGrowth = 16.0;  // voxels for each scan
  const double range = (kFirstRange + kRangeGrowth * static_cast<double>(scan_count_)) * voxel_size_;
  if (range >= max_range_) return scan;
  clear_warm(scratch_.points, scan.size());
  std::copy_if(scan.begin(), scan.end(), std::back_inserter(scratch_.points),
               [&](const ScanPoint& p) { return p.x * p.x + p.y * p.y + p.z * p.z < range * range; });
  return scratch_;
}

void LocalMap::Keyframe::assign(const Scan& from, const Pose3& pose) {
  resize_warm(scan.points, from.size());
  std::copy(from.begin(), from.end(), scan.begin());
  T_world_sensor = pose;
}

}  // namespace waymark::detail::registration
#endif
