#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <waymark/core/detail/pimpl.hpp>
#include <waymark/landmarks/landmark_map.hpp>
#include <waymark/matching/search_region.hpp>

namespace waymark {

enum class MatchStatus : std::uint8_t {
  accepted,           ///< one pose explains the scan, and no other comes close
  too_few_landmarks,  ///< the scan has too little in it to fix a pose
  no_match,           ///< no pose in the region explains enough of the scan
  ambiguous,          ///< a second, different pose explains it almost as well
};

/// The status in words.
const char* to_string(MatchStatus status);

/// A sighting, and the map landmark that it is.
struct LandmarkPair {
  std::size_t sighting = 0;  ///< index into Sightings::landmarks
  std::size_t landmark = 0;  ///< index into the map
};

struct LandmarkMatch {
  MatchStatus status = MatchStatus::no_match;
  Pose2 T_map_sensor{};  ///< the best pose found; trust it only if accepted
  /// Of x, y and yaw in the map; large along what walls leave free.
  Matrix3 covariance = Matrix3::Identity();
  std::vector<LandmarkPair> pairs;  ///< one for each sighting that the pose explains
  double support = 0.0;             ///< the share of the scan that the pose explains, 0 to 1
  double rival_support = 0.0;       ///< the same for the best different pose

  bool accepted() const { return status == MatchStatus::accepted; }
};

struct ClusterMatcherOptions {
  double tolerance = 0.3;    ///< m that a sighting may lie from its landmark
  int max_tuples = 60;       ///< pairs of sightings to draw poses from (K of Algorithm 1)
  int min_pairs = 6;         ///< sightings that must match; a region of a metre or so needs half as many
  double min_support = 0.3;  ///< share of the scan that must match; such a region needs half as much
  /// Refuse if another pose has more than this share of the best one's support.
  double max_rival_ratio = 0.7;
};

/// Finds the pose at which a scan's landmarks fit a map (ClusterMatch, Algorithm 1 of the localization
/// paper).
class ClusterMatcher {
 public:
  explicit ClusterMatcher(const ClusterMatcherOptions& options = {});

  /// The result lasts until the next call.
  const LandmarkMatch& match(const Sightings& sightings, const LandmarkMap& map,
                             const SearchRegion& region = {});

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
