#pragma once

#include <cstddef>
#include <limits>
#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/tracking/appearance.hpp>
#include <waymark/tracking/detail/assignment.hpp>
#include <waymark/tracking/detail/boxes.hpp>

namespace waymark {

struct GlobalAssociatorOptions {
  double gate = 0.6;  ///< m between two boxes, beyond three sigma of the prediction, that rules a pair out
  double shape_weight = 1.0;  ///< how much unlike histograms count against a pair; 0 ignores them
};

/// Global nearest neighbour association: gates the pairs, scores them on motion, size and shape, and finds
/// the assignment with the greatest total score.
class GlobalAssociator {
 public:
  WAYMARK_API explicit GlobalAssociator(const GlobalAssociatorOptions& options = {});

  /// The result lasts until the next call.
  WAYMARK_API const std::vector<Association>& associate(const std::vector<Appearance>& tracks,
                                                        const std::vector<Appearance>& detections);

 private:
  GlobalAssociatorOptions options_;
  std::vector<detail::BoxFrame> detected_boxes_;
  std::vector<detail::Assigner::Edge> edges_;
  detail::Assigner assigner_;
  std::vector<Association> pairs_;
};

struct HistogramAssociatorOptions {
  double max_chi_squared = 0.7;  ///< 0 to 1: a detection whose histogram is nearer than this is a candidate
  double tie = 0.2;              ///< 0 to 1: maximum deviations within this of the least are tied
  /// m from the prediction that rules a detection out. Saxena and Isukapati have no such limit.
  double max_distance = std::numeric_limits<double>::infinity();
};

/// Algorithm 1 of Saxena and Isukapati, "Novel Perception Algorithmic Framework For Object Identification &
/// Tracking In Autonomous Navigation", 2020: the chi-squared distance finds candidates, the maximum deviation
/// test picks one, and the motion model breaks ties. It is greedy: tracks choose in turn, among the
/// detections that are left.
class HistogramAssociator {
 public:
  WAYMARK_API explicit HistogramAssociator(const HistogramAssociatorOptions& options = {});

  /// The result lasts until the next call.
  WAYMARK_API const std::vector<Association>& associate(const std::vector<Appearance>& tracks,
                                                        const std::vector<Appearance>& detections);

 private:
  struct Candidate {
    std::size_t detection = 0;
    double deviation = 0.0;
  };

  WAYMARK_API void find_candidates(const Appearance& track, const std::vector<Appearance>& detections);
  WAYMARK_API std::size_t best_candidate(const Appearance& track,
                                         const std::vector<Appearance>& detections) const;

  HistogramAssociatorOptions options_;
  std::vector<Candidate> candidates_;
  std::vector<bool> taken_;
  std::vector<Association> pairs_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(tracking)
#include <algorithm>

#include <Eigen/LU>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/option_check.hpp>

namespace waymark::detail::tracking {

inline constexpr double kCentreSigma = 0.3;  // m by which a cluster's centre wanders as the view changes

/// The squared Mahalanobis distance of `offset`.
inline double position_distance(const Vector2& offset, const Matrix2& track_covariance) {
  const Matrix2 covariance = track_covariance + kCentreSigma * kCentreSigma * Matrix2::Identity();
  return offset.dot(covariance.inverse() * offset);
}

/// The covariance of the visible part's centre, which may lie anywhere in the box.
inline Matrix2 extent_covariance(const BoxFrame& box) {
  const Vector2 length = box.along * box.half.x(), width = box.across() * box.half.y();
  return (length * length.transpose() + width * width.transpose()) / 4.0;
}

/// An unnormalized likelihood from position and size: 1 for a perfect pair, and towards 0 for a poor one.
inline double pair_likelihood(const Appearance& track, const BoxFrame& predicted, const Appearance& detection,
                              const BoxFrame& detected) {
  // Sizes are compared by their log ratio. The offsets keep the noise of small objects from dominating.
  constexpr double kRadiusOffset = 0.4;  // m
  constexpr double kHeightOffset = 0.5;  // m
  constexpr double kPointsOffset = 10.0;
  constexpr double kPointsWeight = 0.5;  // The number of points also varies with range.
  constexpr double kMotionWeight = 0.5;
  constexpr double kSizeWeight = 0.7;
  constexpr double kOccludedMargin = 0.3;  // m around the predicted box: a smaller detection there is a part
  constexpr double kMaxOccludedSizeCost = 2.0;

  const Vector3 offset = detected.centre - predicted.centre;
  const Matrix2 covariance = track.covariance + extent_covariance(predicted) + extent_covariance(detected);
  const double motion_cost = position_distance(offset.head<2>(), covariance) / 2.0 + std::abs(offset.z());

  const auto log_ratio = [](double a, double b, double bias) {
    return std::abs(std::log((a + bias) / (b + bias)));
  };
  double size_cost = log_ratio(predicted.radius, detected.radius, kRadiusOffset) +
                     log_ratio(track.box.height, detection.box.height, kHeightOffset) +
                     kPointsWeight * log_ratio(static_cast<double>(track.points),
                                               static_cast<double>(detection.points), kPointsOffset);
  if (detected.radius < predicted.radius && predicted.outside(detected.centre) < kOccludedMargin)
    size_cost = std::min(size_cost, kMaxOccludedSizeCost);
  return std::exp(-kMotionWeight * motion_cost - kSizeWeight * size_cost);
}

}  // namespace waymark::detail::tracking

namespace waymark {

GlobalAssociator::GlobalAssociator(const GlobalAssociatorOptions& options) : options_(options) {
  detail::OptionCheck("GlobalAssociatorOptions")
      .positive("gate", options.gate)
      .at_least("shape_weight", options.shape_weight, 0.0);
}

const std::vector<Association>& GlobalAssociator::associate(const std::vector<Appearance>& tracks,
                                                            const std::vector<Appearance>& detections) {
  constexpr double kGateSigmas = 3.0;
  constexpr double kMinLikelihood = 0.03;
  constexpr double kConfidenceOffset = 0.2;  // Leaves a new track a chance against an established one.
  constexpr std::size_t kUsualEdgesPerTrack = 4;
  detail::clear_ample(detected_boxes_, detections.size());
  for (const Appearance& detection : detections) detected_boxes_.emplace_back(detection.box);
  detail::clear_ample(edges_, kUsualEdgesPerTrack * std::max(tracks.size(), detections.size()));
  for (std::size_t t = 0; t < tracks.size(); ++t) {
    const Appearance& track = tracks[t];
    const detail::BoxFrame predicted(track.box);
    const double gate = options_.gate + kGateSigmas * std::sqrt(track.covariance.trace() / 2.0);
    for (std::size_t d = 0; d < detections.size(); ++d) {
      const detail::BoxFrame& detected = detected_boxes_[d];
      if (!predicted.near(detected, gate) || predicted.gap_to(detected) > gate) continue;
      const double likelihood = detail::tracking::pair_likelihood(track, predicted, detections[d], detected);
      if (!detail::is_less(kMinLikelihood, likelihood)) continue;
      // Shape ranks the pairs but gates none, because it changes with the view. Of two tracks that fit, the
      // more confident one keeps its id.
      const double shape_cost =
          options_.shape_weight * chi_squared_distance(track.shape, detections[d].shape);
      edges_.push_back({t, d, likelihood * std::exp(-shape_cost) * (kConfidenceOffset + track.confidence)});
    }
  }
  assigner_.solve(edges_, tracks.size(), detections.size(), pairs_);
  return pairs_;
}

HistogramAssociator::HistogramAssociator(const HistogramAssociatorOptions& options) : options_(options) {
  const detail::OptionCheck check("HistogramAssociatorOptions");
  check.between("max_chi_squared", options.max_chi_squared, 0.0, 1.0).between("tie", options.tie, 0.0, 1.0);
  if (!detail::is_unlimited(options.max_distance)) check.positive("max_distance", options.max_distance);
}

const std::vector<Association>& HistogramAssociator::associate(const std::vector<Appearance>& tracks,
                                                               const std::vector<Appearance>& detections) {
  detail::clear_ample(pairs_, detections.size());
  detail::reserve_ample(taken_, detections.size());
  taken_.assign(detections.size(), false);
  for (std::size_t t = 0; t < tracks.size(); ++t) {
    find_candidates(tracks[t], detections);
    if (candidates_.empty()) continue;
    pairs_.push_back({t, best_candidate(tracks[t], detections)});
    taken_[pairs_.back().detection] = true;
  }
  return pairs_;
}

void HistogramAssociator::find_candidates(const Appearance& track,
                                          const std::vector<Appearance>& detections) {
  detail::clear_ample(candidates_, detections.size());
  for (std::size_t d = 0; d < detections.size(); ++d) {
    const Appearance& detection = detections[d];
    if (taken_[d] || (detection.box.centre - track.box.centre).norm() > options_.max_distance) continue;
    if (chi_squared_distance(track.shape, detection.shape) < options_.max_chi_squared)
      candidates_.push_back({d, max_deviation(track.shape, detection.shape)});
  }
}

/// The candidate that deviates least, or of those that tie, the one that is nearest to the prediction.
std::size_t HistogramAssociator::best_candidate(const Appearance& track,
                                                const std::vector<Appearance>& detections) const {
  double least_deviation = 1.0;
  for (const Candidate& candidate : candidates_)
    least_deviation = std::min(least_deviation, candidate.deviation);
  std::size_t best = candidates_.front().detection;
  double least_distance = std::numeric_limits<double>::max();
  for (const Candidate& candidate : candidates_) {
    if (candidate.deviation > least_deviation + options_.tie) continue;
    const Vector2 offset = (detections[candidate.detection].box.centre - track.box.centre).head<2>();
    const double distance = detail::tracking::position_distance(offset, track.covariance);
    if (distance < least_distance) least_distance = distance, best = candidate.detection;
  }
  return best;
}

}  // namespace waymark
#endif
