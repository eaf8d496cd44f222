#pragma once

#include <functional>

#include <waymark/core/pose.hpp>
#include <waymark/landmarks/surface_map.hpp>

namespace waymark::detail {

/// A map's surfaces in another frame, fitted anew to the voxels there. `T_new_old` gives the rigid transform
/// that holds around a position.
WAYMARK_API SurfaceMap resample_surfaces(const SurfaceMap& map, double voxel_size,
                                         const std::function<Pose3(const Vector3&)>& T_new_old);

/// The surfels of `base`, and those of `other` where it has none, on the grid of the base.
WAYMARK_API SurfaceMap merge_surfaces(const SurfaceMap& base, const SurfaceMap& other,
                                      const Pose3& T_base_other);

}  // namespace waymark::detail

#if WAYMARK_DEFINES(landmarks)
#include <algorithm>
#include <cmath>
#include <vector>

#include <waymark/landmarks/detail/surface_voxels.hpp>

namespace waymark::detail {

/// Calls `visit` with points that have the surfel's thickness and cover its surface evenly, `steps` to a
/// voxel.
template <class Visit>
void sample_surfel(const Surfel& surfel, double voxel_size, int steps, const Visit& visit) {
  const bool pole = surfel.shape == SurfelShape::pole;
  const Vector3 axis = surfel.axis.cast<double>().normalized();
  const Vector3 first = axis.unitOrthogonal(), second = axis.cross(first);
  const Vector3 corner = (surfel.position / voxel_size).array().floor() * voxel_size;
  const auto offset = [&](int i) { return ((i + 0.5) / steps - 0.5) * voxel_size; };
  for (int i = 0; i < steps * steps; ++i) {
    const double a = offset(i % steps), b = offset(i / steps), turn = kPi * b / voxel_size;
    const Vector3 p = surfel.position + (pole ? Vector3(a * axis) : Vector3(a * first + b * second));
    // A surface whose mean is near a side of its voxel only clips that voxel.
    const Vector3 inside = (p - corner) / voxel_size;
    if (inside.minCoeff() < -0.25 / steps || inside.maxCoeff() > 1.0 + 0.25 / steps) continue;
    const Vector3 across =
        pole ? Vector3(std::sqrt(2.0) * (std::cos(turn) * first + std::sin(turn) * second)) : axis;
    visit(p + surfel.thickness * across);
    visit(p - surfel.thickness * across);
  }
}

SurfaceMap resample_surfaces(const SurfaceMap& map, double voxel_size,
                             const std::function<Pose3(const Vector3&)>& T_new_old) {
  constexpr double kMinPoints = 8.0;  // a quarter of those of a whole surfel
  if (map.empty()) return {};
  const int steps = static_cast<int>(std::clamp(std::round(4.0 * map.voxel_size() / voxel_size), 4.0, 16.0));
  SurfaceVoxels voxels(voxel_size);
  CellMap<Cell3, double> weights;  // summed over the points
  for (const Surfel& surfel : map.surfels()) {
    const Pose3 pose = T_new_old(surfel.position);
    sample_surfel(surfel, map.voxel_size(), steps, [&](const Vector3& point) {
      const Vector3 moved = pose * point;
      if (voxels.add(moved) != nullptr) weights[voxels.cell_at(moved)] += surfel.weight;
    });
  }
  std::vector<Surfel> surfels =
      voxels.fit([&](Cell3 cell) { return voxels.find(cell)->moments.count >= kMinPoints; });
  for (Surfel& surfel : surfels)
    surfel.weight = static_cast<float>(weights[voxels.cell_at(surfel.position)] / voxels.points_of(surfel));
  return {surfels, voxel_size};
}

SurfaceMap merge_surfaces(const SurfaceMap& base, const SurfaceMap& other, const Pose3& T_base_other) {
  if (other.empty()) return base;
  const double size = base.empty() ? other.voxel_size() : base.voxel_size();
  const bool same_grid = size == other.voxel_size() && T_base_other.matrix().isIdentity(1e-12);
  const SurfaceMap moved =
      same_grid ? other : resample_surfaces(other, size, [&](const Vector3&) { return T_base_other; });

  const SurfaceVoxels grid(size);
  std::vector<Surfel> surfels = base.surfels();
  CellIndex<Cell3> taken;
  for (const Surfel& surfel : surfels) taken.add(grid.cell_at(surfel.position));
  const auto is_free = [&](const Vector3& p) {
    return taken.find(grid.cell_at(p)) == CellIndex<Cell3>::kNone;
  };
  for (const Surfel& surfel : moved.surfels()) {
    // The two maps' views of one surface may fall on either side of a voxel's face.
    const Vector3 across =
        surfel.axis.cast<double>() * (surfel.shape == SurfelShape::pole ? 0.0 : size / 4.0);
    if (is_free(surfel.position + across) && is_free(surfel.position - across)) surfels.push_back(surfel);
  }
  return {surfels, size};
}

}  // namespace waymark::detail
#endif
