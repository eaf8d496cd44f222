#pragma once

#include <algorithm>
#include <optional>

#include <waymark/core/detail/finite.hpp>
#include <waymark/estimation/detail/odometry_buffer.hpp>

// A clock step is a jump in the time stamps, as when NTP or GNSS corrects the clock.
namespace waymark::detail::localization {

/// s from its scan for which an extrapolated pose still counts as tracking.
inline constexpr double kMaxTrackingAge = 1.0;

/// Tells scans that are out of order from steps of the clock.
class ScanClock {
 public:
  enum class Order { first, next, out_of_order, clock_step };

  /// The next scan may have this very time, or a later one.
  void start_at(double time) { set(time, Mode::same_or_later); }

  /// Moves on to `time`, unless that is out of order.
  Order advance(double time) {
    if (!is_finite(time)) return Order::out_of_order;
    const bool in_order = time > time_ || (mode_ == Mode::same_or_later && time == time_);
    Order order = in_order && time - time_ <= OdometryBuffer::kMaxDuration ? Order::next : Order::clock_step;
    if (mode_ == Mode::any) {
      order = Order::first;
    } else if (!in_order) {
      late_in_a_row_ = time > last_late_time_ ? late_in_a_row_ + 1 : 1;
      last_late_time_ = time;
      if (late_in_a_row_ < kLateScansOfClockStep) return Order::out_of_order;
    }
    set(time, Mode::later);
    return order;
  }

  double time() const { return time_; }

 private:
  enum class Mode { any, same_or_later, later };  ///< which time may come next
  static constexpr int kLateScansOfClockStep = 3;

  void set(double time, Mode mode) {
    time_ = time;
    mode_ = mode;
    late_in_a_row_ = 0;
  }

  double time_ = 0.0;
  Mode mode_ = Mode::any;
  double last_late_time_ = 0.0;
  int late_in_a_row_ = 0;
};

/// Watches the period of the odometry, which shows a clock step sooner than the scans do.
class OdometryClock {
 public:
  /// Takes a sample's time, and returns whether the clock may have stepped before it.
  bool advance(double time, double last_scan_time) {
    constexpr double kHarmlessStep = 0.03;  // s: it moves a pose by less than half a metre in town
    // The period follows a shorter spacing at once, but a longer one only by this factor and this much.
    constexpr double kPeriodGrowth = 1.5;
    constexpr double kPeriodIncrement = 0.005;  // s
    if (!is_finite(time)) return false;
    const std::optional<double> previous = last_time_;
    last_time_ = time;
    if (!previous) return false;
    const double spacing = time - *previous;
    const bool gap = period_ && spacing > 2.0 * *period_ + kHarmlessStep;
    // If scans went on through a gap, only the odometry has paused.
    const bool scans_went_on =
        last_scan_time > *previous + kHarmlessStep && time < last_scan_time + kMaxTrackingAge;
    if (spacing > 0.0)
      period_ = period_ ? std::min(spacing, kPeriodGrowth * *period_ + kPeriodIncrement) : spacing;
    return spacing < -kHarmlessStep || (gap && !scans_went_on);
  }

 private:
  std::optional<double> last_time_;
  std::optional<double> period_;
};

}  // namespace waymark::detail::localization
