#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <waymark/matching/detail/pose_scorer.hpp>
#include <waymark/matching/search_region.hpp>

namespace waymark::detail::matching {

/// Makes pose hypotheses from tuples of two observations, and keeps the best: lines 1 to 5 of Algorithm 1 in
/// Cao et al. 2020. A tuple is two points at a distance, or a point at a distance from a wall. Every pair of
/// the map that has this distance, within tolerance, is tried; Cao et al. try only the closest.
class TupleSearch {
 public:
  struct Hypothesis {
    Pose2 pose;
    double score;
  };

  /// See ClusterMatcherOptions.
  TupleSearch(int max_tuples, double max_rival_ratio)
      : max_tuples_(static_cast<std::size_t>(max_tuples)), max_rival_ratio_(max_rival_ratio) {}

  /// Distinct poses, best first. The scorer must have been reset with this map.
  WAYMARK_API const std::vector<Hypothesis>& run(const PoseScorer& scorer, const LandmarkMap& map,
                                                 const SearchRegion& region, double tolerance);

 private:
  using Candidates = std::vector<const LandmarkOutline*>;

  static constexpr double kMaxBaseline = 50.0;  // m between the two of a tuple
  static constexpr double kTile = 64.0;         // m: a wide region is searched in squares of this side

  WAYMARK_API void draw_tuples(const PoseScorer& scorer);
  WAYMARK_API void search_by_tiles(const PoseScorer& scorer, const LandmarkMap& map);
  WAYMARK_API void gate(const PoseScorer& scorer, const LandmarkMap& map,
                        const std::vector<std::size_t>& landmarks, std::vector<Candidates>& candidates) const;
  WAYMARK_API void try_tuples(const PoseScorer& scorer, const std::vector<Candidates>& partners);
  WAYMARK_API void try_points(const PoseScorer& scorer, const LandmarkOutline& a, const LandmarkOutline& b,
                              const LandmarkOutline& anchor, const Candidates& partners);
  WAYMARK_API void try_walls(const PoseScorer& scorer, const LandmarkOutline& a, const LandmarkOutline& b,
                             const LandmarkOutline& anchor, const Candidates& partners);
  WAYMARK_API void try_pose(const PoseScorer& scorer, const Vector2& seen, const Vector2& known,
                            const Vector2& seen_axis, const Vector2& known_axis);
  WAYMARK_API void keep_if_good(const PoseScorer& scorer, const Pose2& pose);

  double tolerance_ = 0.0;
  std::size_t max_tuples_;
  double max_rival_ratio_;
  SearchRegion region_;
  std::vector<std::pair<std::size_t, std::size_t>> tuples_;  ///< of observations; the first is a point
  std::vector<bool> in_tuple_;                               ///< by observation
  double max_range_ = 0.0;                                   ///< m, of an observation in a tuple
  /// By observation: the landmarks that it may be, as the first and as the second of a tuple.
  std::vector<Candidates> anchors_, partners_;
  std::vector<std::pair<std::uint64_t, std::size_t>> by_tile_;
  std::vector<std::size_t> tile_, nearby_;
  std::vector<Hypothesis> hypotheses_;
};

}  // namespace waymark::detail::matching

#if WAYMARK_DEFINES(matching)
#include <waymark/core/detail/random.hpp>

namespace waymark::detail::matching {

/// m: the range of a typical landmark, which converts between errors of position and of heading.
inline constexpr double kTypicalRange = 20.0;

/// Whether two poses are so close that they would associate the same landmarks.
inline bool is_same_pose(const Pose2& a, const Pose2& b) {
  constexpr double kMaxShift = 0.7;  // m
  return (a.translation() - b.translation()).squaredNorm() < kMaxShift * kMaxShift &&
         std::abs(wrap_angle(a.yaw - b.yaw)) < kMaxShift / kTypicalRange;
}

/// Whether the pose lies in the region, give or take `slack` metres at the sensor or at a typical landmark.
inline bool contains(const SearchRegion& region, const Pose2& pose, double slack) {
  return (pose.translation() - region.centre.translation()).norm() <= region.radius + slack &&
         std::abs(wrap_angle(pose.yaw - region.centre.yaw)) <= region.yaw_range + slack / kTypicalRange;
}

const std::vector<TupleSearch::Hypothesis>& TupleSearch::run(const PoseScorer& scorer, const LandmarkMap& map,
                                                             const SearchRegion& region, double tolerance) {
  region_ = region;
  tolerance_ = tolerance;
  hypotheses_.clear();
  draw_tuples(scorer);
  if (is_finite(region.radius) && region.yaw_range < kPi) keep_if_good(scorer, region.centre);
  if (region.radius > kTile) {
    search_by_tiles(scorer, map);
  } else {
    map.find_within(region.centre.translation(), region.radius + max_range_ + tolerance_, nearby_);
    gate(scorer, map, nearby_, anchors_);
    try_tuples(scorer, anchors_);
  }
  return hypotheses_;
}

/// Draws at random among the nearest observations, which are the likeliest to be on the map.
void TupleSearch::draw_tuples(const PoseScorer& scorer) {
  constexpr std::size_t kNearestPoints = 24;
  constexpr std::size_t kNearestWalls = 8;
  constexpr double kMinBaseline = 3.0, kMinWallLength = 2.0;  // m: shorter ones give a poor heading
  const std::vector<Observation>& seen = scorer.observations();
  const std::size_t first_wall = scorer.point_count();
  const std::size_t points = std::min(first_wall, kNearestPoints);
  tuples_.clear();
  const auto consider = [&](std::size_t a, std::size_t b, double min_baseline) {
    const double baseline = (seen[a].outline.position - seen[b].outline.position).norm();
    if (baseline >= min_baseline && baseline <= kMaxBaseline) tuples_.emplace_back(a, b);
  };
  for (std::size_t a = 0; a < points; ++a) {
    for (std::size_t b = 0; b < a; ++b) consider(a, b, kMinBaseline);
  }
  // Walls fit in more places than points do, so they are used only where points are scarce.
  for (std::size_t b = first_wall;
       b < std::min(seen.size(), first_wall + kNearestWalls) && tuples_.size() < max_tuples_; ++b) {
    if (2.0 * seen[b].outline.half_length < kMinWallLength) continue;
    for (std::size_t a = 0; a < points; ++a) consider(a, b, 0.0);
  }
  Random random(1);
  const std::size_t count = std::min(max_tuples_, tuples_.size());
  for (std::size_t i = 0; i < count; ++i)
    std::swap(tuples_[i], tuples_[i + random.below(tuples_.size() - i)]);
  tuples_.resize(count);

  in_tuple_.assign(seen.size(), false);
  max_range_ = 0.0;
  for (const auto& [a, b] : tuples_) {
    in_tuple_[a] = in_tuple_[b] = true;
    max_range_ = std::max({max_range_, seen[a].range, seen[b].range});
  }
}

/// Pairs the points of each tile only with the landmarks around it, so that time is linear in the map's size.
void TupleSearch::search_by_tiles(const PoseScorer& scorer, const LandmarkMap& map) {
  const std::vector<LandmarkOutline>& outlines = LandmarkMapAccess::grid(map).outlines;
  map.find_within(region_.centre.translation(), region_.radius + max_range_, nearby_);
  by_tile_.clear();
  for (const std::size_t index : nearby_) {
    if (outlines[index].kind == LandmarkKind::wall) continue;
    const Vector2& position = outlines[index].position;
    by_tile_.emplace_back(cell_key(cell_of(position.x(), kTile), cell_of(position.y(), kTile)), index);
  }
  std::sort(by_tile_.begin(), by_tile_.end());
  for (std::size_t i = 0; i < by_tile_.size();) {
    tile_.clear();
    for (const std::uint64_t key = by_tile_[i].first; i < by_tile_.size() && by_tile_[i].first == key; ++i)
      tile_.push_back(by_tile_[i].second);
    const Vector2 middle = ((outlines[tile_[0]].position / kTile).array().floor() + 0.5) * kTile;
    map.find_within(middle, kTile * std::sqrt(0.5) + kMaxBaseline, nearby_);
    gate(scorer, map, tile_, anchors_);
    gate(scorer, map, nearby_, partners_);
    try_tuples(scorer, partners_);
  }
}

/// Lists, for each observation in a tuple, the landmarks that it could be from some pose in the region.
void TupleSearch::gate(const PoseScorer& scorer, const LandmarkMap& map,
                       const std::vector<std::size_t>& landmarks, std::vector<Candidates>& candidates) const {
  const std::vector<LandmarkOutline>& outlines = LandmarkMapAccess::grid(map).outlines;
  const std::vector<Observation>& seen = scorer.observations();
  if (candidates.size() < seen.size()) candidates.resize(seen.size());
  const double slack = region_.radius + tolerance_;
  const double chord_per_range = 2.0 * std::sin(std::min(region_.yaw_range, kPi) / 2.0);
  for (std::size_t i = 0; i < seen.size(); ++i) {
    candidates[i].clear();
    if (!in_tuple_[i]) continue;
    const Vector2 expected = region_.centre * seen[i].outline.position;
    const double limit = slack + chord_per_range * seen[i].range;
    for (const std::size_t index : landmarks) {
      const LandmarkOutline& outline = outlines[index];
      if (outline.kind != seen[i].outline.kind || outline.squared_distance(expected) > limit * limit)
        continue;
      const double range = (outline.position - region_.centre.translation()).norm();
      if (std::abs(range - seen[i].range) <= slack + outline.half_length) candidates[i].push_back(&outline);
    }
  }
}

void TupleSearch::try_tuples(const PoseScorer& scorer, const std::vector<Candidates>& partners) {
  const std::vector<Observation>& seen = scorer.observations();
  for (const auto& [a, b] : tuples_) {
    for (const LandmarkOutline* anchor : anchors_[a]) {
      if (seen[b].is_wall()) {
        try_walls(scorer, seen[a].outline, seen[b].outline, *anchor, partners[b]);
      } else {
        try_points(scorer, seen[a].outline, seen[b].outline, *anchor, partners[b]);
      }
    }
  }
}

/// Takes the observation `a` to be the anchor, and the point `b` to be each partner at the right distance.
void TupleSearch::try_points(const PoseScorer& scorer, const LandmarkOutline& a, const LandmarkOutline& b,
                             const LandmarkOutline& anchor, const Candidates& partners) {
  const Vector2 seen = b.position - a.position;
  const double low = std::pow(seen.norm() - tolerance_ / 2.0, 2);
  const double high = std::pow(seen.norm() + tolerance_ / 2.0, 2);
  for (const LandmarkOutline* partner : partners) {
    const Vector2 known = partner->position - anchor.position;
    if (known.squaredNorm() < low || known.squaredNorm() > high) continue;
    try_pose(scorer, a.position + seen / 2.0, anchor.position + known / 2.0, seen, known);
  }
}

/// The same where `b` is a wall.
void TupleSearch::try_walls(const PoseScorer& scorer, const LandmarkOutline& a, const LandmarkOutline& b,
                            const LandmarkOutline& anchor, const Candidates& partners) {
  const Vector2 seen = b.to_local(a.position);
  for (const LandmarkOutline* wall : partners) {
    for (const double side : {1.0, -1.0}) {
      if (side < 0.0 && !wall->two_sided) break;
      const Vector2 error = (side * wall->to_local(anchor.position) - seen).cwiseAbs();
      if (error.y() > tolerance_ || error.x() > wall->half_length + tolerance_) continue;
      try_pose(scorer, a.position, anchor.position, b.tangent(), side * wall->tangent());
    }
  }
}

/// Tries the pose that takes one point onto the other, and one axis along the other.
void TupleSearch::try_pose(const PoseScorer& scorer, const Vector2& seen, const Vector2& known,
                           const Vector2& seen_axis, const Vector2& known_axis) {
  const Vector2 turn =
      Vector2(seen_axis.dot(known_axis), seen_axis.x() * known_axis.y() - seen_axis.y() * known_axis.x())
          .normalized();
  const Vector2 origin =
      known - Vector2(turn.x() * seen.x() - turn.y() * seen.y(), turn.y() * seen.x() + turn.x() * seen.y());
  if ((origin - region_.centre.translation()).norm() > region_.radius + tolerance_) return;
  const Pose2 pose{origin.x(), origin.y(), std::atan2(turn.y(), turn.x())};
  if (contains(region_, pose, tolerance_)) keep_if_good(scorer, pose);
}

void TupleSearch::keep_if_good(const PoseScorer& scorer, const Pose2& pose) {
  constexpr std::size_t kMaxHypotheses = 12;
  constexpr double kWidening = 1.5;    // of the tolerance, since the pose is not yet refined
  constexpr double kRivalShare = 0.5;  // of a rival's score; refinement does not make up more
  std::vector<Hypothesis>& kept = hypotheses_;
  const auto same =
      std::find_if(kept.begin(), kept.end(), [&](const Hypothesis& h) { return is_same_pose(h.pose, pose); });
  double wanted = kept.empty() ? 0.0 : kRivalShare * max_rival_ratio_ * kept.front().score;
  if (kept.size() == kMaxHypotheses) wanted = std::max(wanted, kept.back().score);
  if (same != kept.end()) wanted = std::max(wanted, same->score);
  const double score =
      scorer.score(pose, std::min(kWidening * tolerance_, LandmarkMap::kMaxTolerance), wanted);
  if (score <= wanted) return;
  if (same != kept.end()) kept.erase(same);
  if (kept.size() == kMaxHypotheses) kept.pop_back();
  kept.insert(std::find_if(kept.begin(), kept.end(), [&](const Hypothesis& h) { return h.score < score; }),
              {pose, score});
}

}  // namespace waymark::detail::matching
#endif
