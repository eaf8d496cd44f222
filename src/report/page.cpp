#include "report/page.hpp"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

namespace waymark::report {
namespace {

/// Cells that are 2^32 apart share a key, which no cloud spans.
std::uint64_t plan_cell(const CloudPoint& point, double size) {
  const auto index = [&](double value) { return static_cast<std::uint32_t>(std::llround(value / size)); };
  return std::uint64_t{index(point.x)} << 32U | index(point.y);
}

}  // namespace

std::vector<Vector3> outline(CloudView cloud, std::size_t limit) {
  constexpr double kGroundCell = 1.5;  // m
  constexpr double kClearance = 0.4;   // m above a cell's lowest point: more than a kerb and a slope
  constexpr double kCell = 0.2;        // m
  constexpr double kFarthest = 1e9;    // m, as in a map
  const auto each_point = [&](const auto& visit) {
    for (std::size_t i = 0; i < cloud.size(); ++i) {
      const CloudPoint point = cloud[i];
      if (std::abs(point.x) + std::abs(point.y) + std::abs(point.z) < kFarthest) visit(point);
    }
  };
  std::unordered_map<std::uint64_t, double> lowest;
  each_point([&](const CloudPoint& point) {
    double& z = lowest.try_emplace(plan_cell(point, kGroundCell), point.z).first->second;
    z = std::min(z, point.z);
  });
  std::vector<Vector3> points;
  std::unordered_set<std::uint64_t> taken;
  // A flat cloud shows its ground instead of nothing.
  for (const double clearance : {kClearance, 0.0}) {
    if (!points.empty()) break;
    each_point([&](const CloudPoint& point) {
      if (point.z >= lowest[plan_cell(point, kGroundCell)] + clearance &&
          taken.insert(plan_cell(point, kCell)).second)
        points.emplace_back(point.x, point.y, point.z);
    });
  }
  std::vector<Vector3> kept(std::min(limit, points.size()));
  for (std::size_t i = 0; i < kept.size(); ++i) kept[i] = points[i * points.size() / kept.size()];
  return kept;
}

Entry& Page::add_entry(double time, bool refused) {
  Entry& entry = entries.emplace_back();
  entry.time = time;
  entry.refused = refused;
  return entry;
}

Frame* Page::add_frame() {
  const std::size_t scan = entries.size() - 1;
  Thinned<Frame>& refused = scan > 0 && entries[scan - 1].refused ? later_refused_ : first_refused_;
  Frame* frame = (entries[scan].refused ? refused : accepted_).offer();
  if (frame != nullptr) frame->scan = scan;
  return frame;
}

void Page::clear_scans() {
  entries.clear();
  closures.clear();
  accepted_ = Thinned<Frame>(kMaxAccepted);
  first_refused_ = later_refused_ = Thinned<Frame>(kMaxRefused);
}

std::vector<Frame*> Page::frames() {
  std::vector<Frame*> all;
  for (Thinned<Frame>* kind : {&accepted_, &first_refused_, &later_refused_}) {
    for (Frame& frame : kind->items()) all.push_back(&frame);
  }
  std::sort(all.begin(), all.end(), [](const Frame* a, const Frame* b) { return a->scan < b->scan; });
  return all;
}

void Page::compare_with(const Trajectory& truth) {
  if (truth.empty()) return;
  for (Entry& entry : entries) {
    if (!entry.pose) continue;
    if (const auto true_pose = truth.pose_at(entry.time))
      entry.error = (entry.pose->translation() - true_pose->translation().head<2>()).norm();
  }
}

}  // namespace waymark::report
