#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/core/detail/finite.hpp>
#include <waymark/matching/cluster_match.hpp>

namespace waymark {

struct MapAlignment {
  /// `no_match` if fewer than two patches fit; `ambiguous` if those that fit do not agree.
  MatchStatus status = MatchStatus::no_match;
  Pose3 T_target_source = Pose3::Identity();  ///< level; its height is 0 if either map has no elevations
  std::size_t pairs = 0;                      ///< poles and corners that the fit rests on
  double rms = 0.0;  ///< m between those: more than a few centimetres means that a map is bent

  bool accepted() const { return status == MatchStatus::accepted; }
};

/// Finds the rigid transform between two maps that share some streets, from any frames.
/// Patches of the source are matched against the whole target as if they were scans.
WAYMARK_API MapAlignment align_maps(const LandmarkMap& source, const LandmarkMap& target);

}  // namespace waymark

#if WAYMARK_DEFINES(matching)
namespace waymark {
namespace detail::matching {

/// A part of the source map that was matched to the target.
struct Patch {
  Vector2 centre;
  Pose2 T_target_source;
  std::vector<LandmarkPair> pairs;  ///< indices into the source and the target
};

inline std::vector<Patch> match_patches(const LandmarkMap& source, const LandmarkMap& target) {
  constexpr double kPatchRadius = 25.0;      // m: about what a scan sees well
  constexpr double kPatchSpacing = 30.0;     // m: one patch is tried in each square of this side
  constexpr double kMaxDisagreement = 10.0;  // m, summed, between where the last three patches put the next
  std::vector<Patch> patches;
  CellIndex<std::uint64_t> tried;
  std::vector<std::size_t> members;
  ClusterMatcher matcher;
  for (const Landmark& seed : source.landmarks()) {
    const Vector2& centre = seed.position;
    const std::size_t squares = tried.size();
    if (tried.add(cell_key(cell_of(centre.x(), kPatchSpacing), cell_of(centre.y(), kPatchSpacing))) < squares)
      continue;
    const Pose2 T_patch_source{-centre.x(), -centre.y(), 0.0};
    source.find_within(centre, kPatchRadius, members);
    Sightings patch;
    for (const std::size_t index : members)
      patch.landmarks.push_back(transformed(T_patch_source, source[index]));
    // Once three patches in a row agree, the others need only be looked for where those put them.
    const auto expected = [&](std::size_t back) {
      return patches[patches.size() - back].T_target_source * centre;
    };
    const bool settled =
        patches.size() >= 3 &&
        (expected(1) - expected(2)).norm() + (expected(1) - expected(3)).norm() < kMaxDisagreement;
    const LandmarkMatch& match =
        matcher.match(patch, target, settled ? SearchRegion::near(expected(1)) : SearchRegion());
    if (!match.accepted()) continue;
    patches.push_back({centre, match.T_map_sensor * T_patch_source, match.pairs});
    for (LandmarkPair& pair : patches.back().pairs) pair.sighting = members[pair.sighting];
  }
  return patches;
}

inline bool agree(const Patch& a, const Patch& b) {
  constexpr double kTolerance = 0.5;   // m
  constexpr double kMaxDrift = 0.015;  // m for each m between the patches, since a map may be bent
  return (a.T_target_source * b.centre - b.T_target_source * b.centre).norm() <
         kTolerance + kMaxDrift * (a.centre - b.centre).norm();
}

/// The closed-form least-squares fit in the plane, and the median difference in elevation.
inline void fit_pairs(const std::vector<std::pair<const Landmark*, const Landmark*>>& pairs,
                      MapAlignment& result) {
  const auto count = static_cast<double>(pairs.size());
  Vector2 from = Vector2::Zero(), to = Vector2::Zero();
  std::vector<double> rises;
  for (const auto& [a, b] : pairs) {
    from += a->position / count;
    to += b->position / count;
    if (is_finite(a->elevation, b->elevation)) rises.push_back(b->elevation - a->elevation);
  }
  Matrix2 moments = Matrix2::Zero();
  for (const auto& [a, b] : pairs) moments += (a->position - from) * (b->position - to).transpose();
  const Pose2 pose = Pose2{to.x(), to.y(), std::atan2(moments(0, 1) - moments(1, 0), moments.trace())} *
                     Pose2{-from.x(), -from.y(), 0.0};
  for (const auto& [a, b] : pairs) result.rms += (pose * a->position - b->position).squaredNorm() / count;
  result.rms = std::sqrt(result.rms);
  result.pairs = pairs.size();
  std::sort(rises.begin(), rises.end());
  result.T_target_source = to_pose3(pose, rises.empty() ? 0.0 : rises[rises.size() / 2]);
}

}  // namespace detail::matching

MapAlignment align_maps(const LandmarkMap& source, const LandmarkMap& target) {
  using detail::matching::Patch;
  constexpr std::size_t kMinPairs = 3;
  const std::vector<Patch> patches = detail::matching::match_patches(source, target);
  MapAlignment result;
  if (patches.size() < 2) return result;
  const auto consensus = [&](const Patch& patch) {
    return static_cast<std::size_t>(std::count_if(patches.begin(), patches.end(),
                                                  [&](const Patch& other) { return agree(patch, other); }));
  };
  const Patch& best = *std::max_element(patches.begin(), patches.end(), [&](const Patch& a, const Patch& b) {
    return consensus(a) < consensus(b);
  });
  std::vector<bool> used(source.size());
  std::vector<std::pair<const Landmark*, const Landmark*>> pairs;
  for (const Patch& patch : patches) {
    if (!agree(best, patch)) continue;
    for (const LandmarkPair& pair : patch.pairs) {
      if (source[pair.sighting].kind == LandmarkKind::wall || used[pair.sighting]) continue;
      used[pair.sighting] = true;
      pairs.emplace_back(&source[pair.sighting], &target[pair.landmark]);
    }
  }
  if (pairs.size() < kMinPairs) return result;
  detail::matching::fit_pairs(pairs, result);
  // Two thirds of the patches must agree.
  result.status = 3 * consensus(best) >= 2 * patches.size() ? MatchStatus::accepted : MatchStatus::ambiguous;
  return result;
}

}  // namespace waymark
#endif
