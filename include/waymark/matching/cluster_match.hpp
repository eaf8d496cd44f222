#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/landmarks/landmark_map.hpp>
#include <waymark/matching/detail/pose_scorer.hpp>
#include <waymark/matching/detail/tuple_search.hpp>
#include <waymark/matching/search_region.hpp>

namespace waymark {

enum class MatchStatus : std::uint8_t {
  accepted,           ///< one pose explains the scan, and no other comes close
  too_few_landmarks,  ///< the scan has too little in it to fix a pose
  no_match,           ///< no pose in the region explains enough of the scan
  ambiguous,          ///< a second, different pose explains it almost as well
};

/// The status in words.
WAYMARK_API const char* to_string(MatchStatus status);

/// A data association: a sighting, and the map landmark that it observes.
struct LandmarkPair {
  std::size_t sighting = 0;  ///< index into Sightings::landmarks
  std::size_t landmark = 0;  ///< index into the map
};

struct LandmarkMatch {
  MatchStatus status = MatchStatus::no_match;
  Pose2 T_map_sensor{};  ///< the best pose found; trust it only if accepted
  /// Of x, y and yaw in the map; large along what walls leave free.
  Matrix3 covariance = Matrix3::Identity();
  std::vector<LandmarkPair> pairs;  ///< one for each sighting that the pose explains
  double support = 0.0;             ///< the share of the scan that the pose explains, 0 to 1
  double rival_support = 0.0;       ///< the same for the best different pose
  /// Sightings of a kind that the map lacks in the region. They count neither for nor against a pose.
  std::size_t unmapped_sightings = 0;

  bool accepted() const { return status == MatchStatus::accepted; }
};

struct ClusterMatcherOptions {
  double tolerance = 0.3;    ///< m that a sighting may lie from its landmark; a less certain map widens it
  int max_tuples = 60;       ///< pairs of sightings to draw poses from (K of Algorithm 1)
  int min_pairs = 6;         ///< sightings that must match; a region of a metre or so needs half as many
  double min_support = 0.3;  ///< share of the scan that must match; such a region needs half as much
  /// Refuse if another pose has more than this share of the best one's support.
  double max_rival_ratio = 0.7;
};

/// Finds the pose at which a scan's landmarks fit a map. Pairs of sightings give pose hypotheses, the best
/// are refined, and the winner is accepted if no other comes close. This is ClusterMatch, Algorithm 1 of Cao,
/// Ritter, Göhring and Rojas, "Accurate Localization of Autonomous Vehicles Based on Pattern Matching and
/// Graph-Based Optimization in Urban Environments", 2020.
class ClusterMatcher {
 public:
  WAYMARK_API explicit ClusterMatcher(const ClusterMatcherOptions& options = {});

  /// The result lasts until the next call.
  WAYMARK_API const LandmarkMatch& match(const Sightings& sightings, const LandmarkMap& map,
                                         const SearchRegion& region = {});

 private:
  using PoseFit = detail::matching::PoseFit;

  WAYMARK_API const PoseFit* refine_hypotheses(const LandmarkMap& map, const SearchRegion& region);
  WAYMARK_API bool compare_with_rivals(const PoseFit& best, double min_margin);
  WAYMARK_API bool rests_on_one_facade(const PoseFit& fit) const;
  WAYMARK_API MatchStatus status_of(const PoseFit& best, bool narrow);

  ClusterMatcherOptions options_;
  double tolerance_ = 0.0;  ///< m, for the present region
  detail::matching::PoseScorer scorer_;
  detail::matching::TupleSearch search_;
  std::vector<PoseFit> fits_;  ///< the first `fit_count_` are in use; the others keep their memory
  std::size_t fit_count_ = 0;
  LandmarkMatch result_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(matching)
namespace waymark {

const char* to_string(MatchStatus status) {
  switch (status) {
    case MatchStatus::accepted:
      return "accepted";
    case MatchStatus::too_few_landmarks:
      return "too few landmarks";
    case MatchStatus::no_match:
      return "no match";
    case MatchStatus::ambiguous:
      return "ambiguous";
  }
  return "unknown";
}

ClusterMatcher::ClusterMatcher(const ClusterMatcherOptions& options)
    : options_(options), search_(options.max_tuples, options.max_rival_ratio) {
  detail::OptionCheck("ClusterMatcherOptions")
      .between("tolerance", options.tolerance, 0.01, LandmarkMap::kMaxTolerance)
      .at_least("max_tuples", options.max_tuples, 1)
      .at_least("min_pairs", options.min_pairs, 2)
      .between("min_support", options.min_support, 0.0, 1.0)
      .between("max_rival_ratio", options.max_rival_ratio, 0.0, 1.0);
}

const LandmarkMatch& ClusterMatcher::match(const Sightings& sightings, const LandmarkMap& map,
                                           const SearchRegion& region) {
  // A narrow region holds so few poses that a match in it is hardly ever chance. It needs half the evidence.
  constexpr double kNarrowRadius = 1.5, kNarrowYawRange = 0.15;  // m, rad
  constexpr double kToleranceSigmas = 2.5;                       // of the map's landmarks: 96 % lie within
  detail::matching::check_region(region);
  result_.pairs.clear();
  result_ = {MatchStatus::too_few_landmarks, region.centre, Matrix3::Identity(), std::move(result_.pairs)};

  scorer_.reset(sightings, map, region);
  tolerance_ =
      std::clamp(kToleranceSigmas * scorer_.content().sigma, options_.tolerance, LandmarkMap::kMaxTolerance);
  // No prediction is more certain than the map that it came from.
  const double narrow_radius = kNarrowRadius + 2.0 * (tolerance_ - options_.tolerance);
  const bool narrow = region.radius <= narrow_radius && region.yaw_range <= kNarrowYawRange;
  result_.unmapped_sightings = scorer_.unmapped_count();
  const auto& observations = scorer_.observations();
  if (static_cast<int>(observations.size() + result_.unmapped_sightings) * (narrow ? 2 : 1) <
      options_.min_pairs)
    return result_;
  result_.status = MatchStatus::no_match;
  const PoseFit* best = refine_hypotheses(map, region);
  if (best == nullptr) return result_;

  result_.T_map_sensor = best->pose;
  result_.covariance = best->information.inverse();
  result_.support = best->score / scorer_.total_weight();
  for (std::size_t i = 0; i < observations.size(); ++i) {
    if (best->landmark_of[i] >= 0)
      result_.pairs.push_back({observations[i].sighting, static_cast<std::size_t>(best->landmark_of[i])});
  }
  result_.status = status_of(*best, narrow);
  return result_;
}

/// Returns the best of those that stay in the region, or null.
const ClusterMatcher::PoseFit* ClusterMatcher::refine_hypotheses(const LandmarkMap& map,
                                                                 const SearchRegion& region) {
  const auto& hypotheses = search_.run(scorer_, map, region, tolerance_);
  if (fits_.size() < hypotheses.size()) fits_.resize(hypotheses.size());
  fit_count_ = 0;
  const PoseFit* best = nullptr;
  for (const auto& hypothesis : hypotheses) {
    PoseFit& fit = fits_[fit_count_];
    scorer_.refine(hypothesis.pose, tolerance_, fit);
    if (!detail::matching::contains(region, fit.pose, tolerance_)) continue;
    ++fit_count_;
    if (best == nullptr || fit.score > best->score) best = &fit;
  }
  return best;
}

MatchStatus ClusterMatcher::status_of(const PoseFit& best, bool narrow) {
  constexpr double kChanceScore = 2.0;  // any two sightings fit the map somewhere
  constexpr double kMinMargin = 1.5;    // over the next pose: more than one chance pair can give
  const double evidence = narrow ? 0.5 : 1.0;
  // With the tolerance that an uncertain map needs, more sightings fit by chance somewhere in a wide region.
  const double chance_score = kChanceScore * (narrow ? 1.0 : tolerance_ / options_.tolerance);
  // A map that lacks kinds leaves few sightings, and so few chances. If half of them match, one pair is
  // waived.
  const std::size_t pairs = result_.pairs.size();
  const bool waived =
      narrow && result_.unmapped_sightings > 0 && pairs >= 2 && 2 * pairs >= scorer_.observations().size();
  const bool has_rival = compare_with_rivals(best, evidence * kMinMargin);
  if (static_cast<double>(pairs + (waived ? 1 : 0)) < evidence * options_.min_pairs ||
      best.score < evidence * (chance_score + options_.min_support * scorer_.total_weight())) {
    return MatchStatus::no_match;
  }
  // Parallel walls alone fit all along a street.
  const double position_sigma = std::sqrt(result_.covariance(0, 0) + result_.covariance(1, 1));
  const bool degenerate = !narrow && (position_sigma > tolerance_ || rests_on_one_facade(best));
  return has_rival || degenerate ? MatchStatus::ambiguous : MatchStatus::accepted;
}

/// Windows are spaced alike on many buildings, so a facade and its corners alone do not prove a place.
bool ClusterMatcher::rests_on_one_facade(const PoseFit& fit) const {
  constexpr double kFacadeDepth = 0.6;        // m to either side of a wall's line
  constexpr double kMinScoreElsewhere = 0.6;  // a pole or a corner, or more than one other wall
  const auto& observations = scorer_.observations();
  for (std::size_t wall = scorer_.point_count(); wall < observations.size(); ++wall) {
    double elsewhere = 0.0;
    for (std::size_t i = 0; i < observations.size(); ++i) {
      const LandmarkKind kind = observations[i].outline.kind;
      const double depth = observations[wall].outline.to_local(observations[i].outline.position).y();
      if (kind == LandmarkKind::pole || std::abs(depth) > kFacadeDepth) elsewhere += fit.score_of[i];
    }
    if (elsewhere < kMinScoreElsewhere) return true;
  }
  return false;
}

/// Sets `rival_support`, and returns whether a different pose scores almost as well. The ratio test leaves
/// out the associations that both poses make: a long wall that both explain favours neither.
bool ClusterMatcher::compare_with_rivals(const PoseFit& best, double min_margin) {
  bool found = false;
  for (std::size_t f = 0; f < fit_count_; ++f) {
    const PoseFit& rival = fits_[f];
    if (detail::matching::is_same_pose(rival.pose, best.pose)) continue;
    double shared = 0.0;
    for (std::size_t i = 0; i < best.landmark_of.size(); ++i) {
      if (best.landmark_of[i] == rival.landmark_of[i])
        shared += std::min(best.score_of[i], rival.score_of[i]);
    }
    result_.rival_support = std::max(result_.rival_support, rival.score / scorer_.total_weight());
    found = found || best.score - rival.score < min_margin ||
            rival.score - shared > options_.max_rival_ratio * (best.score - shared);
  }
  return found;
}

}  // namespace waymark
#endif
