#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <optional>

#include <waymark/velodyne/decoder_options.hpp>
#include <waymark/velodyne/detail/identify.hpp>
#include <waymark/velodyne/detail/wire.hpp>

namespace waymark::velodyne::decoding {

/// A packet's place in the stream.
struct Placement {
  bool dual = false;
  double rate = 0.0;                         ///< azimuth counts per second
  std::array<float, kBlocks> firing_time{};  ///< s into the packet
  double stream_time = 0.0;                  ///< s since the stream began; never jumps
  double sensor_time = 0.0;                  ///< s past the hour in which the stream began
  bool clock_stepped = false;                ///< the sensor's clock was set just before this packet
  std::size_t lost_before = 0;
};

/// A data packet in the queue.
struct Arrival {
  DataPacket packet;
  std::optional<double> host_time;
  Placement placement;
  double time = 0.0;  ///< s, on the clock that the user chose
};

/// Checks stamps and azimuths against each other, to tell lost, repeated and misplaced packets from a blind
/// sector, a corrupt stamp or a clock that was set.
class Sequencer {
 public:
  enum class Verdict : std::uint8_t {
    placed,
    skip,  ///< repeated, late or foreign
    wait,  ///< undecided until the next packet arrives
    swap,  ///< the packet after it comes first
  };

  WAYMARK_API explicit Sequencer(const Identity& identity);

  /// Fills the placement and counts into `status`. `following` is null if it has not come yet, or never will.
  WAYMARK_API Verdict place(Arrival& arrival, const Arrival* following, bool can_wait, DecoderStatus& status);

  const Schedule& schedule(bool dual) const { return schedules_[dual ? 1 : 0]; }

 private:
  /// Azimuths between which nothing was sent.
  struct Gap {
    int from = 0;
    int to = 0;
  };
  /// The last packet that was placed.
  struct Last {
    Placement placement;
    std::int64_t stamp = 0;
    std::optional<double> host_time;
    int azimuth = 0;    ///< of its last firing
    double span = 0.0;  ///< s until the next packet is due
  };

  double period() const { return schedule(last_.placement.dual).packet_period(); }
  WAYMARK_API double stamp_step(const DataPacket& packet) const;
  WAYMARK_API double tolerance() const;
  WAYMARK_API double blind_time(const DataPacket& packet) const;
  WAYMARK_API double host_step(const Arrival& arrival) const;
  WAYMARK_API bool continues_rotation(const DataPacket& packet) const;
  WAYMARK_API bool has_time_passed(const Arrival& arrival, double step) const;
  WAYMARK_API Verdict place_by_stamp(Arrival& arrival, const Arrival* following, bool can_wait,
                                     DecoderStatus& status);
  WAYMARK_API Verdict place_by_azimuth(Arrival& arrival, DecoderStatus& status);
  WAYMARK_API Verdict accept(Arrival& arrival, double step, double sensor_step, DecoderStatus& status);
  WAYMARK_API std::size_t count_lost(const DataPacket& packet, double missing_time, DecoderStatus& status);
  WAYMARK_API bool is_same_gap(const Gap& gap, const std::optional<Gap>& other) const;
  WAYMARK_API void note_blind_sector(const Gap& gap, DecoderStatus& status);
  WAYMARK_API void measure(Arrival& arrival, DecoderStatus& status);

  Identity identity_;
  std::array<Schedule, 2> schedules_;
  bool started_ = false;
  Last last_;
  double mean_rate_ = 0.0;
  std::array<std::uint64_t, 16> recent_hashes_{};
  std::size_t placed_ = 0;
  std::optional<Gap> blind_sector_;
  std::optional<Gap> last_gap_;
  std::size_t lost_in_last_gap_ = 0;
};

}  // namespace waymark::velodyne::decoding

#if WAYMARK_DEFINES(velodyne)
namespace waymark::velodyne::decoding {

inline constexpr std::int64_t kHourInMicroseconds = 3'600'000'000;
inline constexpr double kMaxRate = 30.0 * kTurn;  // counts/s; 1.5 times the fastest head
inline constexpr int kCoarsestEncoderStep = 18;   // counts, of the HDL-64E S1
inline constexpr double kMaxReorderDelay = 0.1;  // s by which a network may delay a packet against the others
inline constexpr double kLongSilence = 0.5;      // s; more than the slowest turn
inline constexpr double kMaxSilence = 1e6;       // s; bounds the effect of a corrupt host time
inline constexpr int kMinBlindSector = 1000;     // counts; smaller gaps are taken for losses

/// Identifies a repeated packet. With a stamp the last block is enough; without, all bytes are hashed.
inline std::uint64_t hash_of(const DataPacket& packet, bool stamped) {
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
inline int max_step(const Schedule& schedule) {
  return static_cast<int>(kMaxRate * schedule.firing_period) + kCoarsestEncoderStep;
}

inline int azimuth_distance(int a, int b) { return std::min(std::abs(a - b), kTurn - std::abs(a - b)); }

Sequencer::Sequencer(const Identity& identity)
    : identity_(identity),
      schedules_{schedule_of(identity.model, false, identity.dual ? 1.0 : identity.period_scale),
                 schedule_of(identity.model, true, identity.dual ? identity.period_scale : 1.0)} {
  last_.placement.dual = identity.dual;
}

Sequencer::Verdict Sequencer::place(Arrival& arrival, const Arrival* following, bool can_wait,
                                    DecoderStatus& status) {
  if (identity_.product && arrival.packet.product_or_status_value() != *identity_.product) {
    ++status.foreign_packets;
    return Verdict::skip;
  }
  const std::uint64_t hash = hash_of(arrival.packet, identity_.stamped);
  if (std::find(recent_hashes_.begin(), recent_hashes_.end(), hash) != recent_hashes_.end()) {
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
  if (verdict == Verdict::placed) recent_hashes_[placed_++ % recent_hashes_.size()] = hash;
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
double Sequencer::tolerance() const {
  constexpr double kBlindTimeError = 0.05;  // relative
  return 0.5 * period() + kBlindTimeError * (last_.span - period());
}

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
bool Sequencer::continues_rotation(const DataPacket& packet) const {
  const int step = advance(last_.azimuth, packet.azimuth(0));
  return step <= max_step(schedule(last_.placement.dual)) && blind_time(packet) < 0.5 * period();
}

/// Whether a jump of the stamps is time that went by, and not a clock that was set.
bool Sequencer::has_time_passed(const Arrival& arrival, double step) const {
  if (step <= 0.0) return false;
  if (step > kLongSilence && arrival.host_time && last_.host_time) {
    return std::abs(host_step(arrival) - step) < kMaxReorderDelay;
  }
  if (!continues_rotation(arrival.packet)) return true;
  if (mean_rate_ <= 0.0) return step < kLongSilence;
  // The head is where it was, so only whole turns can be missing.
  constexpr double kRateError = 0.01;  // relative
  constexpr double kMaxTurns = 20.0;   // beyond this, that error hides whether they are whole
  const double turns = (step - last_.span) * mean_rate_ / kTurn;
  return turns > 0.5 && turns < kMaxTurns && std::abs(turns - std::round(turns)) < kRateError * turns;
}

Sequencer::Verdict Sequencer::place_by_stamp(Arrival& arrival, const Arrival* following, bool can_wait,
                                             DecoderStatus& status) {
  const double step = stamp_step(arrival.packet);
  if (std::abs(step - last_.span) <= tolerance()) return accept(arrival, step, step, status);
  if (following == nullptr && can_wait) return Verdict::wait;

  const bool azimuth_fits = continues_rotation(arrival.packet);
  if (!azimuth_fits && step <= 0.0 && step > -kMaxReorderDelay) {
    ++status.repeated_packets;
    return Verdict::skip;
  }
  // If the next stamp fits the previous one, this packet is the outlier.
  const double next_step = following != nullptr ? stamp_step(following->packet) : 0.0;
  const bool old_clock_continues = next_step > 0.0 && next_step < last_.span + kMaxReorderDelay &&
                                   (step < 0.0 || next_step < step || step < last_.span);
  if (azimuth_fits && (old_clock_continues || following == nullptr)) {
    ++status.stray_stamps;
    const std::int64_t due = last_.stamp + std::llround(1e6 * last_.span);
    accept(arrival, last_.span, last_.span, status);
    last_.stamp = due;
    return Verdict::placed;
  }
  if (old_clock_continues && next_step < step && step < last_.span + kMaxReorderDelay) return Verdict::swap;
  if (old_clock_continues && std::abs(step) > kMaxReorderDelay) {
    ++status.foreign_packets;
    return Verdict::skip;
  }
  if (has_time_passed(arrival, step)) return accept(arrival, step, step, status);
  // The clock was set, as when GPS locks.
  const double elapsed = host_step(arrival) > kLongSilence
                             ? host_step(arrival)
                             : last_.span + (azimuth_fits ? 0.0 : blind_time(arrival.packet));
  accept(arrival, elapsed, step, status);
  arrival.placement.clock_stepped = true;
  return Verdict::placed;
}

Sequencer::Verdict Sequencer::place_by_azimuth(Arrival& arrival, DecoderStatus& status) {
  constexpr int kOvertaken = kTurn - kMinBlindSector;
  const bool after_silence = host_step(arrival) > kLongSilence;
  if (!after_silence && advance(last_.azimuth, arrival.packet.azimuth(0)) > kOvertaken) {
    ++status.repeated_packets;
    return Verdict::skip;
  }
  double step = last_.span + (continues_rotation(arrival.packet) ? 0.0 : blind_time(arrival.packet));
  if (after_silence) step = host_step(arrival);
  return accept(arrival, step, step, status);
}

Sequencer::Verdict Sequencer::accept(Arrival& arrival, double step, double sensor_step,
                                     DecoderStatus& status) {
  Placement& placement = arrival.placement;
  if (started_ && step - last_.span > tolerance()) {
    placement.lost_before = count_lost(arrival.packet, step - last_.span, status);
  }
  placement.stream_time = last_.placement.stream_time + step;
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

bool Sequencer::is_same_gap(const Gap& gap, const std::optional<Gap>& other) const {
  const Schedule& timing = schedule(last_.placement.dual);
  // An HDL-64E's behaviour at the edge of a blind sector is undocumented, so it may be a packet off.
  const int margin = max_step(timing) * (is_hdl64e(identity_.model) ? timing.firings : 1);
  return other && azimuth_distance(other->from, gap.from) <= margin &&
         azimuth_distance(other->to, gap.to) <= margin;
}

/// If the sector was first met between two packets, it was taken for a loss.
void Sequencer::note_blind_sector(const Gap& gap, DecoderStatus& status) {
  blind_sector_ = gap;
  if (!is_same_gap(gap, last_gap_)) return;
  status.lost_packets -= lost_in_last_gap_;
  last_gap_.reset();
}

/// A gap that comes again at the same azimuths is a blind sector.
std::size_t Sequencer::count_lost(const DataPacket& packet, double missing_time, DecoderStatus& status) {
  const Gap gap{last_.azimuth, packet.azimuth(0)};
  const bool within_turn = missing_time * mean_rate_ < kTurn;
  if (within_turn && is_same_gap(gap, last_gap_)) note_blind_sector(gap, status);
  if (within_turn && is_same_gap(gap, blind_sector_)) return 0;

  if (blind_sector_ && mean_rate_ > 0.0) {
    const int width = advance(blind_sector_->from, blind_sector_->to);
    const double past_its_middle =
        missing_time * mean_rate_ - advance(gap.from, blind_sector_->from) - 0.5 * width;
    missing_time -= std::max(0.0, std::ceil(past_its_middle / kTurn)) * width / mean_rate_;
  }
  const auto lost = static_cast<std::size_t>(std::max(1.0, std::round(missing_time / period())));
  status.lost_packets += lost;
  if (within_turn && advance(gap.from, gap.to) >= kMinBlindSector) {
    last_gap_ = gap;
    lost_in_last_gap_ = lost;
  }
  return lost;
}

/// The head's rate, averaged over the packet against encoder jitter, and the time of each firing.
void Sequencer::measure(Arrival& arrival, DecoderStatus& status) {
  constexpr double kRateSmoothing = 0.05;   // the weight of one packet in the mean
  constexpr double kMinRate = 1.0 * kTurn;  // counts/s; below it, a head is starting or stopping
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
  if (mean_rate_ < kMinRate) mean_rate_ = 0.0;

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
#endif
