#pragma once

#include <cmath>
#include <cstddef>

#include <ceres/autodiff_cost_function.h>
#include <ceres/loss_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <waymark/core/detail/finite.hpp>
#include <waymark/estimation/factors.hpp>
#include <waymark/mapping/detail/graph.hpp>

// The residuals of the graph's edges, in standard deviations, and the Ceres problem that they make. Angles
// are plain parameters, so no manifold is needed, whose interface differs between versions of Ceres.
namespace waymark::detail::mapping {

template <class T>
using Vector3Of = Eigen::Matrix<T, 3, 1>;

template <class T>
Eigen::Quaternion<T, Eigen::DontAlign> node_rotation(const T* planar, const T* vertical) {
  const T cr = cos(vertical[1] * 0.5), sr = sin(vertical[1] * 0.5);
  const T cp = cos(vertical[2] * 0.5), sp = sin(vertical[2] * 0.5);
  const T cy = cos(planar[2] * 0.5), sy = sin(planar[2] * 0.5);
  return {cr * cp * cy + sr * sp * sy, sr * cp * cy - cr * sp * sy, cr * sp * cy + sr * cp * sy,
          cr * cp * sy - sr * sp * cy};
}

template <class T>
Vector3Of<T> node_position(const T* planar, const T* vertical) {
  return {planar[0], planar[1], vertical[0]};
}

/// wrap_angle for Ceres's Jets.
template <class T>
T wrapped(const T& angle) {
  return atan2(sin(angle), cos(angle));
}

struct RelativePoseResidual {
  template <class T>
  bool operator()(const T* planar_a, const T* vertical_a, const T* planar_b, const T* vertical_b,
                  T* out) const {
    const auto world_to_a = node_rotation(planar_a, vertical_a).conjugate();
    const Eigen::Quaternion<double, Eigen::DontAlign> measured_inverse(edge.T_from_to.linear().transpose());
    const Vector3Of<T> shift =
        world_to_a * (node_position(planar_b, vertical_b) - node_position(planar_a, vertical_a));
    const auto turn = world_to_a * node_rotation(planar_b, vertical_b) * measured_inverse.cast<T>();
    // A small rotation's vector is twice the vector part of its quaternion.
    const double twice = turn.w() < T(0.0) ? -2.0 : 2.0;
    for (int row = 0; row < 6; ++row) {
      out[row] = T(0.0);
      for (int k = 0; k < 3; ++k) {
        out[row] += edge.sqrt_information(row, k) * (shift[k] - edge.T_from_to(k, 3)) +
                    edge.sqrt_information(row, k + 3) * twice * turn.coeffs()[k];
      }
    }
    return true;
  }
  const RelativePoseEdge& edge;
};

struct TiltResidual {
  template <class T>
  bool operator()(const T* vertical, T* out) const {
    out[0] = wrapped(vertical[1] - edge.roll) / edge.sigma;
    out[1] = (vertical[2] - edge.pitch) / edge.sigma;
    return true;
  }
  const TiltEdge& edge;
};

/// Holds a node's position and heading. Gravity holds its roll and pitch.
struct GaugeResidual {
  static constexpr double kSigma = 1e-3;  // m and rad
  template <class T>
  bool operator()(const T* planar, const T* vertical, T* out) const {
    for (int k = 0; k < 3; ++k) out[k] = (planar[k] - at.planar[k]) / kSigma;
    out[3] = (vertical[0] - at.vertical[0]) / kSigma;
    return true;
  }
  GraphNode at;
};

/// Compares only the distance and the turn, so the sensor's extrinsics are not needed. In a bend a sensor off
/// the rear axle goes another distance than the wheels, so there the distance counts less.
struct WheelResidual {
  // The terms of the two standard deviations.
  static constexpr double kChordSigma = 0.02;          // m
  static constexpr double kChordSigmaPerMetre = 0.01;  // m/m
  static constexpr double kLeverArm = 1.0;             // m that the sensor may be off the axle
  static constexpr double kTurnSigma = 0.002;          // rad
  static constexpr double kTurnSigmaPerSecond = 0.005;
  static constexpr double kTurnSigmaPerRadian = 0.02;

  template <class T>
  bool operator()(const T* planar_a, const T* vertical_a, const T* planar_b, const T* vertical_b,
                  const T* calibration, T* out) const {
    constexpr double kTiny = 1e-9;  // m^2; keeps the root differentiable at zero
    const T chord = sqrt(
        (node_position(planar_b, vertical_b) - node_position(planar_a, vertical_a)).squaredNorm() + kTiny);
    out[0] = (chord * calibration[0] - edge.chord) /
             (kChordSigma + kChordSigmaPerMetre * edge.chord + kLeverArm * std::abs(edge.turn));
    out[1] = wrapped(planar_b[2] - planar_a[2] + calibration[1] * edge.duration - edge.turn) /
             (kTurnSigma + kTurnSigmaPerSecond * edge.duration + kTurnSigmaPerRadian * std::abs(edge.turn));
    return true;
  }
  const WheelEdge& edge;
};

/// A fix's horizontal part, or its height. They are separate residuals, since each has outliers of its own.
template <bool Height>
struct GnssResidual {
  static constexpr double kHeightSigmaRatio = 2.5;  // to the horizontal standard deviation
  template <class T>
  bool operator()(const T* planar, const T* vertical, T* out) const {
    const Vector3Of<T> at = node_rotation(planar, vertical) * Vector3Of<T>(edge.antenna.cast<T>()) +
                            node_position(planar, vertical);
    if constexpr (Height) {
      out[0] = (at[2] - edge.position[2]) / (kHeightSigmaRatio * edge.sigma);
    } else {
      for (int k = 0; k < 2; ++k) out[k] = (at[k] - edge.position[k]) / edge.sigma;
    }
    return true;
  }
  const GnssEdge& edge;
};

template <int Residuals, int... BlockSizes, class Functor>
ceres::CostFunction* auto_diff(const Functor& functor) {
  return new ceres::AutoDiffCostFunction<Functor, Residuals, BlockSizes...>(new Functor(functor));
}

/// The loss on closures and fixes.
enum class Loss {
  convex,        ///< squared on closures and Huber's on fixes, so that a drifted start converges
  redescending,  ///< Tukey's, which gives no weight beyond the gates below
};

inline constexpr double kClosureGate = 8.0;  // standard deviations
inline constexpr double kFixGate = 4.0;      // standard deviations

inline ceres::Solver::Options solver_options() {
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::SPARSE_NORMAL_CHOLESKY;
  // Eigen's factorization starts no threads and calls no BLAS, so it gives the same result everywhere.
  if (ceres::IsSparseLinearAlgebraLibraryTypeAvailable(ceres::EIGEN_SPARSE))
    options.sparse_linear_algebra_library_type = ceres::EIGEN_SPARSE;
  // Start as Gauss-Newton: closing a loop bends a long chain of poses, a weak mode that damping would
  // suppress.
  options.initial_trust_region_radius = 1e14;
  options.max_num_iterations = 40;
  options.function_tolerance = 1e-4;
  options.logging_type = ceres::SILENT;
  return options;
}

/// Moves the unknowns to the best fit. Returns false if the solver failed.
inline bool optimize(Graph& graph, Loss loss) {
  constexpr double kInlierSigmas = 2.0;  // Huber's and Cauchy's losses leave the square about here.
  // About this many successive sightings of a landmark share their error, such as the side from which a trunk
  // is seen. Each one's covariance is inflated by it.
  constexpr double kCorrelatedSightings = 10.0;
  ceres::HuberLoss huber(kInlierSigmas);
  ceres::CauchyLoss cauchy(kInlierSigmas);
  ceres::CauchyLoss sighting_loss(kInlierSigmas / std::sqrt(kCorrelatedSightings));
  ceres::TukeyLoss closure_gate(kClosureGate);
  ceres::TukeyLoss fix_gate(kFixGate);
  const bool gated = loss == Loss::redescending;
  ceres::LossFunction* const closure_loss = gated ? &closure_gate : nullptr;
  ceres::LossFunction* const fix_loss = gated ? static_cast<ceres::LossFunction*>(&fix_gate) : &huber;

  ceres::Problem::Options problem_options;
  problem_options.loss_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ceres::Problem problem(problem_options);
  const auto planar = [&](std::size_t node) { return graph.nodes[node].planar.data(); };
  const auto vertical = [&](std::size_t node) { return graph.nodes[node].vertical.data(); };
  const auto add_relative_pose = [&](const RelativePoseEdge& edge, ceres::LossFunction* edge_loss) {
    problem.AddResidualBlock(auto_diff<6, 3, 3, 3, 3>(RelativePoseResidual{edge}), edge_loss,
                             planar(edge.from), vertical(edge.from), planar(edge.to), vertical(edge.to));
  };

  for (const std::size_t node : graph.fixed_nodes)
    problem.AddResidualBlock(auto_diff<4, 3, 3>(GaugeResidual{graph.nodes[node]}), nullptr, planar(node),
                             vertical(node));
  for (const RelativePoseEdge& edge : graph.odometry) add_relative_pose(edge, nullptr);
  for (const RelativePoseEdge& edge : graph.closures) add_relative_pose(edge, closure_loss);
  for (const TiltEdge& edge : graph.tilts)
    problem.AddResidualBlock(auto_diff<2, 3>(TiltResidual{edge}), &cauchy, vertical(edge.node));
  for (const WheelEdge& edge : graph.wheels) {
    problem.AddResidualBlock(auto_diff<2, 3, 3, 3, 3, 2>(WheelResidual{edge}), &cauchy, planar(edge.from),
                             vertical(edge.from), planar(edge.from + 1), vertical(edge.from + 1),
                             graph.wheel_calibration.data());
  }
  for (const GnssEdge& edge : graph.fixes) {
    problem.AddResidualBlock(auto_diff<2, 3, 3>(GnssResidual<false>{edge}), fix_loss, planar(edge.node),
                             vertical(edge.node));
    if (is_nan(edge.position.z())) continue;
    problem.AddResidualBlock(auto_diff<1, 3, 3>(GnssResidual<true>{edge}), gated ? &cauchy : fix_loss,
                             planar(edge.node), vertical(edge.node));
  }
  for (const SightingEdge& edge : graph.sightings) {
    GraphLandmark& landmark = graph.landmarks[edge.landmark];
    Landmark sighting = *edge.sighting;
    sighting.covariance *= kCorrelatedSightings;
    problem.AddResidualBlock(make_cost_function(SightingFactor(sighting, landmark.initial)), &sighting_loss,
                             planar(edge.node), landmark.correction.data());
  }

  ceres::Solver::Summary summary;
  ceres::Solve(solver_options(), &problem, &summary);
  return summary.IsSolutionUsable();
}

/// How far a closure is off, in standard deviations.
inline double mahalanobis_error(const Graph& graph, const RelativePoseEdge& edge) {
  const GraphNode& from = graph.nodes[edge.from];
  const GraphNode& to = graph.nodes[edge.to];
  Vector6 error;
  RelativePoseResidual{edge}(from.planar.data(), from.vertical.data(), to.planar.data(), to.vertical.data(),
                             error.data());
  return error.norm();
}

}  // namespace waymark::detail::mapping
