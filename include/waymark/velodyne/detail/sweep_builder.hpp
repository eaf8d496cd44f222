#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <waymark/velodyne/detail/projector.hpp>
#include <waymark/velodyne/detail/sequencer.hpp>
#include <waymark/velodyne/sweep.hpp>

namespace waymark::velodyne::decoding {

/// Collects firings into a sweep, and ends it where the head passes the cut.
class SweepBuilder {
 public:
  /// `cut_azimuth` is in rad, counter-clockwise.
  WAYMARK_API explicit SweepBuilder(double cut_azimuth);

  /// Takes the packet's firings until it is used up (null) or a sweep ends. After a sweep, give the same
  /// packet again.
  WAYMARK_API const Sweep* add(const Arrival& arrival, const Schedule& schedule, Projector& projector);

  /// The unfinished sweep, if there is one.
  WAYMARK_API const Sweep* flush();

 private:
  /// What lies between a firing and the one before it.
  struct Boundary {
    bool ends_sweep = false;
    bool is_broken = false;  ///< the stream is interrupted here
  };

  WAYMARK_API Boundary boundary_before(const Arrival& arrival, int azimuth, double stream_time) const;
  WAYMARK_API void open(double time);
  WAYMARK_API const Sweep* close(bool reached_cut);

  int cut_;
  Sweep sweep_;
  std::size_t size_ = 0;  ///< while the sweep is open, its vector is longer
  int next_firing_ = 0;
  bool is_open_ = false;
  bool is_complete_ = false;  ///< it began at the cut, and has not broken off
  double start_time_ = 0.0;
  double end_time_ = 0.0;
  double firing_time_ = 0.0;  ///< s spent firing
  int azimuth_ = 0;
  double stream_time_ = 0.0;
  double clock_offset_ = 0.0;
};

}  // namespace waymark::velodyne::decoding

#if WAYMARK_DEFINES(velodyne)
namespace waymark::velodyne::decoding {

SweepBuilder::SweepBuilder(double cut_azimuth)
    : cut_(static_cast<int>(std::lround(std::remainder(-cut_azimuth, 360.0 * kDegree) / kAzimuthUnit) +
                            kTurn) %
           kTurn) {
  sweep_.scan.fields = {true, true, true};
}

const Sweep* SweepBuilder::add(const Arrival& arrival, const Schedule& schedule, Projector& projector) {
  constexpr std::size_t kGrowth = 2048;  // points
  const Placement& placement = arrival.placement;
  std::vector<ScanPoint>& points = sweep_.scan.points;
  const int stride = schedule.blocks_per_firing();
  projector.start_packet(schedule, placement.rate);
  for (; next_firing_ < schedule.firings; ++next_firing_) {
    const int azimuth = arrival.packet.azimuth(next_firing_ * stride);
    const double time = arrival.time + placement.firing_time[next_firing_];
    const double stream_time = placement.stream_time + placement.firing_time[next_firing_];
    if (is_open_) {
      const Boundary boundary = boundary_before(arrival, azimuth, stream_time);
      if (boundary.ends_sweep) return close(!boundary.is_broken);
      is_complete_ &= !boundary.is_broken;
      if (advance(azimuth_, azimuth) > 0) azimuth_ = azimuth;
    } else {
      open(time);
      azimuth_ = azimuth;
    }
    if (next_firing_ == 0) sweep_.lost_packets += placement.lost_before;
    if (size_ + Projector::kMaxPointsPerFiring > points.size()) points.resize(size_ + kGrowth);
    const auto offset = static_cast<float>(time - start_time_);
    size_ = projector.project(arrival.packet, next_firing_, offset, points.data() + size_) - points.data();
    end_time_ = std::max(end_time_, time + schedule.slot_time.back());
    firing_time_ += schedule.firing_period;
    stream_time_ = stream_time;
    clock_offset_ = arrival.time - placement.stream_time;
  }
  next_firing_ = 0;
  return nullptr;
}

const Sweep* SweepBuilder::flush() { return is_open_ ? close(false) : nullptr; }

SweepBuilder::Boundary SweepBuilder::boundary_before(const Arrival& arrival, int azimuth,
                                                     double stream_time) const {
  constexpr double kMaxSweepTime = 0.5;   // s; more than the slowest turn, so a resting head gives sweeps too
  constexpr double kMaxClockStep = 1e-3;  // s by which the clock may be set within a sweep
  const int step = advance(azimuth_, azimuth);
  const bool passes_cut = clockwise(cut_, azimuth_) + step >= kTurn;
  if (next_firing_ > 0) return {passes_cut, false};

  const double elapsed = stream_time - stream_time_;
  const bool skips_turn = elapsed * arrival.placement.rate > step + 0.5 * kTurn || elapsed > kMaxSweepTime;
  const double jump = std::abs(arrival.time - arrival.placement.stream_time - clock_offset_);
  const bool clock_jumps = jump > (arrival.placement.clock_stepped ? kMaxClockStep : kMaxSweepTime);
  if (skips_turn || clock_jumps || firing_time_ > kMaxSweepTime) return {true, true};
  const bool lost_most = arrival.placement.lost_before > 0 && step > kTurn / 2;
  return {passes_cut, lost_most};
}

void SweepBuilder::open(double time) {
  is_open_ = true;
  size_ = 0;
  start_time_ = end_time_ = time;
  firing_time_ = 0.0;
  sweep_.lost_packets = 0;
}

const Sweep* SweepBuilder::close(bool reached_cut) {
  sweep_.scan.points.resize(size_);
  sweep_.duration = end_time_ - start_time_;
  sweep_.time = start_time_ + 0.5 * sweep_.duration;
  const auto half = static_cast<float>(sweep_.time - start_time_);
#pragma GCC unroll 4
  for (ScanPoint& point : sweep_.scan) point.time -= half;
  sweep_.complete = is_complete_ && reached_cut;
  is_complete_ = reached_cut;
  is_open_ = false;
  return &sweep_;
}

}  // namespace waymark::velodyne::decoding
#endif
