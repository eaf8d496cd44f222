#include <algorithm>

#include <waymark/core/detail/random.hpp>
#include <waymark/matching/detail/tuple_search.hpp>

namespace waymark::detail {
namespace {

constexpr std::size_t kMaxLeads = 12;
constexpr double kMinBaseline = 3.0;   // m: a shorter tuple gives a poor heading
constexpr double kMaxBaseline = 50.0;  // m
constexpr double kTile = 64.0;         // m: a wide region is searched in squares of this side

Vector2 tangent_of(const Outline& wall) { return {wall.tangent_x, wall.tangent_y}; }

/// Along and across the wall, from its middle.
Vector2 seen_from(const Outline& wall, const Vector2& point) {
  const Vector2 d = point - wall.position;
  return {wall.tangent_x * d.x() + wall.tangent_y * d.y(), wall.tangent_x * d.y() - wall.tangent_y * d.x()};
}

}  // namespace

const std::vector<TupleSearch::Lead>& TupleSearch::run(const PoseScorer& scorer, const LandmarkMap& map,
                                                       const SearchRegion& region) {
  scorer_ = &scorer;
  grid_ = &LandmarkGrid::of(map);
  region_ = region;
  leads_.clear();
  draw_tuples();
  if (std::isfinite(region.radius) && region.yaw_range < kPi) offer(region.centre);
  if (region.radius > kTile) {
    search_everywhere(map);
  } else {
    map.find_within(region.centre.translation(), region.radius + reach_ + options_.tolerance, nearby_);
    search_among(nearby_, nearby_);
  }
  return leads_;
}

/// Draws among the nearest sightings, which are the likeliest to be on the map.
void TupleSearch::draw_tuples() {
  constexpr std::size_t kNearestPoints = 24;
  constexpr std::size_t kNearestWalls = 8;
  const std::vector<Probe>& probes = scorer_->probes();
  const std::size_t first_wall = scorer_->point_count();
  const std::size_t points = std::min(first_wall, kNearestPoints);
  tuples_.clear();
  const auto consider = [&](std::size_t a, std::size_t b, double min_baseline) {
    const double baseline = (probes[a].outline.position - probes[b].outline.position).norm();
    if (baseline >= min_baseline && baseline <= kMaxBaseline) tuples_.emplace_back(a, b);
  };
  for (std::size_t a = 0; a < points; ++a) {
    for (std::size_t b = 0; b < a; ++b) consider(a, b, kMinBaseline);
  }
  // Walls fit in more places than points do, so they step in only where points are scarce.
  const auto wanted = static_cast<std::size_t>(options_.max_tuples);
  for (std::size_t b = first_wall;
       b < std::min(probes.size(), first_wall + kNearestWalls) && tuples_.size() < wanted; ++b) {
    for (std::size_t a = 0; a < points && 2.0 * probes[b].outline.half_length >= 2.0; ++a)
      consider(a, b, 0.0);
  }
  Random random(1);
  for (std::size_t i = 0; i < std::min(wanted, tuples_.size()); ++i) {
    std::swap(tuples_[i], tuples_[i + random.below(tuples_.size() - i)]);
  }
  tuples_.resize(std::min(wanted, tuples_.size()));

  in_tuple_.assign(probes.size(), false);
  reach_ = 0.0;
  for (const auto& [a, b] : tuples_) {
    in_tuple_[a] = in_tuple_[b] = true;
    reach_ = std::max({reach_, probes[a].range, probes[b].range});
  }
}

void TupleSearch::search_everywhere(const LandmarkMap& map) {
  map.find_within(region_.centre.translation(), region_.radius + reach_, nearby_);
  tiled_.clear();
  for (const std::size_t index : nearby_) {
    const Outline& outline = grid_->outlines[index];
    if (outline.kind == LandmarkKind::wall) continue;
    tiled_.emplace_back(cell_key(cell_of(outline.position.x(), kTile), cell_of(outline.position.y(), kTile)),
                        index);
  }
  std::sort(tiled_.begin(), tiled_.end());
  for (std::size_t i = 0; i < tiled_.size();) {
    tile_.clear();
    for (const std::uint64_t key = tiled_[i].first; i < tiled_.size() && tiled_[i].first == key; ++i)
      tile_.push_back(tiled_[i].second);
    const Vector2 middle = ((grid_->outlines[tile_[0]].position / kTile).array().floor() + 0.5) * kTile;
    map.find_within(middle, kTile * std::sqrt(0.5) + kMaxBaseline, nearby_);
    search_among(tile_, nearby_);
  }
}

/// Lists, for each probe, the landmarks that it could be from some pose in the region.
void TupleSearch::gate(const std::vector<std::size_t>& landmarks,
                       std::vector<std::vector<const Outline*>>& lists) const {
  const std::vector<Probe>& probes = scorer_->probes();
  if (lists.size() < probes.size()) lists.resize(probes.size());
  const double slack = region_.radius + options_.tolerance;
  const double swing = 2.0 * std::sin(std::min(region_.yaw_range, kPi) / 2.0);
  for (std::size_t p = 0; p < probes.size(); ++p) {
    lists[p].clear();
    if (!in_tuple_[p]) continue;
    const Vector2 expected = region_.centre * probes[p].outline.position;
    const double limit = slack + swing * probes[p].range;
    for (const std::size_t index : landmarks) {
      const Outline& outline = grid_->outlines[index];
      if (outline.kind != probes[p].outline.kind || outline.squared_distance(expected) > limit * limit)
        continue;
      const double range = (outline.position - region_.centre.translation()).norm();
      if (std::abs(range - probes[p].range) <= slack + outline.half_length) lists[p].push_back(&outline);
    }
  }
}

void TupleSearch::search_among(const std::vector<std::size_t>& anchors,
                               const std::vector<std::size_t>& partners) {
  const std::vector<Probe>& probes = scorer_->probes();
  const bool same = &anchors == &partners;
  gate(anchors, anchors_of_);
  if (!same) gate(partners, partners_of_);
  for (const auto& [a, b] : tuples_) {
    const auto& others = same ? anchors_of_[b] : partners_of_[b];
    for (const Outline* anchor : anchors_of_[a]) {
      if (probes[b].outline.kind == LandmarkKind::wall) {
        try_walls(probes[a], probes[b], *anchor, others);
      } else {
        try_points(probes[a], probes[b], *anchor, others);
      }
    }
  }
}

void TupleSearch::try_points(const Probe& a, const Probe& b, const Outline& anchor,
                             const std::vector<const Outline*>& partners) {
  const Vector2 seen = b.outline.position - a.outline.position;
  const double low = std::pow(seen.norm() - options_.tolerance / 2.0, 2);
  const double high = std::pow(seen.norm() + options_.tolerance / 2.0, 2);
  for (const Outline* partner : partners) {
    const Vector2 known = partner->position - anchor.position;
    if (known.squaredNorm() < low || known.squaredNorm() > high) continue;
    try_pose(a.outline.position + seen / 2.0, anchor.position + known / 2.0, seen, known);
  }
}

void TupleSearch::try_walls(const Probe& a, const Probe& b, const Outline& anchor,
                            const std::vector<const Outline*>& partners) {
  const Vector2 seen = seen_from(b.outline, a.outline.position);
  for (const Outline* wall : partners) {
    for (const double side : {1.0, -1.0}) {
      if (side < 0.0 && !wall->two_sided) break;
      const Vector2 miss = (side * seen_from(*wall, anchor.position) - seen).cwiseAbs();
      if (miss.y() > options_.tolerance || miss.x() > wall->half_length + options_.tolerance) continue;
      try_pose(a.outline.position, anchor.position, tangent_of(b.outline), side * tangent_of(*wall));
    }
  }
}

/// The pose that takes one point onto the other, and one axis along the other.
void TupleSearch::try_pose(const Vector2& seen, const Vector2& known, const Vector2& seen_axis,
                           const Vector2& known_axis) {
  const Vector2 turn =
      Vector2(seen_axis.dot(known_axis), seen_axis.x() * known_axis.y() - seen_axis.y() * known_axis.x())
          .normalized();
  const Vector2 origin =
      known - Vector2(turn.x() * seen.x() - turn.y() * seen.y(), turn.y() * seen.x() + turn.x() * seen.y());
  if ((origin - region_.centre.translation()).norm() > region_.radius + options_.tolerance) return;
  const Pose2 pose{origin.x(), origin.y(), std::atan2(turn.y(), turn.x())};
  if (contains(region_, pose, options_.tolerance)) offer(pose);
}

void TupleSearch::offer(const Pose2& pose) {
  auto twin = std::find_if(leads_.begin(), leads_.end(),
                           [&](const Lead& lead) { return same_answer(lead.pose, pose); });
  // A pose far behind the best can be neither the answer nor its rival.
  double wanted = leads_.empty() ? 0.0 : 0.5 * options_.max_rival_ratio * leads_.front().score;
  if (leads_.size() == kMaxLeads) wanted = std::max(wanted, leads_.back().score);
  if (twin != leads_.end()) wanted = std::max(wanted, twin->score);
  const double score =
      scorer_->score(pose, std::min(1.5 * options_.tolerance, LandmarkMap::kMaxTolerance), wanted);
  if (score <= wanted) return;
  if (twin != leads_.end()) leads_.erase(twin);
  if (leads_.size() == kMaxLeads) leads_.pop_back();
  leads_.insert(
      std::find_if(leads_.begin(), leads_.end(), [&](const Lead& lead) { return lead.score < score; }),
      {pose, score});
}

}  // namespace waymark::detail
