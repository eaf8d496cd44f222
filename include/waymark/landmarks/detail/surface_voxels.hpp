#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/landmarks/detail/ndt_gaussian.hpp>
#include <waymark/landmarks/surface_map.hpp>

namespace waymark::detail {

/// A voxel's points, and the viewpoints that they came from.
struct SurfaceVoxel {
  static constexpr std::size_t kRemembered = 32;  ///< viewpoints

  ndt::Moments moments;
  std::size_t last_hit = 0;
  std::uint32_t recent_hits = 0;  ///< bit i is for viewpoint `last_hit - i`
  std::uint32_t hits = 0;         ///< 0 if all its points are a survey cloud's

  /// Viewpoints come in rising order.
  void hit_from(std::size_t viewpoint) {
    if (was_hit_from(viewpoint)) return;
    recent_hits = (viewpoint - last_hit < kRemembered ? recent_hits << (viewpoint - last_hit) : 0U) | 1U;
    last_hit = viewpoint;
    ++hits;
  }

  bool was_hit_from(std::size_t viewpoint) const {
    return last_hit - viewpoint < kRemembered && (recent_hits >> (last_hit - viewpoint) & 1U) != 0;
  }
};

/// The voxels from which a map's surfels are fitted.
class SurfaceVoxels {
 public:
  explicit SurfaceVoxels(double voxel_size) : size_(voxel_size) {}

  double voxel_size() const { return size_; }
  const SurfaceVoxel* find(Cell3 cell) const { return voxels_.find(cell); }
  WAYMARK_API Cell3 cell_at(const Vector3& point) const;
  WAYMARK_API Vector3 mean_of(Cell3 cell, const SurfaceVoxel& voxel) const;

  /// Returns the point's voxel, or null if no map can hold the point.
  WAYMARK_API SurfaceVoxel* add(const Vector3& point);

  /// Calls `visit(cell, voxel)` for all within `radius` of `centre`, seen from above, and for some beyond.
  template <class Visit>
  void for_each_near(const Vector2& centre, double radius, const Visit& visit) const;

  /// `surfel` came from `fit`.
  WAYMARK_API double points_of(const Surfel& surfel) const;

  /// Drops fitted surfels until `target` are left, or the dropped ones held `max_share` of the points.
  WAYMARK_API void drop_least_seen(std::vector<Surfel>& surfels, double target, double max_share) const;

  /// The surfels of the voxels that have a shape, and for which `wanted(cell)` holds.
  template <class Wanted>
  std::vector<Surfel> fit(const Wanted& wanted) const;

 private:
  static constexpr double kBlockSize = 8.0;  // m

  WAYMARK_API ndt::Gaussian fit_with_neighbours(Cell3 cell, const SurfaceVoxel& voxel) const;

  double size_;
  CellMap<Cell3, SurfaceVoxel> voxels_;
  CellMap<std::uint64_t, std::vector<std::uint32_t>> blocks_;  ///< the numbers of the voxels over each square
};

}  // namespace waymark::detail

#if WAYMARK_DEFINES(landmarks)
#include <algorithm>
#include <utility>

#include <waymark/landmarks/detail/landmark_grid.hpp>

namespace waymark::detail {

Cell3 SurfaceVoxels::cell_at(const Vector3& point) const {
  return {cell_of(point.x(), size_), cell_of(point.y(), size_), cell_of(point.z(), size_)};
}

Vector3 SurfaceVoxels::mean_of(Cell3 cell, const SurfaceVoxel& voxel) const {
  return ndt::corner_of(cell, size_) + Vector3(voxel.moments.sum.data()) / voxel.moments.count;
}

SurfaceVoxel* SurfaceVoxels::add(const Vector3& point) {
  constexpr double kMaxVoxel = 0.99e9;  // within what a SurfaceMap takes
  if (!is_less(point.cwiseAbs().sum(), kMaxVoxel * size_)) return nullptr;
  const Cell3 cell = cell_at(point);
  SurfaceVoxel& voxel = voxels_[cell];
  if (voxel.moments.count == 0.0) {
    blocks_[cell_key(cell_of(point.x(), kBlockSize), cell_of(point.y(), kBlockSize))].push_back(
        static_cast<std::uint32_t>(voxels_.size() - 1));
  }
  ndt::add_point(voxel.moments, point - ndt::corner_of(cell, size_));
  return &voxel;
}

template <class Visit>
void SurfaceVoxels::for_each_near(const Vector2& centre, double radius, const Visit& visit) const {
  for_cells_in_box(centre, Vector2::Constant(radius), kBlockSize, [&](std::uint64_t key) {
    const std::vector<std::uint32_t>* block = blocks_.find(key);
    if (block == nullptr) return;
    for (const std::uint32_t number : *block) visit(voxels_.cell(number), voxels_.value(number));
  });
}

double SurfaceVoxels::points_of(const Surfel& surfel) const {
  return find(cell_at(surfel.position))->moments.count;
}

void SurfaceVoxels::drop_least_seen(std::vector<Surfel>& surfels, double target, double max_share) const {
  constexpr double kMaxPoints =
      1000.0;                          // so that the place where a vehicle waited does not outweigh the rest
  constexpr double kRoughWorth = 0.4;  // of a point in foliage, against one on a plane or a pole
  const auto points = [&](const Surfel& surfel) { return std::min(points_of(surfel), kMaxPoints); };
  std::vector<std::pair<double, std::size_t>> worth;
  double allowed = 0.0;
  for (const Surfel& surfel : surfels) {
    worth.emplace_back(points(surfel) * (surfel.shape == SurfelShape::rough ? kRoughWorth : 1.0),
                       worth.size());
    allowed += max_share * points(surfel);
  }
  std::sort(worth.begin(), worth.end());
  // Equals go or stay together, so that no end of the map is favoured.
  double least = 0.0;
  for (std::size_t i = 0;
       i < worth.size() && allowed >= 0.0 && static_cast<double>(worth.size() - i) >= target; ++i) {
    least = worth[i].first;
    allowed -= points(surfels[worth[i].second]);
  }
  std::vector<Surfel> kept;
  for (const auto& [value, index] : worth) {
    if (value >= least) kept.push_back(surfels[index]);
  }
  surfels = std::move(kept);
}

template <class Wanted>
std::vector<Surfel> SurfaceVoxels::fit(const Wanted& wanted) const {
  using namespace ndt;
  constexpr double kMinPoints = 5.0;  // With fewer from scans, a voxel was hardly seen.
  CellMap<Cell3, Moments> parents;
  for (std::size_t i = 0; i < voxels_.size(); ++i) {
    const Cell3 cell = voxels_.cell(i);
    if (!wanted(cell)) continue;
    add_moments(parents[parent_of(cell)], voxels_.value(i).moments,
                corner_of({cell.x & 1, cell.y & 1, cell.z & 1}, size_));
  }
  std::vector<Surfel> surfels;
  const double blur = kSurfelBlur * size_;
  for (std::size_t i = 0; i < voxels_.size(); ++i) {
    const Cell3 cell = voxels_.cell(i);
    const SurfaceVoxel& voxel = voxels_.value(i);
    const bool few = voxel.moments.count < kMinPoints;
    if ((few && voxel.hits > 0) || !wanted(cell)) continue;
    const Gaussian parent = fit_gaussian(*parents.find(parent_of(cell)), 2.0 * size_, blur, nullptr, 0.0);
    Gaussian gaussian = fit_gaussian(voxel.moments, size_, blur, &parent, blur);
    if (few && gaussian.shape == Shape::unknown) gaussian = fit_with_neighbours(cell, voxel);
    if (gaussian.shape != Shape::unknown) surfels.push_back(to_surfel(gaussian, cell, size_));
  }
  return surfels;
}

/// A thinned cloud has too few points in a voxel to show its shape. The voxel keeps its own mean.
ndt::Gaussian SurfaceVoxels::fit_with_neighbours(Cell3 cell, const SurfaceVoxel& voxel) const {
  constexpr double kReach =
      1.2;  // voxels between the means: the next ones on a surface, but no diagonal ones
  const Vector3 mean = mean_of(cell, voxel);
  ndt::Moments around;
  for (int i = 0; i < 27; ++i) {
    const Cell3 step{i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1},
        next{cell.x + step.x, cell.y + step.y, cell.z + step.z};
    const SurfaceVoxel* other = find(next);
    if (other != nullptr && (mean_of(next, *other) - mean).norm() < kReach * size_)
      ndt::add_moments(around, other->moments, ndt::corner_of(step, size_));
  }
  ndt::Gaussian gaussian = ndt::fit_gaussian(around, size_, ndt::kSurfelBlur * size_, nullptr, 0.0);
  Eigen::Vector3f::Map(gaussian.mean.data()) = (mean - ndt::corner_of(cell, size_)).cast<float>();
  return gaussian;
}

}  // namespace waymark::detail
#endif
