#pragma once

#include <cstdint>
#include <vector>

#include <waymark/matching/detail/pose_scorer.hpp>

namespace waymark::detail {

/// Whether two poses are so close that they are the same answer.
inline bool same_answer(const Pose2& a, const Pose2& b) {
  return (a.translation() - b.translation()).squaredNorm() < 0.7 * 0.7 &&
         std::abs(wrap_angle(a.yaw - b.yaw)) < 0.035;
}

/// Whether the pose lies in the region, give or take `slack` metres at the sensor or 20 m from it.
inline bool contains(const SearchRegion& region, const Pose2& pose, double slack) {
  return (pose.translation() - region.centre.translation()).norm() <= region.radius + slack &&
         std::abs(wrap_angle(pose.yaw - region.centre.yaw)) <= region.yaw_range + slack / 20.0;
}

/// Draws poses from pairs of sightings, and keeps the most promising: lines 1 to 5 of Algorithm 1.
/// A pair is two points at a distance, or a point at a distance from a wall. Every pair of the map that has
/// this distance, within tolerance, is tried.
class TupleSearch {
 public:
  struct Lead {
    Pose2 pose;
    double score;
  };

  explicit TupleSearch(const ClusterMatcherOptions& options) : options_(options) {}

  /// Different poses, best first.
  const std::vector<Lead>& run(const PoseScorer& scorer, const LandmarkMap& map, const SearchRegion& region);

 private:
  using Probe = PoseScorer::Probe;

  void draw_tuples();
  void search_everywhere(const LandmarkMap& map);
  void search_among(const std::vector<std::size_t>& anchors, const std::vector<std::size_t>& partners);
  void gate(const std::vector<std::size_t>& landmarks, std::vector<std::vector<const Outline*>>& lists) const;
  void try_points(const Probe& a, const Probe& b, const Outline& anchor,
                  const std::vector<const Outline*>& partners);
  void try_walls(const Probe& a, const Probe& b, const Outline& anchor,
                 const std::vector<const Outline*>& partners);
  void try_pose(const Vector2& seen, const Vector2& known, const Vector2& seen_axis,
                const Vector2& known_axis);
  void offer(const Pose2& pose);

  ClusterMatcherOptions options_;
  const PoseScorer* scorer_ = nullptr;
  const LandmarkGrid* grid_ = nullptr;
  SearchRegion region_;
  double reach_ = 0.0;  ///< the range of the farthest probe in a tuple
  std::vector<std::pair<std::size_t, std::size_t>> tuples_;
  std::vector<bool> in_tuple_;
  std::vector<std::vector<const Outline*>> anchors_of_, partners_of_;  ///< by probe
  std::vector<std::pair<std::uint64_t, std::size_t>> tiled_;
  std::vector<std::size_t> tile_, nearby_;
  std::vector<Lead> leads_;
};

}  // namespace waymark::detail
