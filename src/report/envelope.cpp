#include <algorithm>
#include <queue>
#include <set>

#include "report/entry.hpp"

namespace waymark::report {
namespace {

constexpr std::size_t kSpans = 1000;  // a span is narrower than a pixel of a plot
constexpr std::size_t kMaxCorners = 5000;
constexpr double kStraight = 0.02;  // m: a smaller bend is not a corner

void keep_extremes(const std::vector<Entry>& entries, std::size_t begin, std::size_t end,
                   double Entry::*figure, std::vector<bool>& kept) {
  std::size_t low = begin;
  std::size_t high = begin;
  for (std::size_t i = begin; i < end; ++i) {
    const double value = entries[i].*figure;
    if (std::isnan(value)) continue;
    if (std::isnan(entries[low].*figure)) low = high = i;
    if (value < entries[low].*figure) low = i;
    if (value > entries[high].*figure) high = i;
  }
  kept[low] = kept[high] = true;
}

void keep_verdicts(const std::vector<Entry>& entries, std::size_t begin, std::size_t end,
                   std::vector<bool>& kept) {
  std::set<std::pair<bool, std::string>> seen;
  for (std::size_t i = begin; i < end; ++i) {
    if (seen.emplace(entries[i].refused, entries[i].verdict).second) kept[i] = true;
  }
}

/// The scan between two others that is farthest from the line that joins them.
struct Bend {
  std::size_t from;
  std::size_t to;
  std::size_t corner = 0;
  double depth = 0.0;  ///< m

  bool operator<(const Bend& other) const { return depth < other.depth; }
};

Bend bend_of(const std::vector<Vector2>& path, std::size_t from, std::size_t to) {
  Bend bend{from, to};
  const Vector2 chord = path[to] - path[from];
  const double squared_length = std::max(chord.squaredNorm(), kStraight * kStraight);
  for (std::size_t i = from + 1; i < to; ++i) {
    const Vector2 offset = path[i] - path[from];
    const double depth = (offset - std::clamp(offset.dot(chord) / squared_length, 0.0, 1.0) * chord).norm();
    if (depth > bend.depth) bend = {from, to, i, depth};
  }
  return bend;
}

/// Douglas and Peucker's simplification, with the deepest bends first.
void keep_corners(const std::vector<Entry>& entries, std::vector<bool>& kept) {
  std::vector<Vector2> path;
  std::vector<std::size_t> scans;
  for (std::size_t i = 0; i < entries.size(); ++i) {
    const std::optional<Pose2>& pose = entries[i].pose;
    if (!pose) continue;
    path.push_back(pose->translation());
    scans.push_back(i);
  }
  if (path.empty()) return;
  kept[scans.front()] = kept[scans.back()] = true;
  std::priority_queue<Bend> bends;
  bends.push(bend_of(path, 0, path.size() - 1));
  for (std::size_t count = 0; count < kMaxCorners && bends.top().depth > kStraight; ++count) {
    const Bend bend = bends.top();
    bends.pop();
    kept[scans[bend.corner]] = true;
    bends.push(bend_of(path, bend.from, bend.corner));
    bends.push(bend_of(path, bend.corner, bend.to));
  }
}

}  // namespace

std::vector<bool> envelope(const std::vector<Entry>& entries) {
  std::vector<bool> kept(entries.size(), entries.size() <= kMaxEntries);
  if (entries.size() <= kMaxEntries) return kept;
  for (std::size_t span = 0; span < kSpans; ++span) {
    const std::size_t begin = span * entries.size() / kSpans;
    const std::size_t end = (span + 1) * entries.size() / kSpans;
    for (const auto figure : {&Entry::error, &Entry::sigma, &Entry::residual, &Entry::matches,
                              &Entry::overlap, &Entry::milliseconds})
      keep_extremes(entries, begin, end, figure, kept);
    keep_verdicts(entries, begin, end, kept);
  }
  keep_corners(entries, kept);
  kept.back() = true;
  return kept;
}

}  // namespace waymark::report
