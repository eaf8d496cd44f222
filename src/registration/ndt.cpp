#include <algorithm>
#include <cmath>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/registration/detail/ndt_problem.hpp>
#include <waymark/registration/detail/principal_axes.hpp>
#include <waymark/registration/ndt.hpp>

namespace waymark {
namespace {

constexpr std::size_t kLeastNdtPoints = 10;      // Fewer fit six unknowns by chance.
constexpr std::size_t kLeastCoarsePoints = 640;  // Coarse grids thin the sample no further.
constexpr double kCoarseTolerance = 0.005;       // cells; the next grid does the rest
constexpr double kRematchDistance = 0.02;        // cells; holding matches below this ends flip-flopping
constexpr double kLongestStep = 0.5;             // cells; matches mean nothing beyond
// Stiffness is a share of all the information. Noise in the normals alone gives a free direction some.
constexpr double kSlackStiffness = 2e-4;  // no step is taken along such a direction
constexpr double kFreeStiffness =
    5e-3;  // free at the solution; noisy tunnels reach 0.002, streets start at 0.015
constexpr double kFreeVariance = 1e6;  // m^2
// Points share the errors of their cell and of the sensor, so more of them help only up to about this many.
constexpr double kIndependentPoints = 300.0;

/// The principal motions of a system. Turns are scaled to the metres by which they move the points.
struct Stiffness {
  explicit Stiffness(const Matrix6& hessian) : total(hessian.topLeftCorner<3, 3>().trace()) {
    const double lever = total > 0.0 ? std::sqrt(hessian.bottomRightCorner<3, 3>().trace() / total) : 0.0;
    to_motion.tail<3>().setConstant(lever > 1e-6 ? 1.0 / lever : 1.0);
    const detail::PrincipalAxes principal =
        detail::principal_axes(to_motion.asDiagonal() * hessian * to_motion.asDiagonal());
    values = principal.values;
    axes = principal.axes;
  }

  int count_below(double share) const { return static_cast<int>((values.array() <= share * total).count()); }
  Vector6 motion(int axis) const { return to_motion.cwiseProduct(axes.col(axis)); }
  double metres(const Vector6& motion) const { return motion.cwiseQuotient(to_motion).norm(); }

  double total;
  Vector6 to_motion = Vector6::Ones();
  Vector6 values;  // rising
  Matrix6 axes;
};

Pose3 moved_by(const Pose3& pose, const Vector6& motion) {
  Pose3 moved = pose;
  moved.translation() += motion.head<3>();
  moved.linear() = rotation_exp(motion.tail<3>()) * pose.linear();
  return moved;
}

/// Takes back the part of the way from `start` to `pose` that runs along the first `count` axes.
Pose3 undo_along(const Stiffness& stiffness, int count, const Pose3& start, const Pose3& pose) {
  Vector6 way;
  way << pose.translation() - start.translation(), rotation_log(pose.linear() * start.linear().transpose());
  Vector6 back = Vector6::Zero();
  for (int i = 0; i < count; ++i)
    back -= stiffness.motion(i) * stiffness.axes.col(i).dot(way.cwiseQuotient(stiffness.to_motion));
  return moved_by(pose, back);
}

/// Fills in the covariance and the free directions. `arm` leads from the pivot to the source's origin.
void describe_uncertainty(const Stiffness& stiffness, double inliers, const Vector3& arm, NdtResult& result) {
  const double inflation = 1.0 + inliers / kIndependentPoints;
  result.covariance.setZero();
  result.free_directions.setZero();
  for (int i = 0; i < 6; ++i) {
    Vector6 motion = stiffness.motion(i);
    motion.head<3>() += motion.tail<3>().cross(arm);
    const bool free = i < result.free_count;
    result.covariance +=
        motion * motion.transpose() * (free ? kFreeVariance : inflation / stiffness.values[i]);
    if (!free) continue;
    for (int j = 0; j < i; ++j)
      motion -= result.free_directions.col(j) * result.free_directions.col(j).dot(motion);
    result.free_directions.col(i) = motion.normalized();
  }
}

}  // namespace

struct Ndt::State {
  explicit State(const NdtOptions& given) : options(given), problem(given.threads) {}

  NdtOptions options;
  detail::NdtProblem problem;
  Pose3 pose = Pose3::Identity();  // T_target_pivot
  Matrix6 hessian = Matrix6::Zero();
  NdtResult result;

  /// Gauss-Newton steps on one grid, along all but the `held` softest axes. Returns whether they settled.
  bool descend(double cell_size, double tolerance, int held) {
    double since_match = cell_size;
    for (int i = 0; i < options.max_iterations; ++i) {
      const bool rematch = since_match > kRematchDistance * cell_size;
      if (rematch) since_match = 0.0;
      const detail::NdtSystem system = problem.linearize(pose, rematch);
      hessian = system.hessian;
      ++result.iterations;
      const Stiffness stiffness(hessian);
      Vector6 step = Vector6::Zero();
      for (int axis = std::max(held, stiffness.count_below(kSlackStiffness)); axis < 6; ++axis) {
        const Vector6 motion = stiffness.motion(axis);
        step -= motion * (motion.dot(system.gradient) / stiffness.values[axis]);
      }
      const double length = stiffness.metres(step);
      if (length > kLongestStep * cell_size) step *= kLongestStep * cell_size / length;
      pose = moved_by(pose, step);
      since_match += length;
      if (length < tolerance) return true;
    }
    return false;
  }

  bool coarse_to_fine(const detail::NdtPyramid& pyramid) {
    bool settled = false;
    for (std::size_t level = pyramid.grids.size(); level-- > 0;) {
      const detail::NdtGrid& grid = pyramid.grids[level];
      problem.use(grid, std::max(problem.size() >> level, kLeastCoarsePoints), pose);
      const double loosest = level == 0 ? 0.0 : kCoarseTolerance * grid.cell_size;
      settled = descend(grid.cell_size, std::max(options.tolerance, loosest), 0);
    }
    return settled;
  }

  void align(const detail::NdtPyramid& pyramid, const Pose3& guess) {
    Pose3 start = guess;
    start.translation() = guess * problem.pivot();
    pose = start;
    bool settled = coarse_to_fine(pyramid);
    Stiffness stiffness(hessian);
    const int free_count = stiffness.count_below(kFreeStiffness);
    if (free_count > 0) {
      pose = undo_along(stiffness, free_count, start, pose);
      settled = descend(pyramid.grids[0].cell_size, options.tolerance, free_count);
      stiffness = Stiffness(hessian);
    }

    const detail::NdtCounts counts = problem.count_inliers(pose);
    if (counts.inliers < kLeastNdtPoints) {
      result.status = NdtStatus::no_overlap;
      return;
    }
    const auto inliers = static_cast<double>(counts.inliers);
    const auto level = static_cast<double>(counts.level_inliers);
    const auto points = static_cast<double>(counts.points);
    const Vector3 arm = -(pose.linear() * problem.pivot());
    result.status = settled ? NdtStatus::converged : NdtStatus::iteration_limit;
    result.T_target_source = pose;
    result.T_target_source.translation() += arm;
    result.overlap = inliers / points;
    result.structure_overlap = (inliers - level) / std::max(points - level, 1.0);
    result.free_count = std::max(free_count, stiffness.count_below(kSlackStiffness));
    describe_uncertainty(stiffness, inliers, arm, result);
  }
};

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

namespace {

const NdtOptions& checked_ndt(const NdtOptions& options) {
  detail::OptionCheck("NdtOptions")
      .at_least("max_points", options.max_points, kLeastNdtPoints)
      .at_least("max_iterations", options.max_iterations, 1)
      .positive("tolerance", options.tolerance)
      .between("threads", options.threads, 1, 256);
  return options;
}

}  // namespace

Ndt::Ndt(const NdtOptions& options) : state_(detail::Pimpl<State>::make(checked_ndt(options))) {}

const NdtResult& Ndt::align(CloudView source, const NdtTarget& target, const Pose3& guess) {
  if (!guess.matrix().allFinite()) throw Error("Ndt: the guess is not finite");
  State& state = *state_;
  // The guess may be the last result's pose, which is about to be overwritten.
  const Pose3 start = guess;  // NOLINT(performance-unnecessary-copy-initialization)
  state.result = {};
  state.result.T_target_source = start;
  state.result.dropped_points =
      state.problem.sample(source, static_cast<std::size_t>(state.options.max_points));
  if (state.problem.size() >= kLeastNdtPoints && !target.empty()) state.align(*target.pyramid_, start);
  return state.result;
}

}  // namespace waymark
