#include <ceres/autodiff_cost_function.h>
#include <ceres/loss_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <waymark/estimation/detail/motion.hpp>
#include <waymark/mapping/detail/graph.hpp>

namespace waymark::detail {
namespace {

template <class T>
using Triple = Eigen::Matrix<T, 3, 1>;

template <class T>
Eigen::Quaternion<T, Eigen::DontAlign> attitude_of(const T* plane, const T* lift) {
  const T cr = cos(lift[1] * 0.5), sr = sin(lift[1] * 0.5);
  const T cp = cos(lift[2] * 0.5), sp = sin(lift[2] * 0.5);
  const T cy = cos(plane[2] * 0.5), sy = sin(plane[2] * 0.5);
  return {cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy, cr * sp * cy + sr * cp * sy,
          cr * cp * sy - sr * sp * cy};
}

template <class T>
Triple<T> position_of(const T* plane, const T* lift) {
  return {plane[0], plane[1], lift[0]};
}

template <class T>
T shorter_turn(const T& angle) {
  return atan2(sin(angle), cos(angle));
}

struct MotionError {
  template <class T>
  bool operator()(const T* plane_a, const T* lift_a, const T* plane_b, const T* lift_b, T* out) const {
    const auto back = attitude_of(plane_a, lift_a).conjugate();
    const Eigen::Quaternion<double, Eigen::DontAlign> measured(edge.T_from_to.linear().transpose());
    const Triple<T> shift = back * (position_of(plane_b, lift_b) - position_of(plane_a, lift_a));
    const auto turn = back * attitude_of(plane_b, lift_b) * measured.cast<T>();
    const double twice = turn.w() < T(0.0) ? -2.0 : 2.0;
    for (int row = 0; row < 6; ++row) {
      out[row] = T(0.0);
      for (int k = 0; k < 3; ++k) {
        out[row] += edge.whitening(row, k) * (shift[k] - edge.T_from_to(k, 3)) +
                    edge.whitening(row, k + 3) * twice * turn.coeffs()[k];
      }
    }
    return true;
  }
  const MotionEdge& edge;
};

struct TiltError {
  template <class T>
  bool operator()(const T* lift, T* out) const {
    out[0] = shorter_turn(lift[1] - edge.roll) / edge.sigma;
    out[1] = (lift[2] - edge.pitch) / edge.sigma;
    return true;
  }
  const TiltEdge& edge;
};

struct AnchorError {
  static constexpr double kSigma = 1e-3;
  template <class T>
  bool operator()(const T* plane, const T* lift, T* out) const {
    for (int k = 0; k < 3; ++k) out[k] = (plane[k] - at.plane[k]) / kSigma;
    out[3] = (lift[0] - at.lift[0]) / kSigma;
    return true;
  }
  GraphNode at;
};

/// Compares only the distance and the turn, so the way that the sensor is mounted does not matter. In a bend
/// a sensor off the axle goes another distance than the wheels, so there the distance counts less.
struct WheelError {
  static constexpr double kMountOffset = 1.0;
  template <class T>
  bool operator()(const T* plane_a, const T* lift_a, const T* plane_b, const T* lift_b, const T* errors,
                  T* out) const {
    const T chord = sqrt((position_of(plane_b, lift_b) - position_of(plane_a, lift_a)).squaredNorm() + 1e-9);
    out[0] =
        (chord * errors[0] - edge.chord) / (0.02 + 0.01 * edge.chord + kMountOffset * std::abs(edge.turn));
    out[1] = shorter_turn(plane_b[2] - plane_a[2] + errors[1] * edge.duration - edge.turn) /
             (0.002 + 0.005 * edge.duration + 0.02 * std::abs(edge.turn));
    return true;
  }
  const WheelEdge& edge;
};

/// The horizontal part, or the vertical one. They jump apart, and heights are less than half as good.
template <bool Vertical>
struct FixError {
  template <class T>
  bool operator()(const T* plane, const T* lift, T* out) const {
    const Triple<T> at =
        attitude_of(plane, lift) * Triple<T>(edge.antenna.cast<T>()) + position_of(plane, lift);
    if constexpr (Vertical) {
      out[0] = (at[2] - edge.position[2]) / (2.5 * edge.sigma);
    } else {
      for (int k = 0; k < 2; ++k) out[k] = (at[k] - edge.position[k]) / edge.sigma;
    }
    return true;
  }
  const FixEdge& edge;
};

struct SightingError {
  template <class T>
  bool operator()(const T* plane, const T* landmark, T* out) const {
    const T c = cos(plane[2]);
    const T s = sin(plane[2]);
    T first;
    T second;
    if (seen.kind == LandmarkKind::wall) {
      const T x = plane[0] + c * seen.position.x() - s * seen.position.y() - anchor.x();
      const T y = plane[1] + s * seen.position.x() + c * seen.position.y() - anchor.y();
      first = landmark[0] + sin(landmark[1]) * x - cos(landmark[1]) * y;
      second = sin(landmark[1] - plane[2] - seen.direction);
    } else {
      const T x = landmark[0] - plane[0];
      const T y = landmark[1] - plane[1];
      first = c * x + s * y - seen.position.x();
      second = c * y - s * x - seen.position.y();
    }
    out[0] = weights(0, 0) * first;
    out[1] = weights(1, 0) * first + weights(1, 1) * second;
    return true;
  }
  const Landmark& seen;
  Vector2 anchor;
  Matrix2 weights;
};

/// Views of a landmark in a row share their errors, such as the side from which a trunk is seen.
constexpr double kViewsAlike = 10.0;

template <int Residuals, int... Sizes, class Functor>
ceres::CostFunction* differentiated(const Functor& functor) {
  return new ceres::AutoDiffCostFunction<Functor, Residuals, Sizes...>(new Functor(functor));
}

ceres::Solver::Options graph_solver_options() {
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::SPARSE_NORMAL_CHOLESKY;
  // Eigen's factorization starts no threads and calls no BLAS, so it gives the same result everywhere.
  if (ceres::IsSparseLinearAlgebraLibraryTypeAvailable(ceres::EIGEN_SPARSE))
    options.sparse_linear_algebra_library_type = ceres::EIGEN_SPARSE;
  // A long chain bends very easily, and damping would hold just that back.
  options.initial_trust_region_radius = 1e14;
  options.max_num_iterations = 40;
  options.function_tolerance = 1e-4;
  options.logging_type = ceres::SILENT;
  return options;
}

}  // namespace

bool optimize(Graph& graph, Outliers outliers) {
  ceres::HuberLoss bounded(2.0);
  ceres::CauchyLoss fading(2.0);
  ceres::CauchyLoss fading_view(2.0 / std::sqrt(kViewsAlike));
  ceres::TukeyLoss closure_gate(kClosureGate);
  ceres::TukeyLoss fix_gate(kFixGate);
  const bool gated = outliers == Outliers::ignore;
  ceres::LossFunction* const closure_loss = gated ? &closure_gate : nullptr;
  ceres::LossFunction* const fix_loss = gated ? static_cast<ceres::LossFunction*>(&fix_gate) : &bounded;

  ceres::Problem::Options problem_options;
  problem_options.loss_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ceres::Problem problem(problem_options);
  const auto plane = [&](std::size_t node) { return graph.nodes[node].plane.data(); };
  const auto lift = [&](std::size_t node) { return graph.nodes[node].lift.data(); };
  const auto add_motion = [&](const MotionEdge& edge, ceres::LossFunction* loss) {
    problem.AddResidualBlock(differentiated<6, 3, 3, 3, 3>(MotionError{edge}), loss, plane(edge.from),
                             lift(edge.from), plane(edge.to), lift(edge.to));
  };

  for (const std::size_t node : graph.anchors)
    problem.AddResidualBlock(differentiated<4, 3, 3>(AnchorError{graph.nodes[node]}), nullptr, plane(node),
                             lift(node));
  for (const MotionEdge& edge : graph.steps) add_motion(edge, nullptr);
  for (const MotionEdge& edge : graph.closures) add_motion(edge, closure_loss);
  for (const TiltEdge& edge : graph.tilts)
    problem.AddResidualBlock(differentiated<2, 3>(TiltError{edge}), &fading, lift(edge.node));
  for (const WheelEdge& edge : graph.wheels) {
    problem.AddResidualBlock(differentiated<2, 3, 3, 3, 3, 2>(WheelError{edge}), &fading, plane(edge.from),
                             lift(edge.from), plane(edge.from + 1), lift(edge.from + 1),
                             graph.wheel_errors.data());
  }
  for (const FixEdge& edge : graph.fixes) {
    problem.AddResidualBlock(differentiated<2, 3, 3>(FixError<false>{edge}), fix_loss, plane(edge.node),
                             lift(edge.node));
    if (std::isnan(edge.position.z())) continue;
    problem.AddResidualBlock(differentiated<1, 3, 3>(FixError<true>{edge}), gated ? &fading : fix_loss,
                             plane(edge.node), lift(edge.node));
  }
  for (const SightingEdge& edge : graph.sightings) {
    const SightingError error{*edge.seen, graph.wall_anchors[edge.landmark],
                              whitening(edge.seen->covariance) / std::sqrt(kViewsAlike)};
    problem.AddResidualBlock(differentiated<2, 3, 2>(error), &fading_view, plane(edge.node),
                             graph.landmarks[edge.landmark].data());
  }

  ceres::Solver::Summary summary;
  ceres::Solve(graph_solver_options(), &problem, &summary);
  return summary.IsSolutionUsable();
}

double misfit(const Graph& graph, const MotionEdge& edge) {
  const GraphNode& from = graph.nodes[edge.from];
  const GraphNode& to = graph.nodes[edge.to];
  Vector6 error;
  MotionError{edge}(from.plane.data(), from.lift.data(), to.plane.data(), to.lift.data(), error.data());
  return error.norm();
}

}  // namespace waymark::detail
