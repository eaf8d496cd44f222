#include <algorithm>
#include <cmath>

#include <waymark/velodyne/detail/sweep_builder.hpp>

namespace waymark::velodyne::decoding {
namespace {

constexpr double kMaxSweepTime =
    0.5;  // s; more than the slowest turn, so that a resting head gives sweeps too
constexpr double kHarmlessStep = 1e-3;  // s by which the clock may be set within a sweep
constexpr std::size_t kGrowth = 2048;   // points

}  // namespace

SweepBuilder::SweepBuilder(double cut_azimuth)
    : cut_(static_cast<int>(std::lround(std::remainder(-cut_azimuth, 360.0 * kDegree) / kAzimuthUnit) +
                            kTurn) %
           kTurn) {
  sweep_.scan.fields = {true, true, true};
}

const Sweep* SweepBuilder::add(const Arrival& arrival, const Schedule& schedule, Projector& projector) {
  const Placement& placement = arrival.placement;
  std::vector<ScanPoint>& points = sweep_.scan.points;
  const int stride = schedule.blocks_per_firing();
  projector.aim(schedule, placement.rate);
  for (; next_firing_ < schedule.firings; ++next_firing_) {
    const int azimuth = arrival.packet.azimuth(next_firing_ * stride);
    const double time = arrival.time + placement.firing_time[next_firing_];
    const double tick = placement.tick + placement.firing_time[next_firing_];
    if (is_open_) {
      const Seam seam = seam_before(arrival, azimuth, tick);
      if (seam.ends_sweep) return close(!seam.is_broken);
      is_whole_ &= !seam.is_broken;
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
    tick_ = tick;
    clock_offset_ = arrival.time - placement.tick;
  }
  next_firing_ = 0;
  return nullptr;
}

const Sweep* SweepBuilder::flush() { return is_open_ ? close(false) : nullptr; }

SweepBuilder::Seam SweepBuilder::seam_before(const Arrival& arrival, int azimuth, double tick) const {
  const int step = advance(azimuth_, azimuth);
  const bool passes_cut = clockwise(cut_, azimuth_) + step >= kTurn;
  if (next_firing_ > 0) return {passes_cut, false};

  const double elapsed = tick - tick_;
  const bool skips_turn = elapsed * arrival.placement.rate > step + 0.5 * kTurn || elapsed > kMaxSweepTime;
  const double jump = std::abs(arrival.time - arrival.placement.tick - clock_offset_);
  const bool clock_jumps = jump > (arrival.placement.clock_stepped ? kHarmlessStep : kMaxSweepTime);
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
  sweep_.complete = is_whole_ && reached_cut;
  is_whole_ = reached_cut;
  is_open_ = false;
  return &sweep_;
}

}  // namespace waymark::velodyne::decoding
