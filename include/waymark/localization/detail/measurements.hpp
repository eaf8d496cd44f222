#pragma once

#include <cstddef>
#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/estimation/factors.hpp>

namespace waymark::detail::localization {

/// A sighting that is associated with a map landmark.
struct Observation {
  Landmark sighting;
  std::size_t landmark = 0;  ///< index into the map
};

/// What was measured of the pose at one scan.
struct ScanMeasurements {
  std::vector<Observation> observations;
  std::vector<LinearPoseFactor> pose_factors;  ///< a user's factors, or a match without pairs

  bool empty() const { return observations.empty() && pose_factors.empty(); }
};

}  // namespace waymark::detail::localization

#if WAYMARK_DEFINES(localization)
#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include <waymark/core/error.hpp>
#include <waymark/estimation/detail/motion.hpp>
#include <waymark/localization/factor.hpp>
#include <waymark/matching/cluster_match.hpp>

namespace waymark::detail::localization {

/// Keeps the `limit` observations of least variance, evenly from each kind of landmark.
inline void keep_most_certain(std::vector<Observation>& observations, std::size_t limit) {
  if (observations.size() <= limit) return;
  const auto variance = [](const Landmark& sighting) {
    return sighting.kind == LandmarkKind::wall ? sighting.covariance(0, 0) : sighting.covariance.trace();
  };
  std::stable_sort(observations.begin(), observations.end(),
                   [&](const auto& a, const auto& b) { return variance(a.sighting) < variance(b.sighting); });
  constexpr std::size_t kKinds = 3;
  std::array<std::size_t, kKinds> available{};
  for (const auto& observation : observations)
    ++available.at(static_cast<std::size_t>(observation.sighting.kind));
  std::array<std::size_t, kKinds> quota{};
  for (std::size_t kind = 0, given = 0; given < limit; kind = (kind + 1) % kKinds) {
    if (quota[kind] == available[kind]) continue;
    ++quota[kind];
    ++given;
  }
  std::size_t kept = 0;
  for (const auto& observation : observations) {
    std::size_t& left = quota[static_cast<std::size_t>(observation.sighting.kind)];
    if (left == 0) continue;
    --left;
    observations[kept++] = observation;
  }
  observations.resize(kept);
}

/// At most `limit` observations from a match. A match without usable pairs counts as a measurement of the
/// pose. Throws if a pair points outside the scan or the map.
inline ScanMeasurements measurements_of(const LandmarkMatch& match, const Sightings& sightings,
                                        const LandmarkMap& map, std::size_t limit) {
  constexpr double kMinSightingSigma = 1e-3;  // m or rad: a floor under what an extractor claims
  ScanMeasurements measurements;
  measurements.observations.reserve(match.pairs.size());
  for (const LandmarkPair& pair : match.pairs) {
    if (pair.sighting >= sightings.landmarks.size() || pair.landmark >= map.size()) {
      throw Error("the matcher returned a pair that lies outside the scan or the map");
    }
    Landmark sighting = sightings.landmarks[pair.sighting];
    sighting.covariance.diagonal().array() += kMinSightingSigma * kMinSightingSigma;
    if (all_finite(sighting.position) && is_finite(sighting.direction) && is_covariance(sighting.covariance))
      measurements.observations.push_back({sighting, pair.landmark});
  }
  keep_most_certain(measurements.observations, limit);
  if (measurements.observations.empty())
    measurements.pose_factors.emplace_back(match.T_map_sensor, match.covariance);
  return measurements;
}

/// Linearizes a user's factor on the pose `pose * offset` by central differences. Nothing if it is not
/// finite.
inline std::optional<LinearPoseFactor> linearize(const PoseResiduals& factor, const Pose2& pose,
                                                 const Pose2& offset) {
  constexpr double kStep = 1e-4;    // m or rad: far above the rounding of UTM coordinates
  constexpr double kMaxNorm = 1e8;  // Larger residuals or slopes would swamp all other factors' digits.
  const Vector6 residual = factor(pose * offset);
  Matrix<6, 3> jacobian;
  for (int axis = 0; axis < 3; ++axis) {
    const Vector3 step = Vector3::Unit(axis) * kStep;
    jacobian.col(axis) = (factor(as_pose(as_vector(pose) + step) * offset) -
                          factor(as_pose(as_vector(pose) - step) * offset)) /
                         (2.0 * kStep);
  }
  if (!is_less(residual.norm(), kMaxNorm) || !is_less(jacobian.norm(), kMaxNorm)) return std::nullopt;
  return LinearPoseFactor(pose, residual, jacobian);
}

/// The sensor's z: the median over the nearest landmarks, from the ground under each. Nothing if none has an
/// elevation.
inline std::optional<double> sensor_height(const std::vector<Observation>& observations,
                                           const LandmarkMap& map) {
  constexpr std::size_t kNearest = 9;            // The effect of an error in pitch grows with range.
  std::vector<std::pair<double, double>> votes;  // Range and height.
  for (const auto& [sighting, index] : observations) {
    const double height = map[index].elevation - sighting.elevation;
    // A wall's middle in the map may lie far up or down the street from the observed piece.
    const double extra_range = sighting.kind == LandmarkKind::wall ? map[index].length : 0.0;
    if (is_finite(height)) votes.emplace_back(sighting.position.norm() + extra_range, height);
  }
  if (votes.empty()) return std::nullopt;
  std::sort(votes.begin(), votes.end());
  votes.resize(std::min(votes.size(), kNearest));
  std::sort(votes.begin(), votes.end(), [](const auto& a, const auto& b) { return a.second < b.second; });
  return votes[votes.size() / 2].second;
}

}  // namespace waymark::detail::localization
#endif
