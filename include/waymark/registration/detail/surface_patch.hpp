#pragma once

#include <optional>
#include <vector>

#include <waymark/landmarks/surface_map.hpp>
#include <waymark/registration/detail/terrain_floor.hpp>
#include <waymark/registration/ndt_target.hpp>

namespace waymark::detail::registration {

/// How well the points of a scan lie on a map's surfaces at one pose. All but `points` are weighted counts.
struct SurfaceHits {
  double points = 0.0;
  double covered = 0.0;    ///< those that fall where the map has anything, at any height
  double level = 0.0;      ///< those on level surfaces, which fit at many a wrong pose too
  double structure = 0.0;  ///< those on other surfaces

  /// The share of the covered points off level surfaces that hit the map.
  double overlap() const { return structure / std::max(covered - level, 1.0); }
};

/// The part of a SurfaceMap around one place, ready to align to.
class SurfacePatch {
 public:
  WAYMARK_API explicit SurfacePatch(SurfaceMap map);

  /// Makes sure that it holds all within `radius` of `centre`.
  WAYMARK_API void cover(const Vector2& centre, double radius);

  WAYMARK_API SurfaceHits count_hits(const std::vector<Vector3>& points, const Pose3& T_map_points) const;

  const SurfaceMap& map() const { return map_; }
  const std::vector<Surfel>& surfels() const { return surfels_; }
  const NdtTarget& target() const { return target_; }
  const TerrainFloor& floor() const { return floor_; }

 private:
  SurfaceMap map_;
  Vector2 centre_ = Vector2::Zero();
  double radius_ = -1.0;
  std::vector<Surfel> surfels_;
  NdtTarget target_;
  TerrainFloor floor_;
};

}  // namespace waymark::detail::registration

#if WAYMARK_DEFINES(registration)
#include <waymark/registration/detail/surfel_gaussian.hpp>

namespace waymark::detail::registration {

SurfacePatch::SurfacePatch(SurfaceMap map)
    : map_(std::move(map)), target_(NdtTargetOptions{map_.empty() ? 1.0 : map_.voxel_size()}) {}

void SurfacePatch::cover(const Vector2& centre, double radius) {
  constexpr double kMargin = 20.0;  // m that the sensor may move before the patch is loaded again
  if ((centre - centre_).norm() + radius <= radius_) return;
  centre_ = centre;
  radius_ = radius + kMargin;
  map_.find_within(centre_, radius_, surfels_);
  target_.clear();
  ndt::load_surfels(surfels_, target_.grids_);
  floor_.clear();
  for (const Surfel& surfel : surfels_) floor_.add(surfel.position);
}

SurfaceHits SurfacePatch::count_hits(const std::vector<Vector3>& points, const Pose3& T_map_points) const {
  constexpr double kWidth = 8.0;       // squared Mahalanobis distance at which a hit has faded to nothing
  constexpr double kLevelShare = 0.8;  // of a level surface's information is vertical
  const ndt::Grid& grid = target_.grids_[0];
  const Matrix3 rotation = T_map_points.linear();
  SurfaceHits hits;
  hits.points = static_cast<double>(points.size());
  for (const Vector3& point : points) {
    const Vector3 p = rotation * point + T_map_points.translation();
    const ndt::CellMatch match = ndt::find_match(grid, ndt::cell_at(p, 2.0 / grid.cell_size), p);
    if (match.gaussian == nullptr) {
      hits.covered += floor_.covers(p) ? 1.0 : 0.0;
      continue;
    }
    hits.covered += 1.0;
    const Matrix3 information = ndt::symmetric(match.gaussian->information);
    const double distance = (p - match.mean).dot(information * (p - match.mean));
    const bool level = information(2, 2) > kLevelShare * information.trace();
    (level ? hits.level : hits.structure) += std::max(1.0 - std::pow(distance / kWidth, 2), 0.0);
  }
  return hits;
}

}  // namespace waymark::detail::registration
#endif
