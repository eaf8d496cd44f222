#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <iterator>
#include <optional>
#include <utility>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/registration/lidar_odometry.hpp>
#include <waymark/registration/registrar.hpp>

namespace waymark::detail {

/// Copies positions into another frame, behind the first `kept` points of `out`.
template <class Scalar>
void append_moved(const Scan& scan, const Pose3& T_out_scan, std::size_t kept, BasicCloud<Scalar>& out) {
  resize_warm(out.points, kept + scan.size());
  const Matrix3 rotation = T_out_scan.linear();
  const Vector3 translation = T_out_scan.translation();
  for (const ScanPoint& point : scan) {
    const Vector3 p = rotation * Vector3(point.x, point.y, point.z) + translation;
    out[kept++] = {static_cast<Scalar>(p.x()), static_cast<Scalar>(p.y()), static_cast<Scalar>(p.z())};
  }
}

/// What odometry aligns to: the Gaussians around the sensor, and a few whole scans for the Hough search.
class LocalMap {
 public:
  explicit LocalMap(const LidarOdometryOptions& options)
      : options_(options),
        gaussians_(NdtTargetOptions{4.0 * options.voxel_size}),
        registrar_(registrar_options(options)) {}

  const NdtTarget& gaussians() const { return gaussians_; }

  void clear() {
    update();
    gaussians_.clear();
    view_count_ = scan_count_ = 0;
  }

  /// Whether a scan from here would show anything new. A map that takes none at rest cannot drift at rest.
  bool wants(const Pose3& T_world_sensor) const {
    const Pose3 step = latest_.T_world_sensor.inverse() * T_world_sensor;
    return step.translation().norm() + kLever * rotation_log(step.linear()).norm() >
           kScanSpacing * options_.voxel_size;
  }

  /// Takes a deskewed scan. The work is left to `gather` and `update`, which can run beside other work.
  void add(const Scan& scan, const Pose3& T_world_sensor) {
    latest_.assign(scan, T_world_sensor);
    intake_ = Intake::waiting;
  }

  /// Does the first part of `update` ahead of it.
  void gather() {
    if (intake_ != Intake::waiting) return;
    gaussians_.gather(within_reach(latest_.scan), latest_.T_world_sensor);
    intake_ = Intake::gathered;
  }

  void update() {
    gather();
    if (std::exchange(intake_, Intake::done) == Intake::done) return;
    const Vector3 position = latest_.T_world_sensor.translation();
    gaussians_.fit_gathered();
    ++scan_count_;
    if (view_count_ > 0) {
      const View& newest = views_[(view_count_ - 1) % views_.size()];
      if ((position - newest.T_world_sensor.translation()).norm() < kViewSpacing * options_.voxel_size)
        return;
    }
    views_[view_count_++ % views_.size()].assign(latest_.scan, latest_.T_world_sensor);
    if (view_count_ % views_.size() == 0) gaussians_.keep_within(position, options_.max_range);
  }

  /// The pose of a scan that lies within `max_jump` of the latest scan or of `predicted`, at any heading.
  std::optional<Pose3> search(const Scan& scan, const Pose3& predicted) {
    if (options_.max_jump == 0.0) return std::nullopt;
    const Pose3 T_latest_world = latest_.T_world_sensor.inverse();
    append_moved(latest_.scan, Pose3::Identity(), 0, scratch_);
    for (std::size_t i = 0; i < std::min(view_count_, views_.size()); ++i)
      append_moved(views_[i].scan, T_latest_world * views_[i].T_world_sensor, scratch_.size(), scratch_);
    Vector2 halfway = 0.5 * (T_latest_world * predicted.translation()).head<2>();
    halfway *= std::min(1.0, options_.max_jump / halfway.norm());
    const RegistrationResult& found = registrar_.align(
        scan, scratch_, SearchRegion::near(halfway, options_.max_jump + halfway.norm() + 1.0));
    if (!found.accepted()) return std::nullopt;
    return latest_.T_world_sensor * found.T_target_source;
  }

 private:
  static constexpr double kFirstReach = 140.0;  // voxels
  static constexpr double kReachGrowth = 16.0;  // voxels for each scan
  static constexpr double kScanSpacing = 2.0;   // voxels
  static constexpr double kViewSpacing = 16.0;  // voxels
  static constexpr double kLever = 10.0;  // m: a turn counts as the way that it moves a point this far off

  enum class Intake : std::uint8_t { waiting, gathered, done };

  struct View {
    Scan scan;
    Pose3 T_world_sensor = Pose3::Identity();

    void assign(const Scan& from, const Pose3& pose) {
      resize_warm(scan.points, from.size());
      std::copy(from.begin(), from.end(), scan.begin());
      T_world_sensor = pose;
    }
  };

  static RegistrarOptions registrar_options(const LidarOdometryOptions& options) {
    RegistrarOptions out;
    out.voxel_size = options.voxel_size;
    out.max_range = options.max_range;
    out.threads = options.threads;
    return out;
  }

  /// Far off, the few rings of a young map show the cones that the beams sweep, not the surfaces. The next
  /// scans would tilt to lie on those cones, so the map starts small.
  const Scan& within_reach(const Scan& scan) {
    const double reach =
        (kFirstReach + kReachGrowth * static_cast<double>(scan_count_)) * options_.voxel_size;
    if (reach >= options_.max_range) return scan;
    clear_warm(scratch_.points, scan.size());
    std::copy_if(scan.begin(), scan.end(), std::back_inserter(scratch_.points),
                 [&](const ScanPoint& p) { return p.x * p.x + p.y * p.y < reach * reach; });
    return scratch_;
  }

  LidarOdometryOptions options_;
  NdtTarget gaussians_;
  Registrar registrar_;
  View latest_;
  Intake intake_ = Intake::done;  ///< of the latest scan
  std::array<View, 4> views_;
  std::size_t view_count_ = 0;
  std::size_t scan_count_ = 0;
  Scan scratch_;
};

}  // namespace waymark::detail
