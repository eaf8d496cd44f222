#pragma once

#include <cstddef>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/registration/detail/ndt_grid.hpp>

namespace waymark {
namespace detail::registration {
class LocalMap;
class SurfacePatch;
}  // namespace detail::registration

struct NdtTargetOptions {
  double cell_size = 1.0;  ///< m, the edge of the finest cells
  int levels = 3;          ///< how many grids there are, each with cells twice as large as the one before
};

/// What Ndt aligns to: a Gaussian for each occupied cell of several grids.
///
/// Aligning does not change it, so one target serves many scans and threads. Give it clouds that were
/// thinned (downsampled) to about a quarter of the cell size: that is faster, and weighs each part of a
/// surface alike.
class NdtTarget {
 public:
  WAYMARK_API explicit NdtTarget(const NdtTargetOptions& options = {});
  WAYMARK_API explicit NdtTarget(CloudView cloud, const NdtTargetOptions& options = {});

  /// Adds points, and returns how many it dropped: those that are not finite, or over 10^9 cells away.
  WAYMARK_API std::size_t add(CloudView cloud, const Pose3& T_target_cloud = Pose3::Identity());

  /// Forgets the cells whose mean is more than `radius` from `centre`.
  WAYMARK_API void keep_within(const Vector3& centre, double radius);

  /// Forgets everything, and keeps the memory.
  WAYMARK_API void clear();

  /// The occupied cells of the finest grid.
  std::size_t size() const { return grids_[0].index.size(); }
  bool empty() const { return size() == 0; }

 private:
  friend class Ndt;
  friend class detail::registration::LocalMap;
  friend class detail::registration::SurfacePatch;

  // The two halves of `add`, which odometry runs at different times.
  WAYMARK_API std::size_t accumulate(CloudView cloud, const Pose3& T_target_cloud);
  WAYMARK_API void fit_accumulated();

  std::vector<detail::ndt::Grid> grids_;  ///< finest first
};

}  // namespace waymark

#if WAYMARK_DEFINES(registration)
#include <algorithm>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>

namespace waymark {

NdtTarget::NdtTarget(const NdtTargetOptions& options) {
  constexpr double kFinestBlur = 0.04;  // cells; about a LiDAR's noise at the default size
  constexpr double kMaxBlur = 0.16;     // cells; coarse grids are blurred to widen the basin of convergence
  detail::OptionCheck("NdtTargetOptions")
      .between("cell_size", options.cell_size, 1e-3, 1e3)
      .between("levels", options.levels, 1, 8);
  grids_.resize(static_cast<std::size_t>(options.levels));
  double scale = 1.0;
  for (detail::ndt::Grid& grid : grids_) {
    grid.cell_size = options.cell_size * scale;
    grid.blur = grid.cell_size * std::min(kFinestBlur * scale, kMaxBlur);
    scale *= 2.0;
  }
}

NdtTarget::NdtTarget(CloudView cloud, const NdtTargetOptions& options) : NdtTarget(options) { add(cloud); }

std::size_t NdtTarget::add(CloudView cloud, const Pose3& T_target_cloud) {
  const std::size_t dropped = accumulate(cloud, T_target_cloud);
  fit_accumulated();
  return dropped;
}

std::size_t NdtTarget::accumulate(CloudView cloud, const Pose3& T_target_cloud) {
  if (!detail::all_finite(T_target_cloud.matrix())) throw Error("NdtTarget: T_target_cloud is not finite");
  std::size_t dropped = 0;
  for (std::size_t first = 0; first < cloud.size(); first += detail::ndt::kBlockSize) {
    const std::size_t count = std::min(detail::ndt::kBlockSize, cloud.size() - first);
    dropped += detail::ndt::add_block(grids_[0], cloud, first, count, T_target_cloud);
  }
  return dropped;
}

/// Sums go from fine to coarse. Fits go the other way, as a cell with few points takes its parent's plane.
void NdtTarget::fit_accumulated() {
  for (std::size_t level = 1; level < grids_.size(); ++level)
    detail::ndt::add_to_parents(grids_[level - 1], grids_[level]);
  for (std::size_t level = grids_.size(); level-- > 0;)
    detail::ndt::refit(grids_[level], level + 1 < grids_.size() ? &grids_[level + 1] : nullptr);
}

void NdtTarget::keep_within(const Vector3& centre, double radius) {
  if (!detail::all_finite(centre)) throw Error("NdtTarget: the centre is not finite");
  if (!detail::is_at_most(0.0, radius)) throw Error("NdtTarget: the radius is negative or not a number");
  for (detail::ndt::Grid& grid : grids_) detail::ndt::erase_beyond(grid, centre, radius);
}

void NdtTarget::clear() {
  for (detail::ndt::Grid& grid : grids_) {
    grid.index.clear();
    grid.shaped.clear();
  }
}

}  // namespace waymark
#endif
