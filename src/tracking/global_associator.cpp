#include <Eigen/LU>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/tracking/association.hpp>
#include <waymark/tracking/detail/assignment.hpp>
#include <waymark/tracking/detail/boxes.hpp>

namespace waymark {
namespace {

/// 1 for a perfect pair, and towards 0 the less alike the two are.
double likeness(const Appearance& track, const detail::BoxFrame& predicted, const Appearance& seen,
                const detail::BoxFrame& found) {
  // The centre of what is seen may lie anywhere in the larger of the two boxes.
  const Vector2 offset = (found.centre - predicted.centre).head<2>();
  Matrix2 spread = track.covariance + 0.3 * 0.3 * Matrix2::Identity();
  for (const detail::BoxFrame* box : {&predicted, &found}) {
    const Vector2 length = box->along * box->half.x(), width = box->across() * box->half.y();
    spread += (length * length.transpose() + width * width.transpose()) / 4.0;
  }
  const auto ratio = [](double a, double b) { return std::abs(std::log(a / b)); };
  const double motion =
      offset.dot(spread.inverse() * offset) / 2.0 + std::abs(found.centre.z() - predicted.centre.z());
  const double size =
      ratio(predicted.radius + 0.4, found.radius + 0.4) +
      ratio(track.box.height + 0.5, seen.box.height + 0.5) +
      0.5 * ratio(static_cast<double>(track.points + 10), static_cast<double>(seen.points + 10));
  const bool partly_hidden = found.radius < predicted.radius && predicted.outside(found.centre) < 0.3;
  return std::exp(-0.5 * motion - 0.7 * (partly_hidden ? std::min(size, 2.0) : size));
}

}  // namespace

struct GlobalAssociator::State {
  GlobalAssociatorOptions options;
  std::vector<detail::BoxFrame> found;
  std::vector<detail::Assigner::Edge> edges;
  detail::Assigner assigner;
  std::vector<Association> pairs;
};

GlobalAssociator::GlobalAssociator(const GlobalAssociatorOptions& options)
    : state_(detail::Pimpl<State>::make()) {
  detail::OptionCheck("GlobalAssociatorOptions")
      .positive("gate", options.gate)
      .at_least("shape_weight", options.shape_weight, 0.0);
  state_->options = options;
}

const std::vector<Association>& GlobalAssociator::associate(const std::vector<Appearance>& tracks,
                                                            const std::vector<Appearance>& detections) {
  constexpr double kMinLikeness = 0.03;
  constexpr std::size_t kUsualEdges = 4;  // for each track
  State& s = *state_;
  detail::clear_ample(s.found, detections.size());
  for (const Appearance& seen : detections) s.found.emplace_back(seen.box);
  detail::clear_ample(s.edges, kUsualEdges * std::max(tracks.size(), detections.size()));
  for (std::size_t t = 0; t < tracks.size(); ++t) {
    const detail::BoxFrame predicted(tracks[t].box);
    const double gate = s.options.gate + 3.0 * std::sqrt(tracks[t].covariance.trace() / 2.0);
    for (std::size_t d = 0; d < detections.size(); ++d) {
      if (!predicted.near(s.found[d], gate) || predicted.gap_to(s.found[d]) > gate) continue;
      const double alike = likeness(tracks[t], predicted, detections[d], s.found[d]);
      if (!(alike > kMinLikeness)) continue;
      // Shape ranks pairs and rules none out, as it changes with the view. Of two tracks that fit, the better
      // known one keeps its id.
      const double unlike =
          s.options.shape_weight * chi_squared_distance(tracks[t].shape, detections[d].shape);
      s.edges.push_back({t, d, alike * std::exp(-unlike) * (0.2 + tracks[t].confidence)});
    }
  }
  s.assigner.solve(s.edges, tracks.size(), detections.size(), s.pairs);
  return s.pairs;
}

}  // namespace waymark
