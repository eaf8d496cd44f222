#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include <tsl/robin_map.h>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/landmarks/landmark.hpp>

namespace waymark::detail {

/// Many views of one landmark, as weighted sums around the first.
class MergedLandmark {
 public:
  explicit MergedLandmark(const Landmark& first);

  void add(const Landmark& other);

  /// How far the other is from being this landmark; infinite if it cannot be.
  double distance_to(const Landmark& other) const;

  /// The best estimate. Its covariance is left as that of the first view.
  const Landmark& mean() const { return mean_; }

  /// The best estimate with its covariance.
  Landmark result() const;

 private:
  void add_wall(const Landmark& wall);

  Landmark mean_;
  Pose2 anchor_;  ///< the first view; for a wall, x runs along it
  Matrix2 information_ = Matrix2::Zero();
  Vector2 pull_ = Vector2::Zero();
  double squares_ = 0.0;
  double count_ = 0.0;
  double radius_weight_ = 0.0;
  double elevation_count_ = 0.0;
  double from_ = 0.0;
  double to_ = 0.0;
};

/// Sorts landmarks in the map's frame into groups that are each one thing.
class LandmarkMerger {
 public:
  explicit LandmarkMerger(double merge_distance) : merge_distance_(merge_distance) {}

  /// Adds the landmark to its group, or starts one. Returns the group's index.
  std::size_t add(const Landmark& landmark);
  /// Only the first.
  std::optional<std::size_t> join(const Landmark& landmark);
  /// Only the second.
  std::size_t start(const Landmark& landmark);

  const std::vector<MergedLandmark>& groups() const { return groups_; }

 private:
  template <class Visit>
  void for_cells(const Landmark& landmark, double margin, Visit visit);

  void add_to(std::uint32_t group, const Landmark& landmark);

  double merge_distance_;
  std::vector<MergedLandmark> groups_;
  tsl::robin_map<std::uint64_t, std::vector<std::uint32_t>, CellHash> cells_;
};

}  // namespace waymark::detail
