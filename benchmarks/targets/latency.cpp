#include <waymark/tracking/tracker.hpp>

#include "targets/drive.hpp"
#include "targets/measure.hpp"
#include "targets/table.hpp"

namespace waymark::bench {
namespace {

std::vector<double> localization_steps() {
  Localizer localizer = started_localizer();
  std::vector<double> steps;
  for (std::size_t i = 1; i < drive_scans().size(); i += 2)
    steps.push_back(cpu_ms([&] { localize(localizer, i); }));
  return steps;
}

std::vector<double> tracking_steps() {
  Tracker tracker;
  std::vector<double> steps(drive_scans().size());
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const Pose3& pose = pose_at(i);
    steps[i] = cpu_ms([&] { tracker.add_scan(time_at(i), scan_at(i), pose); });
  }
  return steps;
}

/// Each step counts with the lesser of its times in two drives: the work repeats, and a disturbance does not.
Row latency_row(std::vector<double> (*drive)()) {
  constexpr double kTarget = 2.0;
  constexpr int kColdSteps = 2;  // these allocate the buffers
  std::vector<double> steps = drive();
  const std::vector<double> again = drive();
  for (std::size_t i = 0; i < steps.size(); ++i) steps[i] = std::min(steps[i], again[i]);
  const double first = steps.front();
  steps.erase(steps.begin(), steps.begin() + kColdSteps);
  const double usual = median(steps), slow = percentile(steps, 0.99), ratio = slow / usual;
  return {usual,
          {{"p99_ms", slow}, {"ratio", ratio}, {"target", kTarget}},
          {figure(first), figure(usual), figure(slow), fixed(ratio, 2), fixed(kTarget, 0)},
          ratio < kTarget};
}

}  // namespace

void add_latency_rows() {
  const Table table("latency", {"first step, ms", "median, ms", "99th percentile, ms", "ratio", "under"});
  table.add("localization", [] { return latency_row(localization_steps); });
  table.add("tracking", [] { return latency_row(tracking_steps); });
}

}  // namespace waymark::bench
