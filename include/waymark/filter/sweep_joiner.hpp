#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/rig.hpp>

namespace waymark {

struct SweepJoinerOptions {
  /// s by which the times of one scan's sweeps may differ. Keep it a little under the time of one sweep.
  double max_spread = 0.08;
};

struct JoinedScan {
  double time = 0.0;  ///< s: that of the first LiDAR's sweep, or without one, of the sweep that came last
  /// In the first LiDAR's frame. Point times count from `time`, so that `deskew` moves all points to that
  /// instant; there are none only if no sweep had any and all had the same time.
  Scan scan;
  std::vector<std::size_t> sweeps;  ///< how many of each LiDAR it holds
};

/// Joins the sweeps of a rig's LiDARs into scans. Their times may be equal or staggered, on one clock.
///
/// A scan is ready once every LiDAR has given a sweep, or when a sweep comes that belongs to the next scan. A
/// LiDAR that missed a scan is not waited for until it is heard again.
///
/// Ring r of LiDAR i becomes ring 128 i + r. A scan has no rings unless all of its LiDARs have, and spin
/// about the same direction as the first: the others' rings are no rows of a range image in its frame.
class SweepJoiner {
 public:
  /// Throws if the rig has no LiDAR, or a mounting is not finite.
  WAYMARK_API explicit SweepJoiner(const Rig& rig, const SweepJoinerOptions& options = {});

  /// Takes a sweep of `rig.lidars[lidar]` in its own frame. Points that are zero or not finite are left out.
  /// Scans that were ready and not taken are dropped. Throws if there is no such LiDAR, or the time is not
  /// finite.
  WAYMARK_API void add(std::size_t lidar, double time, CloudView sweep);

  /// At the end of a recording: makes a scan of the sweeps that still wait for others.
  WAYMARK_API void finish();

  /// The next scan that is ready, or null; there may be two. It lasts until the next `add` or `finish`.
  const JoinedScan* next() { return taken_ < ready_count_ ? &ready_[taken_++] : nullptr; }

 private:
  struct Lidar {
    Pose3 T_first_sensor;
    bool awaited = true;
  };

  WAYMARK_API void append(std::size_t lidar, double offset, CloudView sweep);
  WAYMARK_API void close_incomplete();
  WAYMARK_API void close();
  WAYMARK_API void clear_open();

  SweepJoinerOptions options_;
  std::vector<Lidar> lidars_;
  JoinedScan open_;                  ///< its point times count from `opened_at_`
  std::optional<double> opened_at_;  ///< the time of its first sweep, if it has one
  std::optional<double> last_time_;  ///< of the latest scan that was made ready
  std::array<JoinedScan, 2> ready_;
  std::size_t ready_count_ = 0;
  std::size_t taken_ = 0;
};

}  // namespace waymark

#if WAYMARK_DEFINES(filter)
#include <cmath>
#include <string>
#include <utility>

#include <waymark/core/detail/finite.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/filter/detail/rings.hpp>

namespace waymark {

SweepJoiner::SweepJoiner(const Rig& rig, const SweepJoinerOptions& options) : options_(options) {
  constexpr double kMostSpread = 0.5;  // s; `deskew` refuses point times of over a second
  detail::OptionCheck("SweepJoinerOptions").between("max_spread", options.max_spread, 0.0, kMostSpread);
  if (rig.lidars.empty()) throw Error("SweepJoiner: the rig has no LiDAR");
  for (const RigLidar& lidar : rig.lidars) {
    if (!detail::all_finite(lidar.T_vehicle_sensor.matrix()))
      throw Error("SweepJoiner: the mounting of LiDAR " + std::to_string(lidars_.size()) + " is not finite");
    lidars_.push_back({rig.lidars[0].T_vehicle_sensor.inverse() * lidar.T_vehicle_sensor});
  }
  lidars_[0].T_first_sensor = Pose3::Identity();  // Rounding must not move the first one's points.
  clear_open();
}

void SweepJoiner::add(std::size_t lidar, double time, CloudView sweep) {
  if (lidar >= lidars_.size()) throw Error("SweepJoiner: the rig has no LiDAR " + std::to_string(lidar));
  if (!detail::is_finite(time)) throw Error("SweepJoiner: the sweep's time is not finite");
  ready_count_ = taken_ = 0;
  if (opened_at_ &&
      (std::abs(time - *opened_at_) > options_.max_spread || (lidar == 0 && open_.sweeps[0] > 0)))
    close_incomplete();
  if (!opened_at_) opened_at_ = time;
  if (open_.sweeps[0] == 0) open_.time = time;
  append(lidar, time - *opened_at_, sweep);
  ++open_.sweeps[lidar];
  lidars_[lidar].awaited = true;
  for (std::size_t i = 0; i < lidars_.size(); ++i) {
    if (lidars_[i].awaited && open_.sweeps[i] == 0) return;
  }
  close();
}

void SweepJoiner::finish() {
  ready_count_ = taken_ = 0;
  if (opened_at_) close_incomplete();
}

void SweepJoiner::append(std::size_t lidar, double offset, CloudView sweep) {
  constexpr std::size_t kRingsPerLidar = 128;
  constexpr double kParallelCosine = 0.9994;  // 2 degrees, the gap between the beams of a sparse sensor
  const Pose3& T_first_sensor = lidars_[lidar].T_first_sensor;
  const PointFields has = sweep.fields();
  const std::size_t first_ring = lidar * kRingsPerLidar;
  PointFields& fields = open_.scan.fields;
  fields.time |= has.time || offset != 0.0;
  if (sweep.empty()) return;
  fields.intensity |= has.intensity;
  fields.ring &= has.ring && std::abs(T_first_sensor(2, 2)) > kParallelCosine &&
                 first_ring < detail::RingLayout::kMaxRings;
  for (std::size_t i = 0; i < sweep.size(); ++i) {
    const CloudPoint p = sweep[i];
    const double time = offset + (has.time ? p.time : 0.0);
    if (!detail::is_finite(p.x, p.y, p.z, time) || (p.x == 0.0 && p.y == 0.0 && p.z == 0.0)) continue;
    const Vector3 moved = T_first_sensor.linear() * Vector3(p.x, p.y, p.z) + T_first_sensor.translation();
    fields.ring &= p.ring < kRingsPerLidar;
    open_.scan.points.push_back({static_cast<float>(moved.x()), static_cast<float>(moved.y()),
                                 static_cast<float>(moved.z()), has.intensity ? p.intensity : 0.0F,
                                 static_cast<std::uint16_t>(first_ring + p.ring), p.echo,
                                 static_cast<float>(time)});
  }
}

void SweepJoiner::close_incomplete() {
  // A LiDAR that is back comes too late for a scan that did not wait for it. Alone, its sweep would make a
  // second scan of nearly the same time.
  if (last_time_ && std::abs(open_.time - *last_time_) < options_.max_spread / 2) return clear_open();
  for (std::size_t i = 0; i < lidars_.size(); ++i) lidars_[i].awaited = open_.sweeps[i] > 0;
  close();
}

void SweepJoiner::close() {
  const auto shift = static_cast<float>(open_.time - opened_at_.value_or(open_.time));
  for (ScanPoint& point : open_.scan) point.time -= shift;
  last_time_ = open_.time;
  std::swap(open_, ready_[ready_count_++]);
  clear_open();
}

void SweepJoiner::clear_open() {
  opened_at_.reset();
  open_.scan.points.clear();
  open_.scan.fields = {false, true, false};
  open_.sweeps.assign(lidars_.size(), 0);
}

}  // namespace waymark
#endif
