#include <algorithm>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/matching/cluster_match.hpp>
#include <waymark/matching/detail/tuple_search.hpp>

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

struct ClusterMatcher::State {
  explicit State(const ClusterMatcherOptions& given) : options(given), search(given) {}

  /// Refines the leads, and returns the best of those that stay in the region.
  const detail::PoseFit* refine_leads(const LandmarkMap& map, const SearchRegion& region) {
    const auto& leads = search.run(scorer, map, region);
    if (fits.size() < leads.size()) fits.resize(leads.size());
    fit_count = 0;
    const detail::PoseFit* best = nullptr;
    for (const auto& lead : leads) {
      detail::PoseFit& fit = fits[fit_count];
      scorer.refine(lead.pose, options.tolerance, fit);
      if (!detail::contains(region, fit.pose, options.tolerance)) continue;
      ++fit_count;
      if (best == nullptr || fit.score > best->score) best = &fit;
    }
    return best;
  }

  /// Two poses are compared on what they disagree about: a long wall that both explain speaks for neither.
  bool has_rival(const detail::PoseFit& best, double least_lead) {
    bool found = false;
    for (std::size_t f = 0; f < fit_count; ++f) {
      const detail::PoseFit& rival = fits[f];
      if (detail::same_answer(rival.pose, best.pose)) continue;
      double shared = 0.0;
      for (std::size_t p = 0; p < best.landmark_of.size(); ++p) {
        if (best.landmark_of[p] == rival.landmark_of[p]) shared += std::min(best.credit[p], rival.credit[p]);
      }
      result.rival_support = std::max(result.rival_support, rival.score / scorer.total_weight());
      found = found || best.score - rival.score < least_lead ||
              rival.score - shared > options.max_rival_ratio * (best.score - shared);
    }
    return found;
  }

  MatchStatus judge(const detail::PoseFit& best, const SearchRegion& region) {
    const bool narrow = is_narrow(region);
    const bool rivalled = has_rival(best, narrow ? 0.75 : 1.5);
    const double share = narrow ? 0.5 : 1.0;
    constexpr double kFree = 2.0;  // Any two sightings can be laid on the map somewhere.
    if (static_cast<double>(result.pairs.size()) < share * options.min_pairs ||
        best.score < share * (kFree + options.min_support * scorer.total_weight())) {
      return MatchStatus::no_match;
    }
    // Parallel walls alone fit all along a street.
    const double spread = std::sqrt(result.covariance(0, 0) + result.covariance(1, 1));
    return rivalled || (!narrow && spread > options.tolerance) ? MatchStatus::ambiguous
                                                               : MatchStatus::accepted;
  }

  /// So few poses fit into such a region that a match in it is hardly ever chance.
  static bool is_narrow(const SearchRegion& region) {
    return region.radius <= 1.5 && region.yaw_range <= 0.15;
  }

  ClusterMatcherOptions options;
  detail::PoseScorer scorer;
  detail::TupleSearch search;
  std::vector<detail::PoseFit> fits;
  std::size_t fit_count = 0;
  LandmarkMatch result;
};

ClusterMatcher::ClusterMatcher(const ClusterMatcherOptions& options)
    : state_(detail::Pimpl<State>::make(options)) {
  detail::OptionCheck("ClusterMatcherOptions")
      .between("tolerance", options.tolerance, 0.01, LandmarkMap::kMaxTolerance)
      .at_least("max_tuples", options.max_tuples, 1)
      .at_least("min_pairs", options.min_pairs, 2)
      .between("min_support", options.min_support, 0.0, 1.0)
      .between("max_rival_ratio", options.max_rival_ratio, 0.0, 1.0);
}

const LandmarkMatch& ClusterMatcher::match(const Sightings& sightings, const LandmarkMap& map,
                                           const SearchRegion& region) {
  detail::OptionCheck("SearchRegion")
      .finite("centre", region.centre.x + region.centre.y + region.centre.yaw)
      .at_least("radius", region.radius, 0.0)
      .at_least("yaw_range", region.yaw_range, 0.0);
  State& s = *state_;
  LandmarkMatch& result = s.result;
  result.pairs.clear();
  result = {MatchStatus::too_few_landmarks, region.centre, Matrix3::Identity(), std::move(result.pairs)};

  s.scorer.reset(sightings, map);
  const auto& probes = s.scorer.probes();
  if (static_cast<int>(probes.size()) * (State::is_narrow(region) ? 2 : 1) < s.options.min_pairs)
    return result;
  result.status = MatchStatus::no_match;
  const detail::PoseFit* best = s.refine_leads(map, region);
  if (best == nullptr) return result;

  result.T_map_sensor = best->pose;
  result.covariance = best->information.inverse();
  result.support = best->score / s.scorer.total_weight();
  for (std::size_t p = 0; p < probes.size(); ++p) {
    if (best->landmark_of[p] >= 0)
      result.pairs.push_back({probes[p].sighting, static_cast<std::size_t>(best->landmark_of[p])});
  }
  result.status = s.judge(*best, region);
  return result;
}

}  // namespace waymark
