#include <algorithm>
#include <array>
#include <utility>

#include <waymark/core/error.hpp>
#include <waymark/localization/detail/evidence.hpp>

namespace waymark::detail {
namespace {

/// No sighting is better than this, in metres or radians, whatever its extractor claims.
constexpr double kLeastSightingSigma = 1e-3;
/// m or rad: far above the rounding of UTM coordinates, and far below any factor's curvature.
constexpr double kDifferenceStep = 1e-4;
/// Standard deviations, or those in a metre, beyond which a user's factor would swamp the arithmetic.
constexpr double kAbsurdResidual = 1e8;
/// Ground farther away says less about the height, as an error in pitch grows with range.
constexpr std::size_t kHeightLandmarks = 9;

double spread(const Landmark& landmark) {
  return landmark.kind == LandmarkKind::wall ? landmark.covariance(0, 0) : landmark.covariance.trace();
}

void keep_best(std::vector<Evidence::Sighting>& sightings, std::size_t limit) {
  if (sightings.size() <= limit) return;
  std::stable_sort(sightings.begin(), sightings.end(),
                   [](const auto& a, const auto& b) { return spread(a.seen) < spread(b.seen); });
  std::array<std::size_t, 3> available{};
  for (const auto& sighting : sightings) ++available.at(static_cast<std::size_t>(sighting.seen.kind));
  std::array<std::size_t, 3> quota{};
  for (std::size_t kind = 0, given = 0; given < limit; kind = (kind + 1) % quota.size()) {
    if (quota[kind] == available[kind]) continue;
    ++quota[kind];
    ++given;
  }
  std::size_t kept = 0;
  for (const auto& sighting : sightings) {
    std::size_t& left = quota[static_cast<std::size_t>(sighting.seen.kind)];
    if (left == 0) continue;
    --left;
    sightings[kept++] = sighting;
  }
  sightings.resize(kept);
}

}  // namespace

Evidence evidence_of(const LandmarkMatch& match, const Sightings& sightings, const LandmarkMap& map,
                     std::size_t limit) {
  Evidence evidence;
  evidence.sightings.reserve(match.pairs.size());
  for (const LandmarkPair& pair : match.pairs) {
    if (pair.sighting >= sightings.landmarks.size() || pair.landmark >= map.size()) {
      throw Error("the matcher returned a pair that lies outside the scan or the map");
    }
    Landmark seen = sightings.landmarks[pair.sighting];
    seen.covariance.diagonal().array() += kLeastSightingSigma * kLeastSightingSigma;
    if (seen.position.allFinite() && std::isfinite(seen.direction) && is_covariance(seen.covariance)) {
      evidence.sightings.push_back({seen, pair.landmark});
    }
  }
  keep_best(evidence.sightings, limit);
  if (evidence.sightings.empty()) {
    PoseMeasurement pose{match.T_map_sensor};
    pose.by_pose.topRows<3>() = whitening(match.covariance);
    evidence.others.push_back(pose);
  }
  return evidence;
}

std::optional<PoseMeasurement> linearize(const PoseFactor& factor, const Pose2& pose, const Pose2& offset) {
  PoseMeasurement out{pose, factor(pose * offset)};
  for (int axis = 0; axis < 3; ++axis) {
    const Vector3 step = Vector3::Unit(axis) * kDifferenceStep;
    out.by_pose.col(axis) = (factor(as_pose(as_vector(pose) + step) * offset) -
                             factor(as_pose(as_vector(pose) - step) * offset)) /
                            (2.0 * kDifferenceStep);
  }
  if (!(out.residual.norm() < kAbsurdResidual && out.by_pose.norm() < kAbsurdResidual)) return std::nullopt;
  return out;
}

std::optional<double> sensor_height(const Evidence& evidence, const LandmarkMap& map) {
  std::vector<std::pair<double, double>> votes;  // Range and height.
  for (const auto& [seen, index] : evidence.sightings) {
    const double height = map[index].elevation - seen.elevation;
    // A wall's middle in the map may lie far up or down the street from the piece that was seen.
    const double slack = seen.kind == LandmarkKind::wall ? map[index].length : 0.0;
    if (std::isfinite(height)) votes.emplace_back(seen.position.norm() + slack, height);
  }
  if (votes.empty()) return std::nullopt;
  std::sort(votes.begin(), votes.end());
  votes.resize(std::min(votes.size(), kHeightLandmarks));
  std::sort(votes.begin(), votes.end(), [](const auto& a, const auto& b) { return a.second < b.second; });
  return votes[votes.size() / 2].second;
}

}  // namespace waymark::detail
