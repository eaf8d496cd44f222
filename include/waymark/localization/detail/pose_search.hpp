#pragma once

#include <cstddef>
#include <optional>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/localization/detail/state.hpp>
#include <waymark/localization/options.hpp>
#include <waymark/matching/cluster_match.hpp>

namespace waymark::detail::localization {

/// Chooses the regions in which a scan is matched, and gates the match against the predicted pose.
///
/// A scan is tried around the prediction, then locally at any heading, then globally, on the whole map.
class PoseSearch {
 public:
  enum class Outcome {
    unmatched,
    consistent,    ///< the match agrees with the prediction
    weak,          ///< it agrees, but explains much less of the scan than is usual
    inconsistent,  ///< it contradicts the prediction, and becomes a hypothesis for the next scan to confirm
    relocalized,   ///< there was no prediction, or the match confirms that hypothesis
  };

  explicit PoseSearch(const LocalizerOptions& options)
      : global_enabled_(options.search_whole_map), local_radius_(options.relocalization_radius) {}

  /// Starts again without a prediction. With `heading_known`, the region follows the vehicle's motion.
  WAYMARK_API void restart(const SearchRegion& region, bool heading_known);

  /// Starts on a scan that comes `motion` after the last one, and returns the first region to try.
  WAYMARK_API std::optional<SearchRegion> first_region(const std::optional<PoseWithCovariance>& prediction,
                                                       const PlanarMotion& motion);

  /// Takes the matcher's result for the last region, and returns the next one to try.
  WAYMARK_API std::optional<SearchRegion> next_region(const LandmarkMatch& match);

  /// Ends a scan that had this many sightings.
  WAYMARK_API Outcome finish(std::size_t sightings);

  /// The match that the outcome is about.
  const LandmarkMatch& match() const { return match_; }

  /// Whether so many scans have contradicted the prediction that it must be given up.
  bool prediction_refuted() const { return contradictions_ >= kMaxContradictions; }

  /// Whether there is nowhere to look: no start was given, and the global search is off.
  bool needs_start() const { return !global_enabled_ && !local_region_; }

 private:
  enum class Scope { predicted, local, global };
  static constexpr unsigned kMaxContradictions = 5;

  WAYMARK_API std::optional<SearchRegion> widen();
  WAYMARK_API Outcome classify(const PoseWithCovariance& matched, double support) const;

  bool global_enabled_;
  double local_radius_;
  std::optional<SearchRegion> local_region_;  ///< none until there is a start or a pose
  bool heading_known_ = false;
  std::optional<PoseWithCovariance> prediction_;
  std::optional<PoseWithCovariance> hypothesis_;  ///< where the last scan matched against the prediction
  Scope scope_ = Scope::global;
  Outcome outcome_ = Outcome::unmatched;
  LandmarkMatch match_;
  double mean_support_ = 0.0;    ///< a moving average of LandmarkMatch::support
  unsigned misses_ = 0;          ///< scans since the last good match
  unsigned contradictions_ = 0;  ///< those of them that should have matched
};

}  // namespace waymark::detail::localization

#if WAYMARK_DEFINES(localization)
#include <algorithm>
#include <cmath>

namespace waymark::detail::localization {

/// A chi-squared gate on two estimates of one pose. It is wide, as wheels slip and bodies sway.
inline bool are_consistent(const PoseWithCovariance& a, const PoseWithCovariance& b) {
  constexpr double kGate = 20.0;                      // The 99.98 % point for three degrees of freedom.
  constexpr double kUnmodelledShift = 0.08;           // m
  constexpr double kUnmodelledYaw = to_radians(0.5);  // rad
  const Matrix3 covariance =
      a.covariance + b.covariance + diagonal_covariance(kUnmodelledShift, kUnmodelledYaw);
  return is_less(squared_mahalanobis(difference(a.pose, b.pose), covariance), kGate);
}

void PoseSearch::restart(const SearchRegion& region, bool heading_known) {
  local_region_ = region;
  heading_known_ = heading_known;
  prediction_.reset();
  hypothesis_.reset();
  contradictions_ = 0;
  if (!heading_known) misses_ = 0;
}

std::optional<SearchRegion> PoseSearch::first_region(const std::optional<PoseWithCovariance>& prediction,
                                                     const PlanarMotion& motion) {
  // The region around a prediction is this many standard deviations, and a margin.
  constexpr double kRegionSigmas = 3.5;
  constexpr double kRadiusMargin = 0.5;           // m
  constexpr double kYawMargin = to_radians(2.0);  // rad
  // Without a prediction, the local region grows with the distance driven.
  constexpr double kDeadReckoningDrift = 0.1;  // of that distance, if the heading is known
  constexpr double kMotionSigmas = 2.0;
  constexpr double kMaxGrownRadius = 100.0;  // m: beyond it, the global search is the better tool

  prediction_ = prediction;
  outcome_ = Outcome::unmatched;
  match_.status = MatchStatus::no_match;
  match_.unmapped_sightings = 0;
  if (hypothesis_) {
    const Matrix3 to_map = compose_by_second(hypothesis_->pose);
    *hypothesis_ = {hypothesis_->pose * motion.T_from_to,
                    hypothesis_->covariance + to_map * motion.covariance * to_map.transpose()};
  }
  scope_ = Scope::predicted;
  if (prediction) {
    const double radius = kRadiusMargin + kRegionSigmas * position_sigma(prediction->covariance);
    const double yaw_range = kYawMargin + kRegionSigmas * std::sqrt(prediction->covariance(2, 2));
    local_region_ = SearchRegion{prediction->pose, local_radius_ + radius, kPi};
    heading_known_ = true;
    return SearchRegion{prediction->pose, radius, std::min(yaw_range, kPi)};
  }
  if (local_region_) {
    SearchRegion& region = *local_region_;
    const double distance = motion.T_from_to.translation().norm();
    const double growth = (heading_known_ ? kDeadReckoningDrift : 1.0) * distance +
                          kMotionSigmas * position_sigma(motion.covariance);
    if (heading_known_) region.centre = region.centre * motion.T_from_to;
    region.radius = std::max(region.radius, std::min(region.radius + growth, kMaxGrownRadius));
  }
  return widen();
}

std::optional<SearchRegion> PoseSearch::next_region(const LandmarkMatch& match) {
  if (match.accepted() && all_finite(as_vector(match.T_map_sensor)) && is_covariance(match.covariance)) {
    outcome_ = classify({match.T_map_sensor, match.covariance}, match.support);
    match_ = match;
    if (outcome_ == Outcome::consistent || scope_ != Scope::predicted) return std::nullopt;
    return widen();
  }
  if (outcome_ == Outcome::unmatched && !match.accepted() && (!prediction_ || scope_ == Scope::predicted)) {
    match_.status = match.status;
    match_.unmapped_sightings = match.unmapped_sightings;
  }
  // A wider region cannot help a scan that has too few landmarks, or that fits in two places already.
  const bool hopeless = match.status == MatchStatus::too_few_landmarks ||
                        (match.status == MatchStatus::ambiguous && scope_ != Scope::predicted);
  return hopeless ? std::nullopt : widen();
}

PoseSearch::Outcome PoseSearch::finish(std::size_t sightings) {
  constexpr double kSupportSmoothing = 0.2;  // The weight of this scan in the moving average.
  constexpr std::size_t kSightingsThatShouldMatch = 12;
  hypothesis_.reset();
  if (outcome_ == Outcome::inconsistent) hypothesis_ = {match_.T_map_sensor, match_.covariance};
  if (outcome_ == Outcome::relocalized) mean_support_ = match_.support;
  if (outcome_ == Outcome::consistent || outcome_ == Outcome::weak)
    mean_support_ += kSupportSmoothing * (match_.support - mean_support_);
  if (outcome_ == Outcome::consistent || outcome_ == Outcome::relocalized) {
    misses_ = contradictions_ = 0;
    return outcome_;
  }
  ++misses_;
  const bool should_match = match_.status == MatchStatus::no_match &&
                            sightings >= kSightingsThatShouldMatch + match_.unmapped_sightings;
  if (outcome_ == Outcome::inconsistent || should_match) ++contradictions_;
  return outcome_;
}

/// The next wider region, if there is one to try for this scan.
std::optional<SearchRegion> PoseSearch::widen() {
  // The global search is slow, so it waits for a few misses, and after many it takes only some scans.
  constexpr unsigned kMissesBeforeGlobal = 2;
  constexpr unsigned kMissesBeforeThrottling = 20;
  constexpr unsigned kThrottledPeriod = 5;
  if (scope_ == Scope::predicted && local_region_) {
    scope_ = Scope::local;
    return local_region_;
  }
  const bool due = !local_region_ || hypothesis_ || misses_ >= kMissesBeforeGlobal;
  const bool throttled = !hypothesis_ && misses_ > kMissesBeforeThrottling && misses_ % kThrottledPeriod != 0;
  if (!global_enabled_ || scope_ == Scope::global || !due || throttled) return std::nullopt;
  scope_ = Scope::global;
  return SearchRegion{};
}

PoseSearch::Outcome PoseSearch::classify(const PoseWithCovariance& matched, double support) const {
  constexpr double kWeakSupport = 0.5;  // of the mean: a match with less may be chance, as after a kidnapping
  if (!prediction_) return Outcome::relocalized;
  // The matcher lowers its thresholds in a small region, so only a wider search may overrule the prediction.
  const bool small_region = scope_ == Scope::predicted;
  if (are_consistent(matched, *prediction_))
    return small_region && support < kWeakSupport * mean_support_ ? Outcome::weak : Outcome::consistent;
  const bool confirmed = !small_region && hypothesis_ && are_consistent(matched, *hypothesis_);
  return confirmed ? Outcome::relocalized : Outcome::inconsistent;
}

}  // namespace waymark::detail::localization
#endif
