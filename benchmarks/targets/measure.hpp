#pragma once

#include <algorithm>
#include <chrono>
#include <cmath>
#include <ctime>
#include <functional>
#include <vector>

namespace waymark::bench {

using Work = std::function<void()>;

/// Milliseconds of this thread's processor time, which other programs disturb least.
inline double cpu_ms(const Work& work) {
  timespec start{}, end{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &start);
  work();
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &end);
  return 1e3 * static_cast<double>(end.tv_sec - start.tv_sec) +
         1e-6 * static_cast<double>(end.tv_nsec - start.tv_nsec);
}

inline double wall_ms(const Work& work) {
  const auto start = std::chrono::steady_clock::now();
  work();
  return std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - start).count();
}

/// The least value that at least this share of them do not exceed; NaN if there are none.
inline double percentile(std::vector<double> values, double share) {
  if (values.empty()) return NAN;
  std::sort(values.begin(), values.end());
  return values[static_cast<std::size_t>(std::ceil(share * static_cast<double>(values.size()))) - 1];
}

inline double median(const std::vector<double>& values) { return percentile(values, 0.5); }

inline double share_of(std::size_t part, std::size_t whole) {
  return static_cast<double>(part) / static_cast<double>(whole);
}

}  // namespace waymark::bench
