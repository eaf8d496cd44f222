#pragma once

#include <cstddef>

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
MapAlignment align_maps(const LandmarkMap& source, const LandmarkMap& target);

}  // namespace waymark
