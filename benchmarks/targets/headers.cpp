#include "targets/drive.hpp"
#include "targets/measure.hpp"
#include "targets/table.hpp"
#include "targets/whole_scan.hpp"

namespace waymark::bench {
namespace {

Row whole_scan_row() {
  constexpr double kTarget = 2.0;
  constexpr double kMaxStepGap = 0.01;  // m: a fraction of odometry's own error in a step
  constexpr std::size_t kScans = 60;
  const WholeScan ways[2] = {linked_whole_scan(), whole_scan_from_headers()};
  std::vector<double> ms[2], step_gaps;
  Vector3 offset = Vector3::Zero();
  for (std::size_t i = 0; i < std::min(kScans, drive_scans().size()); ++i) {
    WholeScanResult results[2];
    // Whichever goes second finds the scan in the cache, so they take turns.
    for (const std::size_t way : {i % 2, 1 - i % 2})
      ms[way].push_back(cpu_ms([&] { results[way] = ways[way](time_at(i), scan_at(i)); }));
    step_gaps.push_back((results[1].position - results[0].position - offset).norm());
    offset = results[1].position - results[0].position;
  }
  const double linked = median(ms[0]), alone = median(ms[1]), ratio = alone / linked;
  const double gap = percentile(step_gaps, 1.0);
  return {alone,
          {{"linked_ms", linked}, {"ratio", ratio}, {"target", kTarget}},
          {figure(linked), figure(alone), fixed(ratio, 2), fixed(kTarget, 0),
           "steps differ by " + fixed(1e3 * gap, 2) + " mm at most"},
          ratio <= kTarget,
          gap <= kMaxStepGap};
}

}  // namespace

void add_header_rows() {
  const Table table("headers", {"linked, ms", "headers alone, ms", "ratio", "at most", "results"});
  table.add("whole_scan", whole_scan_row);
}

}  // namespace waymark::bench
