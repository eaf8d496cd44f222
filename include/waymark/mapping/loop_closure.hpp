#pragma once

#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/mapping/keyframes.hpp>
#include <waymark/mapping/loop_detector.hpp>

namespace waymark {

/// LandmarkLoopDetector with its default options, in one call.
WAYMARK_API std::vector<LoopClosure> find_loop_closures(const KeyframeLog& log);

/// For each closure, whether it agrees with odometry, with the landmarks at its two ends, and with the other
/// closures. Throws unless each is finite and names two different scans of the log.
WAYMARK_API std::vector<bool> check_loop_closures(const KeyframeLog& log,
                                                  const std::vector<LoopClosure>& closures,
                                                  const ClusterMatcherOptions& matcher_options = {});

namespace detail::mapping {
/// Throws unless the closure is finite and names two different scans of the log.
WAYMARK_API void require_valid(const LoopClosure& closure, const KeyframeLog& log);
}  // namespace detail::mapping

}  // namespace waymark

#if WAYMARK_DEFINES(mapping)
#include <algorithm>
#include <cmath>
#include <string>
#include <utility>

#include <waymark/core/detail/finite.hpp>
#include <waymark/core/error.hpp>
#include <waymark/mapping/detail/loop_geometry.hpp>

namespace waymark {
namespace detail::mapping {

void require_valid(const LoopClosure& closure, const KeyframeLog& log) {
  const std::size_t scans = log.odometry().size();
  if (closure.earlier == closure.later || std::max(closure.earlier, closure.later) >= scans) {
    throw Error("a loop closure needs two different scans of the " + std::to_string(scans) +
                " so far, but names " + std::to_string(closure.earlier) + " and " +
                std::to_string(closure.later));
  }
  if (!all_finite(closure.T_earlier_later.matrix())) throw Error("a loop closure's pose is not finite");
}

/// The closure's difference from odometry, over the most that odometry can drift.
inline double drift_ratio(const KeyframeLog& log, const KeyframeLink& link) {
  const Keyframe& earlier = log.keyframes()[link.earlier];
  const Keyframe& later = log.keyframes()[link.later];
  return DriftBound::between(earlier, later)
      .ratio(log.motion(later.scan, earlier.scan) * link.T_earlier_later);
}

/// Whether the later keyframe's landmarks are not where the closure puts them.
inline bool landmarks_disagree(const KeyframeLog& log, const KeyframeLink& link, ClusterMatcher& matcher) {
  constexpr double kMaxShift = 0.5;          // m
  constexpr double kMaxTurn = 0.03;          // rad
  constexpr std::size_t kMinLandmarks = 12;  // With fewer, a failed match proves nothing.
  const Keyframe& later = log.keyframes()[link.later];
  const LandmarkMap submap = landmark_submap(log, link.earlier);
  if (std::min(submap.size(), later.sightings.landmarks.size()) < kMinLandmarks) return false;
  const Pose2 claimed = to_pose2(T_level_sensor(log.keyframes()[link.earlier]) * link.T_earlier_later);
  const LandmarkMatch& wide =
      matcher.match(later.sightings, submap, SearchRegion::near(claimed.translation()));
  if (!wide.accepted())
    return matcher.match(later.sightings, submap, {claimed, kMaxShift, kMaxTurn}).status ==
           MatchStatus::no_match;
  const Pose2 error = claimed.inverse() * wide.T_map_sensor;
  return error.translation().norm() > kMaxShift || std::abs(error.yaw) > kMaxTurn;
}

/// Pairwise consistency: whether the cycle through both closures, and the odometry between their ends, fails
/// to close.
inline bool are_inconsistent(const KeyframeLog& log, const KeyframeLink& a, const KeyframeLink& b) {
  const std::vector<Keyframe>& all = log.keyframes();
  const DriftBound bound =
      DriftBound::between(all[a.earlier], all[b.earlier]) + DriftBound::between(all[a.later], all[b.later]);
  if (!bound.bounded()) return false;
  const Pose3 cycle = a.T_earlier_later * log.motion(all[a.later].scan, all[b.later].scan) *
                      b.T_earlier_later.inverse() * log.motion(all[b.earlier].scan, all[a.earlier].scan);
  return bound.ratio(cycle) > 1.0;
}

}  // namespace detail::mapping

std::vector<LoopClosure> find_loop_closures(const KeyframeLog& log) {
  return LandmarkLoopDetector().detect(log);
}

std::vector<bool> check_loop_closures(const KeyframeLog& log, const std::vector<LoopClosure>& closures,
                                      const ClusterMatcherOptions& matcher_options) {
  std::vector<detail::mapping::KeyframeLink> links;
  links.reserve(closures.size());
  std::vector<bool> good(closures.size());
  std::vector<std::vector<std::size_t>> conflicts(closures.size());
  ClusterMatcher matcher(matcher_options);
  for (std::size_t i = 0; i < closures.size(); ++i) {
    detail::mapping::require_valid(closures[i], log);
    const auto& link = links.emplace_back(log, closures[i]);
    good[i] = link.earlier != link.later && drift_ratio(log, link) <= 1.0 &&
              !landmarks_disagree(log, link, matcher);
    for (std::size_t j = 0; good[i] && j < i; ++j) {
      if (!good[j] || !are_inconsistent(log, link, links[j])) continue;
      conflicts[i].push_back(j);
      conflicts[j].push_back(i);
    }
  }
  // The closure with the most conflicts is rejected first; in a tie, the one that is farther from odometry.
  while (true) {
    std::pair<std::ptrdiff_t, double> worst{0, 0.0};
    std::size_t worst_index = 0;
    for (std::size_t i = 0; i < links.size(); ++i) {
      const auto count =
          std::count_if(conflicts[i].begin(), conflicts[i].end(), [&](auto j) -> bool { return good[j]; });
      if (!good[i] || count == 0) continue;
      const std::pair rank{count, drift_ratio(log, links[i])};
      if (rank < worst) continue;
      worst = rank;
      worst_index = i;
    }
    if (worst.first == 0) return good;
    good[worst_index] = false;
  }
}

}  // namespace waymark
#endif
