#pragma once

#include <cstdint>
#include <vector>

#include <waymark/landmarks/detail/landmark_grid.hpp>
#include <waymark/matching/cluster_match.hpp>

namespace waymark::detail {

/// A pose, and what it explains.
struct PoseFit {
  Pose2 pose;
  Matrix3 information = Matrix3::Zero();
  double score = 0.0;
  std::vector<std::int64_t> landmark_of;  ///< for each of PoseScorer::probes; -1 for none
  std::vector<double> credit;             ///< what each adds to the score
};

/// Holds one scan's sightings against a map at given poses: lines 7 to 15 of Algorithm 1.
class PoseScorer {
 public:
  struct Probe {
    Outline outline;
    std::size_t sighting;
    double range;
    double weight;  ///< how much a match of it proves

    bool is_wall() const { return outline.kind == LandmarkKind::wall; }
  };

  /// Keeps references to both.
  void reset(const Sightings& sightings, const LandmarkMap& map);

  /// The usable sightings: poles and corners, then walls, each nearest first.
  const std::vector<Probe>& probes() const { return probes_; }
  std::size_t point_count() const { return point_count_; }
  double total_weight() const { return total_weight_; }

  /// The weight of the sightings that match. Gives up, with 0, once it looks unlikely to reach `wanted`.
  double score(const Pose2& pose, double tolerance, double wanted) const;

  /// Matches and fits in turn, while the tolerance narrows to the one given.
  void refine(const Pose2& start, double tolerance, PoseFit& fit) const;

 private:
  std::int64_t look_up(const Probe& probe, const Matrix2& rotation, const Vector2& origin,
                       double tolerance) const;
  void match_all(double tolerance, PoseFit& fit) const;
  void fit_pose(PoseFit& fit, double robust_scale) const;

  const Sightings* sightings_ = nullptr;
  const LandmarkGrid* grid_ = nullptr;
  std::vector<Probe> probes_;
  std::size_t point_count_ = 0;
  double total_weight_ = 0.0;
};

}  // namespace waymark::detail
