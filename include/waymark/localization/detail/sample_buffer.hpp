#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include <waymark/core/detail/finite.hpp>

namespace waymark::detail {

/// The latest samples of one sensor, in order of their `time`.
template <class Sample>
class SampleBuffer {
 public:
  /// A stretch of time in which the reading is a mix of two samples.
  struct Piece {
    const Sample& before;
    const Sample& after;
    double share;     ///< of `after`, in the middle of the piece
    double duration;  ///< s; negative on the way back in time
    double spacing;   ///< s between the samples, or twice the age of one that is held

    template <class Value>
    Value mean(Value Sample::*field) const {
      return before.*field + share * (after.*field - before.*field);
    }
  };

  /// Refuses a sample that is not the newest, until so many are old that the clock must have stepped back.
  bool add(const Sample& sample) {
    if (!is_finite(sample.time)) return false;
    if (!samples_.empty() && sample.time <= samples_.back().time) {
      old_in_a_row_ = sample.time > last_old_time_ ? old_in_a_row_ + 1 : 1;
      last_old_time_ = sample.time;
      if (old_in_a_row_ < kOldSamplesOfClockStep) return false;
      while (!samples_.empty() && samples_.back().time >= sample.time) samples_.pop_back();
    }
    old_in_a_row_ = 0;
    if (samples_.size() == kMaxSamples) samples_.erase(samples_.begin(), samples_.begin() + kMaxSamples / 4);
    samples_.push_back(sample);
    return true;
  }

  /// Drops the samples before `time` once they are the greater part, which takes constant time on average.
  void forget_before(double time) {
    const std::ptrdiff_t old = count_until(time);
    if (2 * old > size()) samples_.erase(samples_.begin(), samples_.begin() + old);
  }

  /// Visits the pieces from one time to another, which may be earlier. Returns false at the first gap.
  template <class Visit>
  bool for_each_piece(double from, double to, Visit visit) const {
    if (samples_.empty() || !is_finite(from, to)) return false;
    const std::ptrdiff_t last = count_until(to);
    const std::ptrdiff_t step = to < from ? -1 : 1;
    for (std::ptrdiff_t i = count_until(from);; i += step) {
      const Sample& before = *(samples_.begin() + std::max<std::ptrdiff_t>(i - 1, 0));
      const Sample& after = *(samples_.begin() + std::min(i, size() - 1));
      const double end = i == last ? to : (step > 0 ? after : before).time;
      const double spacing = after.time - before.time;
      if (spacing > 0.0 && spacing <= kMaxSpacing) {
        visit(Piece{before, after, (0.5 * (from + end) - before.time) / spacing, end - from, spacing});
      } else {
        const auto age = [&](const Sample& s) {
          return std::max(std::abs(from - s.time), std::abs(end - s.time));
        };
        const Sample& held = age(before) < age(after) ? before : after;
        if (age(held) > kMaxAge) return false;
        visit(Piece{held, held, 0.0, end - from, 2.0 * age(held)});
      }
      if (i == last) return true;
      from = end;
    }
  }

 private:
  static constexpr std::size_t kMaxSamples = std::size_t{1} << 18U;  // Twenty minutes at 200 Hz.
  static constexpr int kOldSamplesOfClockStep = 5;
  static constexpr double kMaxSpacing = 0.25;  // s: samples farther apart have a gap between them
  static constexpr double kMaxAge = 0.15;      // s for which a sample is held beside a gap

  std::ptrdiff_t size() const { return samples_.end() - samples_.begin(); }
  std::ptrdiff_t count_until(double time) const {
    const auto is_later = [](double t, const Sample& sample) { return t < sample.time; };
    return std::upper_bound(samples_.begin(), samples_.end(), time, is_later) - samples_.begin();
  }

  std::vector<Sample> samples_;
  int old_in_a_row_ = 0;
  double last_old_time_ = 0.0;
};

}  // namespace waymark::detail
