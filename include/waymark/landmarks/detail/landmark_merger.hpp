#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/core/detail/finite.hpp>
#include <waymark/landmarks/detail/landmark_grid.hpp>
#include <waymark/landmarks/landmark.hpp>

namespace waymark::detail {

/// Fuses the observations of one landmark in information form, relative to the first.
class MergedLandmark {
 public:
  /// `first` fixes the frame of the sums. It counts only once it is added.
  WAYMARK_API explicit MergedLandmark(const Landmark& first);

  WAYMARK_API void add(const Landmark& other);

  /// m: the association distance to an observation; huge if it cannot be of this landmark.
  WAYMARK_API double distance_to(const Landmark& other) const;

  /// The best estimate. Its covariance is left as that of the first observation.
  const Landmark& mean() const { return mean_; }

  /// The best estimate with its covariance.
  WAYMARK_API Landmark result() const;

 private:
  WAYMARK_API void add_wall(const Landmark& wall);

  Landmark mean_;
  Pose2 anchor_;  ///< the first observation; for a wall, x runs along it
  Matrix2 information_ = Matrix2::Zero();
  Vector2 information_vector_ = Vector2::Zero();
  double weighted_squares_ = 0.0;
  double count_ = 0.0;
  double radius_weight_ = 0.0;
  double elevation_count_ = 0.0;
  double from_ = 0.0, to_ = 0.0;  ///< m: a wall's ends along the anchor's x
};

/// Groups observations in the map's frame by nearest-neighbour association, one group for each landmark.
class LandmarkMerger {
 public:
  explicit LandmarkMerger(double merge_distance) : merge_distance_(merge_distance) {}

  /// Joins a group if possible, and else starts one. Returns the group's index.
  WAYMARK_API std::size_t add(const Landmark& landmark);
  /// Adds the landmark to the nearest group within the merge distance, if there is one.
  WAYMARK_API std::optional<std::size_t> join(const Landmark& landmark);
  /// Makes the landmark a new group.
  WAYMARK_API std::size_t start(const Landmark& landmark);

  const std::vector<MergedLandmark>& groups() const { return groups_; }

 private:
  template <class Visit>
  static void for_cells(const Landmark& landmark, double margin, const Visit& visit);

  WAYMARK_API void add_to(std::uint32_t group, const Landmark& landmark);

  double merge_distance_;
  std::vector<MergedLandmark> groups_;
  CellMap<std::uint64_t, std::vector<std::uint32_t>> cells_;  ///< the groups that touch each cell
};

}  // namespace waymark::detail

#if WAYMARK_DEFINES(landmarks)
namespace waymark::detail {

MergedLandmark::MergedLandmark(const Landmark& first)
    : mean_(first),
      anchor_{first.position.x(), first.position.y(),
              first.kind == LandmarkKind::wall ? first.direction : 0.0} {
  mean_.sightings = 0;
}

void MergedLandmark::add(const Landmark& other) {
  count_ += 1.0;
  mean_.sightings += other.sightings;
  if (is_finite(other.elevation)) {
    if (elevation_count_ == 0.0) mean_.elevation = other.elevation;
    elevation_count_ += 1.0;
    mean_.elevation += (other.elevation - mean_.elevation) / elevation_count_;
  }
  if (other.kind == LandmarkKind::wall) return add_wall(other);
  const Matrix2 information = other.covariance.inverse();
  const Vector2 offset = other.position - anchor_.translation();
  information_ += information;
  information_vector_ += information * offset;
  weighted_squares_ += offset.dot(information * offset);
  mean_.position = anchor_.translation() + information_.inverse() * information_vector_;
  radius_weight_ += information.trace();
  mean_.radius += (other.radius - mean_.radius) * information.trace() / radius_weight_;
}

/// The unknowns are the wall's offset and slope in the anchor's frame. An observation measures the offset at
/// its own middle, and the slope.
void MergedLandmark::add_wall(const Landmark& wall) {
  const Vector2 middle = anchor_.inverse() * wall.position;
  const Vector2 measured(middle.y(), std::tan(wall.direction - anchor_.yaw));
  const Matrix2 jacobian = (Matrix2() << 1.0, middle.x(), 0.0, 1.0).finished();
  const Matrix2 information = wall.covariance.inverse();
  information_ += jacobian.transpose() * information * jacobian;
  information_vector_ += jacobian.transpose() * information * measured;
  weighted_squares_ += measured.dot(information * measured);
  from_ = std::min(from_, middle.x() - wall.length / 2.0);
  to_ = std::max(to_, middle.x() + wall.length / 2.0);
  const Vector2 line = information_.inverse() * information_vector_;
  const double along = (from_ + to_) / 2.0;
  mean_.position = anchor_ * Vector2(along, line[0] + line[1] * along);
  mean_.direction = wrap_angle(anchor_.yaw + std::atan(line[1]));
  mean_.length = to_ - from_;
}

double MergedLandmark::distance_to(const Landmark& other) const {
  constexpr double kIncompatible = std::numeric_limits<double>::max();
  constexpr double kMaxMergedLength = 60.0;  // m: a longer wall is seldom straight to the centimetre
  constexpr double kMaxAngle = 0.15;         // rad between two observations of one wall
  constexpr double kMinOverlap = 0.3;        // share of the shorter one
  // A window's recess is a wall of its own, so walls must be this many times closer than points.
  constexpr double kWallDistanceScale = 2.5;

  if (other.kind != mean_.kind) return kIncompatible;
  const Vector2 offset = other.position - mean_.position;
  if (other.kind != LandmarkKind::wall) return offset.norm();

  if (offset.squaredNorm() > std::pow(mean_.length + other.length, 2) / 4.0) return kIncompatible;
  double angle = wrap_angle(other.direction - mean_.direction);
  if (other.two_sided || mean_.two_sided) angle = std::remainder(angle, kPi);
  const double along = offset.dot(mean_.tangent());
  const double from = std::max(-mean_.length / 2.0, along - other.length / 2.0);
  const double to = std::min(mean_.length / 2.0, along + other.length / 2.0);
  const double merged_length = mean_.length + other.length - (to - from);
  if (std::abs(angle) > kMaxAngle || to - from < kMinOverlap * std::min(mean_.length, other.length) ||
      merged_length > std::max({kMaxMergedLength, mean_.length, other.length})) {
    return kIncompatible;
  }
  const double across = offset.dot(mean_.normal());
  return kWallDistanceScale *
         std::max(std::abs(across + angle * (from - along)), std::abs(across + angle * (to - along)));
}

/// Observations from one drive have correlated errors, so they count as at most two independent ones. The
/// covariance is inflated by the reduced chi-square if they scatter more than they claim.
Landmark MergedLandmark::result() const {
  const Matrix2 covariance = information_.inverse();
  const double chi_square = weighted_squares_ - information_vector_.dot(covariance * information_vector_);
  const double degrees_of_freedom = 2.0 * std::max(count_ - 1.0, 1.0);
  Landmark merged = mean_;
  merged.covariance =
      covariance * (std::max(count_ / 2.0, 1.0) * std::max(chi_square / degrees_of_freedom, 1.0));
  if (merged.kind == LandmarkKind::wall) {
    const Matrix2 to_middle = (Matrix2() << 1.0, (from_ + to_) / 2.0, 0.0, 1.0).finished();
    merged.covariance = to_middle * merged.covariance * to_middle.transpose();
  }
  return merged;
}

template <class Visit>
void LandmarkMerger::for_cells(const Landmark& landmark, double margin, const Visit& visit) {
  constexpr double kCellSize = 8.0;  // m: most walls touch only a few cells
  const Vector2 half_size = (landmark.tangent().cwiseAbs() * (landmark.length / 2.0)).array() + margin;
  for_cells_in_box(landmark.position, half_size, kCellSize, visit);
}

std::size_t LandmarkMerger::add(const Landmark& landmark) {
  const auto group = join(landmark);
  return group ? *group : start(landmark);
}

std::size_t LandmarkMerger::start(const Landmark& landmark) {
  groups_.emplace_back(landmark);
  add_to(static_cast<std::uint32_t>(groups_.size() - 1), landmark);
  return groups_.size() - 1;
}

std::optional<std::size_t> LandmarkMerger::join(const Landmark& landmark) {
  auto best = static_cast<std::uint32_t>(groups_.size());
  double best_distance = merge_distance_;
  for_cells(landmark, merge_distance_, [&](std::uint64_t key) {
    const std::vector<std::uint32_t>* listed = cells_.find(key);
    if (listed == nullptr) return;
    for (const std::uint32_t group : *listed) {
      const double distance = groups_[group].distance_to(landmark);
      if (is_less(distance, best_distance)) best_distance = distance, best = group;
    }
  });
  if (best == groups_.size()) return std::nullopt;
  add_to(best, landmark);
  return best;
}

void LandmarkMerger::add_to(std::uint32_t group, const Landmark& landmark) {
  groups_[group].add(landmark);
  for_cells(groups_[group].mean(), 0.0, [&](std::uint64_t key) {
    auto& listed = cells_[key];
    if (std::find(listed.begin(), listed.end(), group) == listed.end()) listed.push_back(group);
  });
}

}  // namespace waymark::detail
#endif
