#include <cstring>

#include <waymark/registration/lidar_odometry.hpp>
#include <waymark/registration/registrar.hpp>
#include <waymark/tracking/tracker.hpp>

#include "targets/drive.hpp"
#include "targets/measure.hpp"
#include "targets/table.hpp"

namespace waymark::bench {
namespace {

using Numbers = std::vector<double>;

template <class Fixed>
void append(Numbers& numbers, const Fixed& matrix) {
  numbers.insert(numbers.end(), matrix.data(), matrix.data() + matrix.size());
}

Numbers numbers_of(const RegistrationResult& result) {
  Numbers numbers{static_cast<double>(result.status), result.overlap, result.evidence, result.rival_ratio};
  append(numbers, result.T_target_source.matrix());
  append(numbers, result.covariance);
  return numbers;
}

Numbers numbers_of(const LidarOdometryResult& result) {
  Numbers numbers{static_cast<double>(result.status), result.overlap};
  append(numbers, result.T_world_sensor.matrix());
  append(numbers, result.covariance);
  return numbers;
}

Numbers numbers_of(const TrackingResult& result) {
  Numbers numbers;
  for (const Track& track : result.tracks) {
    const OrientedBox& box = track.box;
    numbers.insert(numbers.end(), {static_cast<double>(track.id), track.confidence, track.moving ? 1.0 : 0.0,
                                   box.yaw, box.length, box.width, box.height});
    append(numbers, box.centre);
    append(numbers, track.velocity);
    append(numbers, track.covariance);
  }
  return numbers;
}

bool same_bits(const Numbers& a, const Numbers& b) {
  return a.size() == b.size() &&
         (a.empty() || std::memcmp(a.data(), b.data(), a.size() * sizeof(double)) == 0);
}

/// Two pipelines take each scan in turn. `step(pipeline, index)` returns the address of the result.
template <class Pipeline, class Options, class Step>
Row thread_row(std::size_t steps, Step step) {
  constexpr double kTarget = 1.6;
  Options options;
  Pipeline single(options);
  options.threads = 2;
  Pipeline dual(options);
  std::vector<double> single_ms, dual_ms;
  bool same = true;
  for (std::size_t i = 1; i < std::min(steps, drive_scans().size()); ++i) {
    decltype(step(single, i)) of_single = nullptr, of_dual = nullptr;
    const auto run_single = [&] { single_ms.push_back(wall_ms([&] { of_single = step(single, i); })); };
    // Whichever goes second finds the scan in the cache, so they take turns.
    if (i % 2 == 0) run_single();
    dual_ms.push_back(wall_ms([&] { of_dual = step(dual, i); }));
    if (i % 2 != 0) run_single();
    same = same && same_bits(numbers_of(*of_single), numbers_of(*of_dual));
  }
  const double one = median(single_ms), two = median(dual_ms), ratio = one / two;
  return {
      two,
      {{"one_thread_ms", one}, {"ratio", ratio}, {"target", kTarget}},
      {figure(one), figure(two), fixed(ratio, 2), fixed(kTarget, 1), same ? "bit-identical" : "different"},
      ratio >= kTarget,
      same};
}

}  // namespace

void add_thread_rows() {
  const Table table("threads", {"one thread, ms", "two, ms", "times faster", "at least", "results"});
  table.add("registration", [] {
    return thread_row<Registrar, RegistrarOptions>(
        30, [](Registrar& registrar, std::size_t i) { return &registrar.align(scan_at(i), scan_at(i - 1)); });
  });
  table.add("odometry", [] {
    return thread_row<LidarOdometry, LidarOdometryOptions>(60, [](LidarOdometry& odometry, std::size_t i) {
      return &odometry.add_scan(time_at(i), scan_at(i));
    });
  });
  table.add("tracking", [] {
    return thread_row<Tracker, TrackerOptions>(60, [](Tracker& tracker, std::size_t i) {
      return &tracker.add_scan(time_at(i), scan_at(i), pose_at(i));
    });
  });
}

}  // namespace waymark::bench
