#pragma once

#include <cstddef>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/registration/ndt_target.hpp>

namespace waymark {

struct NdtOptions {
  int max_points = 6000;    ///< source points used on the finest grid; coarser grids use fewer
  int max_iterations = 20;  ///< on each grid
  double tolerance = 1e-3;  ///< m; the search ends when a step moves the points less than this
  int threads = 1;          ///< the result is the same with any number
};

/// Why an alignment stopped.
enum class NdtStatus {
  converged,        ///< the steps became small, which does not prove the pose right: see the overlap
  iteration_limit,  ///< it was still moving
  too_few_points,   ///< the source has next to no finite points, or the target none; the pose is the guess
  no_overlap,       ///< next to no source point is near the target; the pose is the guess
};

/// The status in words.
const char* to_string(NdtStatus status);

/// Six-vectors here are small motions along the target's axes: a shift of the source's origin (m), then a
/// rotation vector about that origin (rad).
struct NdtResult {
  NdtStatus status = NdtStatus::too_few_points;
  Pose3 T_target_source = Pose3::Identity();
  int iterations = 0;    ///< on all grids together
  double overlap = 0.0;  ///< the share of the source points used that lie on a surface of the target
  /// The same among the points that do not lie on level ground, which fits at a wrong pose too.
  double structure_overlap = 0.0;
  Matrix6 covariance = Matrix6::Identity() * 1e6;  ///< huge along the free directions
  /// How many motions the scene does not resist: 1 in a tunnel, 3 on a plain. Along them the pose stays at
  /// the guess.
  int free_count = 6;
  Matrix6 free_directions = Matrix6::Identity();  ///< those motions, as the first `free_count` unit columns
  std::size_t dropped_points = 0;                 ///< source points that were not finite
};

/// Aligns a cloud to an NdtTarget in six degrees of freedom, from coarse cells to fine ones.
class Ndt {
 public:
  explicit Ndt(const NdtOptions& options = {});

  /// `guess` is T_target_source. Thin the source with a VoxelFilter first. The result is valid until the
  /// next call. Throws if the guess is not finite.
  const NdtResult& align(CloudView source, const NdtTarget& target, const Pose3& guess = Pose3::Identity());

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
