#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include <waymark/velodyne/decoder_options.hpp>
#include <waymark/velodyne/detail/sequencer.hpp>

namespace waymark::velodyne::decoding {

/// Gives packets their time on the clock that the user chose.
class Timebase {
 public:
  explicit Timebase(Clock clock) : clock_(clock) {}

  /// The time by GPS, to within minutes. It only picks the hour.
  void set_utc(std::optional<double> utc) {
    // A receiver that has lost its fix keeps repeating its last sentence.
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
    constexpr double kMaxDrift = 2e-4;  // s per s
    const double stream_time = arrival.placement.stream_time;
    if (!origin_) origin_ = arrival.host_time.value_or(arrival.placement.sensor_time) - stream_time;
    if (arrival.host_time) {
      const double max_step = kMaxDrift * std::abs(stream_time - last_stream_time_);
      const double error = *arrival.host_time - *origin_ - stream_time - steering_;
      steering_ += host_has_stepped(error, stream_time) ? error : std::clamp(error, -max_step, max_step);
    }
    last_stream_time_ = stream_time;
    return *origin_ + (stream_time + steering_);
  }

  /// A host clock that was set is off by the same amount from then on. Packets that queued up are not: each
  /// is less late than the one before.
  bool host_has_stepped(double error, double stream_time) {
    constexpr double kMinStep = 0.02;      // s: smaller offsets are left to the steering
    constexpr double kJitter = 0.01;       // s by which a constant offset may vary
    constexpr double kMinDuration = 0.03;  // s for which it must stay constant
    if (std::abs(error) < kMinStep || std::abs(error - steady_error_) > kJitter) {
      steady_error_ = error;
      steady_since_ = stream_time;
    }
    return stream_time - steady_since_ > kMinDuration;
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
  double last_stream_time_ = 0.0;
};

}  // namespace waymark::velodyne::decoding
