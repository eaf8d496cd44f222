#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include <waymark/filter/detail/free_space.hpp>
#include <waymark/tracking/detail/detection.hpp>
#include <waymark/tracking/options.hpp>

namespace waymark::detail::tracking {

/// An object's points at an earlier time.
struct Keyframe {
  ObjectPoints points;
  Vector3 origin{0.0, 0.0, 0.0};  ///< of the points, in the world
  double time = 0.0;              ///< s
};

/// The free space of the latest scans. An object has moved if it violates free space: it stands where an
/// earlier scan saw through, or this scan sees through where it stood. A change of view causes neither.
class FreeSpaceHistory {
 public:
  /// `index` counts the scans from 0. Adding the same index again replaces that scan.
  WAYMARK_API void add(std::size_t index, double time, CloudView scan, const Pose3& T_world_sensor);

  /// From 0 to 1: how clearly a detection in the latest scan, or its `earlier` points, violate free space.
  WAYMARK_API double motion_evidence(const Detection& detection, const Keyframe& earlier,
                                     const TrackerOptions& options) const;

 private:
  static constexpr std::size_t kShortLag = 2;  // scans: shows a fast object soon after it appears
  static constexpr std::size_t kLongLag = 6;   // scans: shows a slow object

  std::array<FreeSpace, kLongLag + 1> scans_;  ///< a ring buffer
  std::size_t latest_ = 0;
  Vector3 sensor_position_{0.0, 0.0, 0.0};
  std::vector<float> scratch_;
};

}  // namespace waymark::detail::tracking

#if WAYMARK_DEFINES(tracking)
#include <algorithm>

namespace waymark::detail::tracking {

void FreeSpaceHistory::add(std::size_t index, double time, CloudView scan, const Pose3& T_world_sensor) {
  latest_ = index;
  sensor_position_ = T_world_sensor.translation();
  scans_[index % scans_.size()].build(time, scan, T_world_sensor, scratch_);
}

double FreeSpaceHistory::motion_evidence(const Detection& detection, const Keyframe& earlier,
                                         const TrackerOptions& options) const {
  constexpr double kRangeMargin = 0.1;      // m, for range noise
  constexpr double kAngularMargin = 0.003;  // m per m of range, for errors of direction
  constexpr int kToleratedViolations = 1;   // One point may be an outlier.
  // Full evidence takes this many more violations, and this share of the points on top.
  constexpr double kFullEvidenceCount = 2.0;
  constexpr double kFullEvidenceShare = 0.15;

  // Foliage, kerbs and missed ground give no motion evidence.
  const OrientedBox& box = detection.appearance.box;
  if (detection.clearance > options.max_clearance ||
      detection.clearance + box.height < options.min_mover_height)
    return 0.0;

  const double range = (box.centre - sensor_position_).norm();
  const auto margin = static_cast<float>(kRangeMargin + options.pose_error + kAngularMargin * range);
  const auto evidence = [&](std::size_t lag, const ObjectPoints& points, const Vector3& origin) {
    const FreeSpace& free_space = scans_[(latest_ - std::min(lag, latest_)) % scans_.size()];
    const int violations =
        free_space.count_inside(origin, points.x, points.y, points.z, points.queries(), margin);
    const double full = kFullEvidenceCount + kFullEvidenceShare * static_cast<double>(points.queries());
    return std::clamp((violations - kToleratedViolations) / full, 0.0, 1.0);
  };
  const double vacated = evidence(0, earlier.points, earlier.origin);
  if (latest_ == 0) return vacated;
  return std::max({vacated, evidence(kShortLag, detection.points, box.centre),
                   evidence(kLongLag, detection.points, box.centre)});
}

}  // namespace waymark::detail::tracking
#endif
