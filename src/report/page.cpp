#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "report/content.hpp"

namespace waymark::report {
namespace {

/// Cells that are 2^32 apart share a key, which no cloud spans.
std::uint64_t plan_cell(const CloudPoint& point, double size) {
  const auto index = [&](double value) { return static_cast<std::uint32_t>(std::llround(value / size)); };
  return std::uint64_t{index(point.x)} << 32U | index(point.y);
}

template <class Item, class Sample>
std::vector<Item*> in_scan_order(Sample& a, Sample& b, Sample& c) {
  std::vector<Item*> all;
  for (Sample* sample : {&a, &b, &c}) {
    for (Item& frame : sample->items()) all.push_back(&frame);
  }
  std::sort(all.begin(), all.end(), [](const Frame* x, const Frame* y) { return x->scan < y->scan; });
  return all;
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

Entry& PageContent::add_entry(double time, bool refused) {
  Entry& entry = entries.emplace_back();
  entry.time = time;
  entry.refused = refused;
  return entry;
}

Frame* PageContent::add_frame() {
  const std::size_t scan = entries.size() - 1;
  Thinned<Frame>& refused = scan > 0 && entries[scan - 1].refused ? later_refused_ : first_refused_;
  Frame* frame = (entries[scan].refused ? refused : accepted_).offer();
  if (frame != nullptr) frame->scan = scan;
  return frame;
}

void PageContent::clear_scans() {
  entries.clear();
  closures.clear();
  accepted_ = Thinned<Frame>(kMaxAccepted);
  first_refused_ = later_refused_ = Thinned<Frame>(kMaxRefused);
}

std::vector<Frame*> PageContent::frames() {
  return in_scan_order<Frame>(accepted_, first_refused_, later_refused_);
}

std::vector<const Frame*> PageContent::frames() const {
  return in_scan_order<const Frame>(accepted_, first_refused_, later_refused_);
}

Page::Page() : content_(detail::Pimpl<PageContent>::make()) {}

void Page::show_map(const LandmarkMap& map) {
  content_->map = map;
  // Pairs index the map that was shown before.
  for (Frame* frame : content_->frames()) frame->pairs.clear();
}

void Page::show_cloud(CloudView cloud) { content_->cloud = outline(cloud, PageContent::kMaxCloudPoints); }

void Page::add_skipped(double time, SkipReason reason) {
  Entry& entry = content_->add_entry(time, true);
  entry.verdict = reason == SkipReason::bad_time ? "bad time" : "no pose";
  entry.reason = reason == SkipReason::bad_time ? kTimeRanBack : "The poses do not cover its time.";
}

void Page::compare_with(const Trajectory& truth) {
  if (truth.empty()) return;
  for (Entry& entry : content_->entries) {
    if (!entry.pose) continue;
    if (const auto true_pose = truth.pose_at(entry.time))
      entry.error = (entry.pose->translation() - true_pose->translation().head<2>()).norm();
  }
}

}  // namespace waymark::report
