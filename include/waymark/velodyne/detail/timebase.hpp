#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include <waymark/velodyne/decoder.hpp>
#include <waymark/velodyne/detail/sequencer.hpp>

namespace waymark::velodyne::decoding {

/// Gives packets their time on the clock that the user chose.
class Timebase {
 public:
  explicit Timebase(Clock clock) : clock_(clock) {}

  /// The time by GPS, to within minutes. It only picks the hour.
  void set_utc(std::optional<double> utc) {
    // A receiver that has lost its fix leaves its last sentence standing.
    if (utc && utc != last_utc_) fresh_utc_ = last_utc_ = utc;
  }

  double time_of(const Arrival& arrival, bool stamped) {
    if (arrival.host_time && (clock_ == Clock::host || !stamped)) return *arrival.host_time;
    return clock_ == Clock::sensor ? sensor_time(arrival) : steered_time(arrival);
  }

 private:
  enum class HourSource : std::uint8_t { none, host, gps };

  double sensor_time(const Arrival& arrival) {
    const double past_hour = arrival.placement.sensor_time;
    const auto take_hour = [&](double reference, HourSource source) {
      hour_ = kHour * std::round((reference - past_hour) / kHour);
      hour_source_ = source;
    };
    if (arrival.placement.clock_stepped) hour_source_ = HourSource::none;
    if (fresh_utc_ && hour_source_ != HourSource::gps) take_hour(*fresh_utc_, HourSource::gps);
    if (arrival.host_time && hour_source_ == HourSource::none)
      take_hour(*arrival.host_time, HourSource::host);
    fresh_utc_.reset();
    return hour_ + past_hour;
  }

  /// Follows the host no faster than two crystals drift apart, which leaves the network's jitter out.
  double steered_time(const Arrival& arrival) {
    constexpr double kMaxDrift = 2e-4;
    const double tick = arrival.placement.tick;
    if (!origin_) origin_ = arrival.host_time.value_or(arrival.placement.sensor_time) - tick;
    if (arrival.host_time) {
      const double reach = kMaxDrift * std::abs(tick - last_tick_);
      const double error = *arrival.host_time - *origin_ - tick - steering_;
      steering_ += host_has_stepped(error, tick) ? error : std::clamp(error, -reach, reach);
    }
    last_tick_ = tick;
    return *origin_ + (tick + steering_);
  }

  /// A host clock that was set is off by the same amount from then on. Packets that queued up are not: each
  /// is less late than the one before.
  bool host_has_stepped(double error, double tick) {
    constexpr double kLeastStep = 0.02;  // s
    constexpr double kJitter = 0.01;     // s
    constexpr double kPatience = 0.03;   // s
    if (std::abs(error) < kLeastStep || std::abs(error - steady_error_) > kJitter) {
      steady_error_ = error;
      steady_since_ = tick;
    }
    return tick - steady_since_ > kPatience;
  }

  Clock clock_;
  std::optional<double> last_utc_;
  std::optional<double> fresh_utc_;
  HourSource hour_source_ = HourSource::none;
  double hour_ = 0.0;
  std::optional<double> origin_;
  double steering_ = 0.0;  ///< kept apart from the origin, whose rounding would swallow it
  double steady_error_ = 0.0;
  double steady_since_ = 0.0;
  double last_tick_ = 0.0;
};

}  // namespace waymark::velodyne::decoding
