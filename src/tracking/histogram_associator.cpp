#include <algorithm>

#include <Eigen/LU>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/tracking/association.hpp>

namespace waymark {

struct HistogramAssociator::State {
  struct Candidate {
    std::size_t detection = 0;
    double deviation = 0.0;
  };

  void find_candidates(const Appearance& track, const std::vector<Appearance>& detections);
  std::size_t choose(const Appearance& track, const std::vector<Appearance>& detections);

  HistogramAssociatorOptions options;
  std::vector<Candidate> candidates;
  std::vector<bool> taken;
  std::vector<Association> pairs;
};

void HistogramAssociator::State::find_candidates(const Appearance& track,
                                                 const std::vector<Appearance>& detections) {
  detail::clear_ample(candidates, detections.size());
  for (std::size_t d = 0; d < detections.size(); ++d) {
    const Appearance& seen = detections[d];
    if (taken[d] || (seen.box.centre - track.box.centre).norm() > options.max_distance) continue;
    if (chi_squared_distance(track.shape, seen.shape) < options.max_chi_squared) {
      candidates.push_back({d, max_deviation(track.shape, seen.shape)});
    }
  }
}

/// The candidate that deviates least, or of those that tie, the one that the motion model finds likeliest.
std::size_t HistogramAssociator::State::choose(const Appearance& track,
                                               const std::vector<Appearance>& detections) {
  constexpr double kCentreSigma = 0.3;  // m by which the centre of what is seen wanders
  double least = 1.0;
  for (const Candidate& candidate : candidates) least = std::min(least, candidate.deviation);
  const Matrix2 information =
      (track.covariance + kCentreSigma * kCentreSigma * Matrix2::Identity()).inverse();
  const auto rank = [&](const Candidate& candidate) {
    const Vector2 offset = (detections[candidate.detection].box.centre - track.box.centre).head<2>();
    return std::pair(candidate.deviation > least + options.tie, offset.dot(information * offset));
  };
  return std::min_element(candidates.begin(), candidates.end(),
                          [&](const Candidate& a, const Candidate& b) { return rank(a) < rank(b); })
      ->detection;
}

HistogramAssociator::HistogramAssociator(const HistogramAssociatorOptions& options)
    : state_(detail::Pimpl<State>::make()) {
  const detail::OptionCheck check("HistogramAssociatorOptions");
  check.between("max_chi_squared", options.max_chi_squared, 0.0, 1.0).between("tie", options.tie, 0.0, 1.0);
  if (options.max_distance != std::numeric_limits<double>::infinity()) {
    check.positive("max_distance", options.max_distance);
  }
  state_->options = options;
}

const std::vector<Association>& HistogramAssociator::associate(const std::vector<Appearance>& tracks,
                                                               const std::vector<Appearance>& detections) {
  State& s = *state_;
  detail::clear_ample(s.pairs, detections.size());
  detail::reserve_ample(s.taken, detections.size());
  s.taken.assign(detections.size(), false);
  for (std::size_t t = 0; t < tracks.size(); ++t) {
    s.find_candidates(tracks[t], detections);
    if (s.candidates.empty()) continue;
    s.pairs.push_back({t, s.choose(tracks[t], detections)});
    s.taken[s.pairs.back().detection] = true;
  }
  return s.pairs;
}

}  // namespace waymark
