#include <algorithm>
#include <string>

#include <waymark/core/error.hpp>
#include <waymark/landmarks/map_builder.hpp>
#include <waymark/mapping/detail/places.hpp>
#include <waymark/mapping/loop_closure.hpp>
#include <waymark/matching/cluster_match.hpp>

namespace waymark {
namespace detail {

LandmarkMap landmarks_around(const KeyframeLog& log, std::size_t keyframe, double reach) {
  const std::vector<Keyframe>& all = log.keyframes();
  const Keyframe& centre = all[keyframe];
  const auto in_reach = [&](std::size_t k) { return DriftBound::between(centre, all[k]).distance <= reach; };
  std::size_t k = keyframe;
  while (k > 0 && in_reach(k - 1)) --k;
  MapBuilderOptions options;
  options.min_sightings = 2;
  MapBuilder builder(options);
  for (; k < all.size() && in_reach(k); ++k) {
    if (all[k].sightings.landmarks.empty()) continue;
    builder.add(T_level_sensor(centre) * log.motion(centre.scan, all[k].scan), all[k].sightings);
  }
  return builder.build();
}

void require_valid(const LoopClosure& closure, const KeyframeLog& log) {
  const std::size_t scans = log.odometry().size();
  if (closure.earlier == closure.later || std::max(closure.earlier, closure.later) >= scans) {
    throw Error("a loop closure needs two different scans of the " + std::to_string(scans) +
                " so far, but names " + std::to_string(closure.earlier) + " and " +
                std::to_string(closure.later));
  }
  if (!closure.T_earlier_later.matrix().allFinite()) throw Error("a loop closure's pose is not finite");
}

KeyframeLink::KeyframeLink(const KeyframeLog& log, const LoopClosure& closure)
    : earlier(log.keyframe_of(closure.earlier)),
      later(log.keyframe_of(closure.later)),
      T_earlier_later(log.motion(log.keyframes()[earlier].scan, closure.earlier) * closure.T_earlier_later *
                      log.motion(closure.later, log.keyframes()[later].scan)) {
  if (earlier <= later) return;
  std::swap(earlier, later);
  T_earlier_later = T_earlier_later.inverse();
}

}  // namespace detail
namespace {

using detail::DriftBound;
using detail::KeyframeLink;

/// The closure's difference from odometry, as a share of the most that odometry can drift.
double share_of_drift(const KeyframeLog& log, const KeyframeLink& link) {
  const Keyframe& earlier = log.keyframes()[link.earlier];
  const Keyframe& later = log.keyframes()[link.later];
  return DriftBound::between(earlier, later)
      .share(log.motion(later.scan, earlier.scan) * link.T_earlier_later);
}

/// Whether the later keyframe's landmarks are not where the closure puts them. Too few cannot tell.
bool landmarks_refute(const KeyframeLog& log, const KeyframeLink& link, ClusterMatcher& matcher) {
  constexpr double kReach = 15.0;
  constexpr double kMaxShift = 0.5;
  constexpr double kMaxTurn = 0.03;
  constexpr std::size_t kEnoughLandmarks = 12;
  const Keyframe& later = log.keyframes()[link.later];
  const LandmarkMap map = detail::landmarks_around(log, link.earlier, kReach);
  if (std::min(map.size(), later.sightings.landmarks.size()) < kEnoughLandmarks) return false;
  const Pose2 claimed =
      to_pose2(detail::T_level_sensor(log.keyframes()[link.earlier]) * link.T_earlier_later);
  const LandmarkMatch& wide = matcher.match(later.sightings, map, SearchRegion::near(claimed.translation()));
  if (!wide.accepted())
    return matcher.match(later.sightings, map, {claimed, kMaxShift, kMaxTurn}).status ==
           MatchStatus::no_match;
  const Pose2 error = claimed.inverse() * wide.T_map_sensor;
  return error.translation().norm() > kMaxShift || std::abs(error.yaw) > kMaxTurn;
}

/// Whether the cycle through both closures, and the odometry between their ends, fails to close.
bool contradict(const KeyframeLog& log, const KeyframeLink& a, const KeyframeLink& b) {
  const std::vector<Keyframe>& all = log.keyframes();
  const DriftBound bound =
      DriftBound::between(all[a.earlier], all[b.earlier]) + DriftBound::between(all[a.later], all[b.later]);
  if (std::isinf(bound.distance)) return false;
  const Pose3 cycle = a.T_earlier_later * log.motion(all[a.later].scan, all[b.later].scan) *
                      b.T_earlier_later.inverse() * log.motion(all[b.earlier].scan, all[a.earlier].scan);
  return bound.share(cycle) > 1.0;
}

}  // namespace

std::vector<bool> check_loop_closures(const KeyframeLog& log, const std::vector<LoopClosure>& closures) {
  std::vector<KeyframeLink> links;
  links.reserve(closures.size());
  std::vector<bool> good(closures.size());
  std::vector<std::vector<std::size_t>> rivals(closures.size());
  ClusterMatcher matcher;
  for (std::size_t i = 0; i < closures.size(); ++i) {
    detail::require_valid(closures[i], log);
    const KeyframeLink& link = links.emplace_back(log, closures[i]);
    good[i] = link.earlier != link.later && share_of_drift(log, link) <= 1.0 &&
              !landmarks_refute(log, link, matcher);
    for (std::size_t j = 0; good[i] && j < i; ++j) {
      if (!good[j] || !contradict(log, link, links[j])) continue;
      rivals[i].push_back(j);
      rivals[j].push_back(i);
    }
  }
  // The one with the most rivals goes first; of two alike, the one that is farther from odometry.
  while (true) {
    std::pair<std::ptrdiff_t, double> worst{0, 0.0};
    std::size_t worst_index = 0;
    for (std::size_t i = 0; i < links.size(); ++i) {
      const auto count =
          std::count_if(rivals[i].begin(), rivals[i].end(), [&](auto j) -> bool { return good[j]; });
      if (!good[i] || count == 0) continue;
      const std::pair blame{count, share_of_drift(log, links[i])};
      if (blame < worst) continue;
      worst = blame;
      worst_index = i;
    }
    if (worst.first == 0) return good;
    good[worst_index] = false;
  }
}

}  // namespace waymark
