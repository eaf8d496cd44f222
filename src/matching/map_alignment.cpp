#include <algorithm>
#include <set>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/matching/map_alignment.hpp>

namespace waymark {
namespace {

constexpr double kPatchRadius = 25.0;

struct Patch {
  Vector2 centre;
  Pose2 T_target_source;
  std::vector<LandmarkPair> pairs;  ///< indices into the source and the target
};

std::vector<Patch> match_patches(const LandmarkMap& source, const LandmarkMap& target) {
  std::vector<Patch> patches;
  std::set<std::uint64_t> tried;
  std::vector<std::size_t> members;
  ClusterMatcher matcher;
  for (const Landmark& seed : source.landmarks()) {
    const Vector2& centre = seed.position;
    if (!tried.insert(detail::cell_key(detail::cell_of(centre.x(), 30.0), detail::cell_of(centre.y(), 30.0)))
             .second)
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
        patches.size() >= 3 && (expected(1) - expected(2)).norm() + (expected(1) - expected(3)).norm() < 10.0;
    const LandmarkMatch& match =
        matcher.match(patch, target, settled ? SearchRegion::near(expected(1)) : SearchRegion());
    if (!match.accepted()) continue;
    patches.push_back({centre, match.T_map_sensor * T_patch_source, match.pairs});
    for (LandmarkPair& pair : patches.back().pairs) pair.sighting = members[pair.sighting];
  }
  return patches;
}

/// Maps drift by up to a percent or so.
bool agree(const Patch& a, const Patch& b) {
  return (a.T_target_source * b.centre - b.T_target_source * b.centre).norm() <
         0.5 + 0.015 * (a.centre - b.centre).norm();
}

/// The closed-form least-squares fit of the pairs.
void fit_pairs(const std::vector<std::pair<const Landmark*, const Landmark*>>& pairs, MapAlignment& result) {
  const auto count = static_cast<double>(pairs.size());
  Vector2 from = Vector2::Zero(), to = Vector2::Zero();
  std::vector<double> rises;
  for (const auto& [a, b] : pairs) {
    from += a->position / count;
    to += b->position / count;
    if (std::isfinite(b->elevation - a->elevation)) rises.push_back(b->elevation - a->elevation);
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

}  // namespace

MapAlignment align_maps(const LandmarkMap& source, const LandmarkMap& target) {
  const std::vector<Patch> patches = match_patches(source, target);
  MapAlignment result;
  if (patches.size() < 2) return result;
  const auto backers = [&](const Patch& patch) {
    return static_cast<std::size_t>(std::count_if(patches.begin(), patches.end(),
                                                  [&](const Patch& other) { return agree(patch, other); }));
  };
  const Patch& best = *std::max_element(patches.begin(), patches.end(), [&](const Patch& a, const Patch& b) {
    return backers(a) < backers(b);
  });
  std::set<std::size_t> used;
  std::vector<std::pair<const Landmark*, const Landmark*>> pairs;
  for (const Patch& patch : patches) {
    if (!agree(best, patch)) continue;
    for (const LandmarkPair& pair : patch.pairs) {
      if (source[pair.sighting].kind != LandmarkKind::wall && used.insert(pair.sighting).second) {
        pairs.emplace_back(&source[pair.sighting], &target[pair.landmark]);
      }
    }
  }
  if (pairs.size() < 3) return result;
  fit_pairs(pairs, result);
  result.status = 3 * backers(best) >= 2 * patches.size() ? MatchStatus::accepted : MatchStatus::ambiguous;
  return result;
}

}  // namespace waymark
