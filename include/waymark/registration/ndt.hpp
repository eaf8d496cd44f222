#pragma once

#include <cstddef>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/registration/detail/ndt_problem.hpp>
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
WAYMARK_API const char* to_string(NdtStatus status);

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
  /// How many directions are degenerate, which the scene does not constrain: 1 in a tunnel, 3 on a plain.
  /// Along them the pose stays at the guess.
  int free_count = 6;
  Matrix6 free_directions = Matrix6::Identity();  ///< those motions, as the first `free_count` unit columns
  std::size_t dropped_points = 0;                 ///< source points that were not finite
};

/// Aligns a cloud to an NdtTarget in six degrees of freedom, from coarse cells to fine ones.
///
/// The target is a normal-distributions transform, but the cost is not the score of Magnusson 2009, "The
/// Three-Dimensional Normal-Distributions Transform", which PCL implements. A point at Mahalanobis distance d
/// from its cell's Gaussian costs d^2 / (1 + d^2 / 4) / 2, the Geman-McClure loss, and Gauss-Newton steps
/// minimize the sum. The Gaussians have no information along a surface, so d is a point-to-plane or, at a
/// pole, a point-to-line distance.
class Ndt {
 public:
  WAYMARK_API explicit Ndt(const NdtOptions& options = {});
  Ndt(Ndt&&) noexcept = default;
  Ndt& operator=(Ndt&&) noexcept = default;

  /// `guess` is T_target_source. Thin (downsample) the source with a VoxelFilter first. The result is valid
  /// until the next call. Throws if the guess is not finite.
  WAYMARK_API const NdtResult& align(CloudView source, const NdtTarget& target,
                                     const Pose3& guess = Pose3::Identity());

 private:
  static constexpr std::size_t kMinPoints = 10;  // Fewer fit six unknowns by chance.

  // Shares of the Hessian's information. Noise in the normals gives some even to a degenerate direction.
  static constexpr double kMinShareToStep = 2e-4;   // No step is taken along a direction with less.
  static constexpr double kDegenerateShare = 5e-3;  // Noisy tunnels reach 0.002, and streets start at 0.015.

  WAYMARK_API static const NdtOptions& checked(const NdtOptions& options);
  WAYMARK_API bool coarse_to_fine(const NdtTarget& target);
  WAYMARK_API bool gauss_newton(const detail::ndt::Grid& grid, double tolerance, int fixed_axes);
  WAYMARK_API void summarize(bool converged, int free_count);

  NdtOptions options_;
  detail::ndt::Problem problem_;
  Pose3 T_target_pivot_ = Pose3::Identity();
  Matrix6 hessian_ = Matrix6::Zero();  ///< of the last iteration
  NdtResult result_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(registration)
#include <algorithm>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/registration/detail/ndt_spectrum.hpp>

namespace waymark {

Ndt::Ndt(const NdtOptions& options) : options_(checked(options)), problem_(options.threads) {}

const NdtOptions& Ndt::checked(const NdtOptions& options) {
  detail::OptionCheck("NdtOptions")
      .at_least("max_points", options.max_points, kMinPoints)
      .at_least("max_iterations", options.max_iterations, 1)
      .positive("tolerance", options.tolerance)
      .between("threads", options.threads, 1, 256);
  return options;
}

const NdtResult& Ndt::align(CloudView source, const NdtTarget& target, const Pose3& guess) {
  if (!detail::all_finite(guess.matrix())) throw Error("Ndt: the guess is not finite");
  Pose3 start = guess;  // The guess may be the last result's pose, which is about to be overwritten.
  result_ = {};
  result_.T_target_source = start;
  result_.dropped_points = problem_.sample(source, static_cast<std::size_t>(options_.max_points));
  if (problem_.size() < kMinPoints || target.empty()) return result_;

  start.translation() = result_.T_target_source * problem_.pivot();
  T_target_pivot_ = start;
  bool converged = coarse_to_fine(target);

  // Along degenerate directions only noise has moved the pose. Undo that, and solve again for the others.
  const detail::ndt::Spectrum spectrum(hessian_);
  const int free_count = spectrum.count_below(kDegenerateShare);
  if (free_count > 0) {
    const Vector6 drift = spectrum.project(detail::ndt::motion_between(start, T_target_pivot_), free_count);
    T_target_pivot_ = detail::ndt::apply_motion(T_target_pivot_, -drift);
    converged = gauss_newton(target.grids_[0], options_.tolerance, free_count);
  }
  summarize(converged, free_count);
  return result_;
}

/// Each coarser grid uses half as many points. Returns whether the finest converged.
bool Ndt::coarse_to_fine(const NdtTarget& target) {
  constexpr std::size_t kMinCoarsePoints = 640;
  constexpr double kCoarseTolerance = 0.005;  // cells; the next grid does the rest
  bool converged = false;
  for (std::size_t level = target.grids_.size(); level-- > 0;) {
    const detail::ndt::Grid& grid = target.grids_[level];
    problem_.start_level(std::max(problem_.size() >> level, kMinCoarsePoints), T_target_pivot_);
    const double coarse_tolerance = level == 0 ? 0.0 : kCoarseTolerance * grid.cell_size;
    converged = gauss_newton(grid, std::max(options_.tolerance, coarse_tolerance), 0);
  }
  return converged;
}

/// Iterates on one grid, along all but the `fixed_axes` least constrained axes. Returns whether it converged.
bool Ndt::gauss_newton(const detail::ndt::Grid& grid, double tolerance, int fixed_axes) {
  constexpr double kRematchDistance = 0.02;  // cells; matching again after less would oscillate
  constexpr double kMaxStep = 0.5;           // cells; the correspondences do not hold beyond
  const double max_step = kMaxStep * grid.cell_size;
  double moved_since_match = grid.cell_size;
  for (int i = 0; i < options_.max_iterations; ++i) {
    const bool rematch = moved_since_match > kRematchDistance * grid.cell_size;
    if (rematch) moved_since_match = 0.0;
    const detail::ndt::NormalEquations system = problem_.linearize(grid, T_target_pivot_, rematch);
    hessian_ = system.hessian;
    ++result_.iterations;
    const detail::ndt::Spectrum spectrum(hessian_);
    Vector6 step = Vector6::Zero();
    for (int axis = std::max(fixed_axes, spectrum.count_below(kMinShareToStep)); axis < 6; ++axis) {
      const Vector6 motion = spectrum.motion(axis);
      step -= motion * (motion.dot(system.gradient) / spectrum.eigenvalue(axis));
    }
    const double length = spectrum.length(step);
    if (length > max_step) step *= max_step / length;
    T_target_pivot_ = detail::ndt::apply_motion(T_target_pivot_, step);
    moved_since_match += length;
    if (length < tolerance) return true;
  }
  return false;
}

/// Fills in the result. The covariance is the inverse Hessian, moved from the pivot to the source's origin.
void Ndt::summarize(bool converged, int free_count) {
  constexpr double kFreeVariance = 1e6;  // m^2
  // Points share the errors of their cell and of the sensor, so more help only up to about this many.
  constexpr double kIndependentPoints = 300.0;

  const detail::ndt::InlierCounts counts = problem_.count_inliers(T_target_pivot_);
  if (counts.inliers < kMinPoints) {
    result_.status = NdtStatus::no_overlap;
    return;
  }
  const auto inliers = static_cast<double>(counts.inliers);
  const auto level = static_cast<double>(counts.level_inliers);
  const auto points = static_cast<double>(counts.points);
  const Vector3 pivot_to_origin = -(T_target_pivot_.linear() * problem_.pivot());
  result_.status = converged ? NdtStatus::converged : NdtStatus::iteration_limit;
  result_.T_target_source = T_target_pivot_;
  result_.T_target_source.translation() += pivot_to_origin;
  result_.overlap = inliers / points;
  result_.structure_overlap = (inliers - level) / std::max(points - level, 1.0);

  const detail::ndt::Spectrum spectrum(hessian_);
  const double inflation = 1.0 + inliers / kIndependentPoints;
  result_.free_count = std::max(free_count, spectrum.count_below(kMinShareToStep));
  result_.covariance.setZero();
  result_.free_directions.setZero();
  for (int i = 0; i < 6; ++i) {
    Vector6 motion = spectrum.motion(i);
    motion.head<3>() += motion.tail<3>().cross(pivot_to_origin);
    const bool free = i < result_.free_count;
    result_.covariance +=
        motion * motion.transpose() * (free ? kFreeVariance : inflation / spectrum.eigenvalue(i));
    if (!free) continue;
    for (int j = 0; j < i; ++j)  // Gram-Schmidt
      motion -= result_.free_directions.col(j) * result_.free_directions.col(j).dot(motion);
    result_.free_directions.col(i) = motion.normalized();
  }
}

const char* to_string(NdtStatus status) {
  switch (status) {
    case NdtStatus::converged:
      return "converged";
    case NdtStatus::iteration_limit:
      return "iteration limit";
    case NdtStatus::too_few_points:
      return "too few points";
    case NdtStatus::no_overlap:
      return "no overlap";
  }
  return "unknown";
}

}  // namespace waymark
#endif
