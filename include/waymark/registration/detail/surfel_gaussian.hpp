#pragma once

#include <waymark/landmarks/surface_map.hpp>
#include <waymark/registration/detail/ndt_grid.hpp>

// From a map's surfels to the Gaussians that NDT aligns to.
#if WAYMARK_DEFINES(registration)
namespace waymark::detail::ndt {

/// The projection onto the directions in which a surfel bounds its points.
inline Matrix3 across(const Surfel& surfel) {
  const Vector3 axis = surfel.axis.cast<double>();
  const Matrix3 along = axis * axis.transpose();
  return surfel.shape == SurfelShape::pole ? Matrix3(Matrix3::Identity() - along) : along;
}

/// Puts surfels into the finest of some empty grids, and into the others what evenly spread points would
/// give.
inline void load_surfels(const std::vector<Surfel>& surfels, std::vector<Grid>& grids) {
  constexpr double kPoints = 8.0;  // that a surfel of full weight stands for
  Grid& fine = grids[0];
  const double size = fine.cell_size;
  make_room_to_add(fine, surfels.size());
  fine.index.make_room(surfels.size());
  fine.moments.resize(fine.index.capacity());
  fine.gaussians.resize(fine.index.capacity());
  for (const Surfel& surfel : surfels) {
    const Vector3& p = surfel.position;
    const Cell3 voxel{cell_of(p.x(), size), cell_of(p.y(), size), cell_of(p.z(), size)};
    const Vector3 mean = p - corner_of(voxel, size);
    const Matrix3 bounded = across(surfel);
    const double variance = surfel.thickness * surfel.thickness;
    const std::uint32_t number = fine.index.insert(voxel);
    Gaussian& gaussian = fine.gaussians[number];
    Eigen::Vector3f::Map(gaussian.mean.data()) = mean.cast<float>();
    gaussian.information = upper_triangle(bounded * (surfel.weight / (variance + fine.blur * fine.blur)));
    gaussian.shape = surfel.shape == SurfelShape::pole    ? Shape::pole
                     : surfel.shape == SurfelShape::plane ? Shape::plane
                                                          : Shape::rough;
    fine.shaped.insert(voxel);

    const double count = kPoints * surfel.weight;
    const Matrix3 m = count * (bounded * variance + (Matrix3::Identity() - bounded) * (size * size / 12.0) +
                               mean * mean.transpose());
    fine.moments[number] =
        fine.added[fine.touched.insert(voxel)] = {count,
                                                  {count * mean.x(), count * mean.y(), count * mean.z()},
                                                  {m(0, 0), m(0, 1), m(0, 2), m(1, 1), m(1, 2), m(2, 2)}};
  }
  for (std::size_t level = 1; level < grids.size(); ++level) add_to_parents(grids[level - 1], grids[level]);
  for (std::size_t level = grids.size(); level-- > 1;)
    refit(grids[level], level + 1 < grids.size() ? &grids[level + 1] : nullptr);
  std::fill_n(fine.added.begin(), fine.touched.size(), Moments());
  fine.touched.clear();
}

}  // namespace waymark::detail::ndt
#endif
