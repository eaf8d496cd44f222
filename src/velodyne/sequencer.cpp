#include <algorithm>
#include <cmath>
#include <cstring>

#include <waymark/velodyne/detail/sequencer.hpp>

namespace waymark::velodyne::decoding {
namespace {

constexpr std::int64_t kHourInMicroseconds = 3'600'000'000;
constexpr double kMaxRate = 30.0 * kTurn;  // half as fast again as any head
constexpr int kCoarsestEncoderStep = 18;   // of the HDL-64E S1
constexpr double kMaxDisorder = 0.1;       // s by which a network may delay a packet against the others
constexpr double kLongSilence = 0.5;       // s; more than the slowest turn
constexpr double kMaxSilence = 1e6;        // s; bounds what a wild host time can do
constexpr int kLeastBlindSector = 1000;    // smaller gaps between packets are taken for losses

/// The stamp at a packet's end tells it from its neighbours. Without one, all its bytes have to.
std::uint64_t digest_of(const DataPacket& packet, bool stamped) {
  constexpr std::size_t kLastWord = kDataPacketSize - sizeof(std::uint64_t);
  std::uint64_t sum = 0;
  std::uint64_t sum_of_sums = 0;
  for (std::size_t offset = stamped ? (kBlocks - 1) * kBlockSize : 0; offset < kDataPacketSize;
       offset += sizeof(std::uint64_t)) {
    std::uint64_t word = 0;
    std::memcpy(&word, &packet.bytes[std::min(offset, kLastWord)], sizeof(word));
    sum += word;
    sum_of_sums += sum;
  }
  return sum * 0x9E3779B97F4A7C15ULL ^ sum_of_sums;
}

/// The most that the head can turn from one firing to the next.
int max_step(const Schedule& schedule) {
  return static_cast<int>(kMaxRate * schedule.firing_period) + kCoarsestEncoderStep;
}

int azimuth_distance(int a, int b) { return std::min(std::abs(a - b), kTurn - std::abs(a - b)); }

}  // namespace

Sequencer::Sequencer(const Identity& identity)
    : identity_(identity),
      schedules_{schedule_of(identity.model, false, identity.dual ? 1.0 : identity.pace),
                 schedule_of(identity.model, true, identity.dual ? identity.pace : 1.0)} {
  last_.placement.dual = identity.dual;
}

Sequencer::Verdict Sequencer::place(Arrival& arrival, const Arrival* following, bool can_wait,
                                    DecoderStatus& status) {
  if (identity_.product && arrival.packet.product_or_status_value() != *identity_.product) {
    ++status.foreign_packets;
    return Verdict::skip;
  }
  const std::uint64_t digest = digest_of(arrival.packet, identity_.stamped);
  if (std::find(recent_digests_.begin(), recent_digests_.end(), digest) != recent_digests_.end()) {
    ++status.repeated_packets;
    return Verdict::skip;
  }
  Verdict verdict = Verdict::placed;
  if (!started_) {
    accept(arrival, 0.0, identity_.stamped ? 1e-6 * static_cast<double>(arrival.packet.stamp()) : 0.0,
           status);
  } else {
    verdict = identity_.stamped ? place_by_stamp(arrival, following, can_wait, status)
                                : place_by_azimuth(arrival, status);
  }
  if (verdict == Verdict::placed) recent_digests_[placed_++ % recent_digests_.size()] = digest;
  return verdict;
}

/// s from the last stamp to this packet's, the short way around the hour.
double Sequencer::stamp_step(const DataPacket& packet) const {
  std::int64_t step = (packet.stamp() - last_.stamp) % kHourInMicroseconds;
  if (step > kHourInMicroseconds / 2) step -= kHourInMicroseconds;
  if (step < -kHourInMicroseconds / 2) step += kHourInMicroseconds;
  return 1e-6 * static_cast<double>(step);
}

/// s by which the next packet may miss its time. The time in a blind sector is only an estimate.
double Sequencer::slack() const { return 0.5 * period() + 0.05 * (last_.span - period()); }

/// s that the head needs from where the next packet was due to where this one starts.
double Sequencer::blind_time(const DataPacket& packet) const {
  if (mean_rate_ <= 0.0) return 0.0;
  return advance(last_.azimuth, packet.azimuth(0)) / mean_rate_ -
         schedule(last_.placement.dual).firing_period;
}

double Sequencer::host_step(const Arrival& arrival) const {
  if (!arrival.host_time || !last_.host_time) return 0.0;
  return std::clamp(*arrival.host_time - *last_.host_time, 0.0, kMaxSilence);
}

/// Whether the packet's azimuth carries on from the last one's.
bool Sequencer::turns_on(const DataPacket& packet) const {
  const int step = advance(last_.azimuth, packet.azimuth(0));
  return step <= max_step(schedule(last_.placement.dual)) && blind_time(packet) < 0.5 * period();
}

/// Whether a jump of the stamps is time that went by, and not a clock that was set.
bool Sequencer::has_time_passed(const Arrival& arrival, double step) const {
  if (step <= 0.0) return false;
  if (step > kLongSilence && arrival.host_time && last_.host_time) {
    return std::abs(host_step(arrival) - step) < kMaxDisorder;
  }
  if (!turns_on(arrival.packet)) return true;
  if (mean_rate_ <= 0.0) return step < kLongSilence;
  // The head is where it was, so only whole turns can be missing. The rate is known to about a percent.
  const double turns = (step - last_.span) * mean_rate_ / kTurn;
  return turns > 0.5 && turns < 20.0 && std::abs(turns - std::round(turns)) < 0.01 * turns;
}

Sequencer::Verdict Sequencer::place_by_stamp(Arrival& arrival, const Arrival* following, bool can_wait,
                                             DecoderStatus& status) {
  const double step = stamp_step(arrival.packet);
  if (std::abs(step - last_.span) <= slack()) return accept(arrival, step, step, status);
  if (following == nullptr && can_wait) return Verdict::wait;

  const bool in_place = turns_on(arrival.packet);
  if (!in_place && step <= 0.0 && step > -kMaxDisorder) {
    ++status.repeated_packets;
    return Verdict::skip;
  }
  // Does the stream go on by the old clock, as if this packet's stamp had never been?
  const double next_step = following != nullptr ? stamp_step(following->packet) : 0.0;
  const bool old_clock_goes_on = next_step > 0.0 && next_step < last_.span + kMaxDisorder &&
                                 (step < 0.0 || next_step < step || step < last_.span);
  if (in_place && (old_clock_goes_on || following == nullptr)) {
    ++status.stray_stamps;
    const std::int64_t due = last_.stamp + std::llround(1e6 * last_.span);
    accept(arrival, last_.span, last_.span, status);
    last_.stamp = due;
    return Verdict::placed;
  }
  if (old_clock_goes_on && next_step < step && step < last_.span + kMaxDisorder) return Verdict::swap;
  if (old_clock_goes_on && std::abs(step) > kMaxDisorder) {
    ++status.foreign_packets;
    return Verdict::skip;
  }
  if (has_time_passed(arrival, step)) return accept(arrival, step, step, status);
  // The clock was set, as when GPS locks.
  const double elapsed = host_step(arrival) > kLongSilence
                             ? host_step(arrival)
                             : last_.span + (in_place ? 0.0 : blind_time(arrival.packet));
  accept(arrival, elapsed, step, status);
  arrival.placement.clock_stepped = true;
  return Verdict::placed;
}

Sequencer::Verdict Sequencer::place_by_azimuth(Arrival& arrival, DecoderStatus& status) {
  constexpr int kOvertaken = kTurn - kLeastBlindSector;
  const bool after_silence = host_step(arrival) > kLongSilence;
  if (!after_silence && advance(last_.azimuth, arrival.packet.azimuth(0)) > kOvertaken) {
    ++status.repeated_packets;
    return Verdict::skip;
  }
  double step = last_.span + (turns_on(arrival.packet) ? 0.0 : blind_time(arrival.packet));
  if (after_silence) step = host_step(arrival);
  return accept(arrival, step, step, status);
}

Sequencer::Verdict Sequencer::accept(Arrival& arrival, double step, double sensor_step,
                                     DecoderStatus& status) {
  Placement& placement = arrival.placement;
  if (started_ && step - last_.span > slack()) {
    placement.lost_before = count_lost(arrival.packet, step - last_.span, status);
  }
  placement.tick = last_.placement.tick + step;
  placement.sensor_time = last_.placement.sensor_time + sensor_step;
  measure(arrival, status);
  last_.placement = placement;
  last_.stamp = arrival.packet.stamp();
  last_.host_time = arrival.host_time;
  started_ = true;
  ++status.data_packets;
  status.dual_return = placement.dual;
  return Verdict::placed;
}

bool Sequencer::is_same(const Gap& gap, const std::optional<Gap>& other) const {
  const Schedule& timing = schedule(last_.placement.dual);
  // Nothing is known of how an HDL-64E stops and starts, so it is given a whole packet.
  const int tolerance = max_step(timing) * (is_hdl64e(identity_.model) ? timing.firings : 1);
  return other && azimuth_distance(other->from, gap.from) <= tolerance &&
         azimuth_distance(other->to, gap.to) <= tolerance;
}

/// If the sector was first met between two packets, it was taken for a loss.
void Sequencer::note_blind_sector(const Gap& gap, DecoderStatus& status) {
  blind_sector_ = gap;
  if (!is_same(gap, last_gap_)) return;
  status.lost_packets -= lost_in_last_gap_;
  last_gap_.reset();
}

/// A gap that comes again at the same azimuths is a blind sector.
std::size_t Sequencer::count_lost(const DataPacket& packet, double missing_time, DecoderStatus& status) {
  const Gap gap{last_.azimuth, packet.azimuth(0)};
  const bool within_turn = missing_time * mean_rate_ < kTurn;
  if (within_turn && is_same(gap, last_gap_)) note_blind_sector(gap, status);
  if (within_turn && is_same(gap, blind_sector_)) return 0;

  if (blind_sector_ && mean_rate_ > 0.0) {
    const int width = advance(blind_sector_->from, blind_sector_->to);
    const double past_its_middle =
        missing_time * mean_rate_ - advance(gap.from, blind_sector_->from) - 0.5 * width;
    missing_time -= std::max(0.0, std::ceil(past_its_middle / kTurn)) * width / mean_rate_;
  }
  const auto lost = static_cast<std::size_t>(std::max(1.0, std::round(missing_time / period())));
  status.lost_packets += lost;
  if (within_turn && advance(gap.from, gap.to) >= kLeastBlindSector) {
    last_gap_ = gap;
    lost_in_last_gap_ = lost;
  }
  return lost;
}

/// The head's rate, averaged over the packet against encoder jitter, and the time of each firing.
void Sequencer::measure(Arrival& arrival, DecoderStatus& status) {
  constexpr double kRateSmoothing = 0.05;
  constexpr double kLeastRate = 1.0 * kTurn;  // below it, a head is starting or stopping
  const DataPacket& packet = arrival.packet;
  Placement& placement = arrival.placement;
  placement.dual = is_dual(packet, banks_of(identity_.model)).value_or(last_.placement.dual);
  const Schedule& timing = schedule(placement.dual);
  const int stride = timing.blocks_per_firing();
  const int limit = max_step(timing);

  std::array<int, kBlocks> steps{};
  int turned = 0;
  int counted = 0;
  for (int firing = 1; firing < timing.firings; ++firing) {
    steps[firing] = advance(packet.azimuth((firing - 1) * stride), packet.azimuth(firing * stride));
    if (steps[firing] > limit) continue;
    turned += steps[firing];
    ++counted;
  }
  placement.rate = counted > 0 ? turned / (counted * timing.firing_period) : last_.placement.rate;
  mean_rate_ =
      mean_rate_ > 0.0 ? mean_rate_ + kRateSmoothing * (placement.rate - mean_rate_) : placement.rate;
  if (mean_rate_ < kLeastRate) mean_rate_ = 0.0;

  double time = 0.0;
  for (int firing = 1; firing < timing.firings; ++firing) {
    const bool jumps = steps[firing] > limit && mean_rate_ > 0.0;
    if (jumps)
      note_blind_sector({packet.azimuth((firing - 1) * stride), packet.azimuth(firing * stride)}, status);
    time += jumps ? steps[firing] / mean_rate_ : timing.firing_period;
    placement.firing_time[firing] = static_cast<float>(time);
  }
  last_.span = time + timing.firing_period;
  last_.azimuth = packet.azimuth(kBlocks - stride);
}

}  // namespace waymark::velodyne::decoding
