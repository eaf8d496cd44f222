#pragma once

#include <cstddef>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/core/pose.hpp>

namespace waymark {
namespace detail {
class LocalMap;
struct NdtPyramid;
}  // namespace detail

struct NdtTargetOptions {
  double cell_size = 1.0;  ///< m, the edge of the finest cells
  int levels = 3;          ///< how many grids there are, each with cells twice as large as the one before
};

/// What Ndt aligns to: a Gaussian for each occupied cell of several grids.
///
/// Aligning does not change it, so one target serves many scans and threads. Give it clouds that were
/// thinned to about a quarter of the cell size: that is faster, and weighs each part of a surface alike.
class NdtTarget {
 public:
  explicit NdtTarget(const NdtTargetOptions& options = {});
  explicit NdtTarget(CloudView cloud, const NdtTargetOptions& options = {});

  /// Adds points, and returns how many it dropped: those that are not finite, or over 10^9 cells away.
  std::size_t add(CloudView cloud, const Pose3& T_target_cloud = Pose3::Identity());

  /// Forgets the cells whose mean is more than `radius` from `centre`.
  void keep_within(const Vector3& centre, double radius);

  /// Forgets everything, and keeps the memory.
  void clear();

  /// The occupied cells of the finest grid.
  std::size_t size() const;
  bool empty() const { return size() == 0; }

 private:
  friend class Ndt;
  friend class detail::LocalMap;

  // The two halves of `add`.
  std::size_t gather(CloudView cloud, const Pose3& T_target_cloud);
  void fit_gathered();

  detail::Pimpl<detail::NdtPyramid> pyramid_;
};

}  // namespace waymark
