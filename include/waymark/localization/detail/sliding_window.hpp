#pragma once

#include <cstddef>
#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/estimation/detail/ceres.hpp>
#include <waymark/landmarks/landmark_map.hpp>
#include <waymark/localization/detail/measurements.hpp>
#include <waymark/localization/detail/state.hpp>

namespace waymark::detail::localization {

/// The factor graph over the latest scans: equation 10 of Cao, Ritter, Göhring and Rojas (2020).
///
/// Its variables are a pose for each scan, the odometry's calibration, and a correction for each observed
/// landmark. Each node keeps the estimate that it had when it was the newest. That of the oldest is the
/// graph's prior, and stands for all earlier scans: so the calibration keeps improving beyond the window.
class SlidingWindow {
 public:
  /// `size` scans are optimized together.
  explicit SlidingWindow(std::size_t size) : size_(size) {}

  /// Forgets all scans. It must be called before anything else.
  WAYMARK_API void restart(const StateEstimate& prior);

  /// Adds a scan, and optimizes from `initial_pose` for it.
  WAYMARK_API void add(double time, const PlanarMotion& motion, ScanMeasurements measurements,
                       const Pose2& initial_pose, const LandmarkMap& map);

  /// At the newest scan.
  const StateEstimate& estimate() const { return nodes_.back().estimate; }

  /// The pose error that the map's errors cause at the latest observed landmarks. These errors recur in scan
  /// after scan, whereas the estimate's covariance takes them for independent.
  const Matrix3& map_covariance() const { return map_covariance_; }

 private:
  struct Node {
    StateEstimate estimate;
    PlanarMotion motion;  ///< from the node before
    ScanMeasurements measurements;
    Vector3 smoothed_pose;  ///< x, y and yaw after the latest optimization
  };

  /// Standard deviations at which the Cauchy loss halves a measurement's weight.
  static constexpr double kLossScale = 2.5;

  WAYMARK_API void optimize(const LandmarkMap& map);
  WAYMARK_API void update_covariance(const LandmarkMap& map);
  WAYMARK_API void update_variance_factor(double chi_squared, std::size_t observations);
  WAYMARK_API SightingFactor factor_of(const Observation& observation, const LandmarkMap& map,
                                       const Vector2& origin) const;

  std::size_t size_;
  std::vector<Node> nodes_;  ///< the prior's, and then those of the window
  Matrix3 map_covariance_ = Matrix3::Zero();
  /// The variance that the residuals show, over what the extractor and the map claim. It depends on the
  /// sensor and the street, and scales all their covariances.
  double variance_factor_ = 1.0;
  std::vector<std::size_t> landmarks_;  ///< those observed in the window, sorted
  /// All parameter blocks. Ceres orders them by address, so one array makes the result repeatable.
  std::vector<double> blocks_;
};

}  // namespace waymark::detail::localization

#if WAYMARK_DEFINES(localization) && WAYMARK_HAS_CERES
#include <algorithm>
#include <memory>
#include <utility>

#include <ceres/loss_function.h>
#include <ceres/ordered_groups.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

namespace waymark::detail::localization {

/// A few Gauss-Newton steps: the initial pose is within centimetres, and the problem close to linear.
inline ceres::Solver::Options window_solver_options() {
  ceres::Solver::Options options;
  options.max_num_iterations = 3;
  options.function_tolerance = 1e-3;
  options.initial_trust_region_radius = 1e12;  // No damping.
  options.logging_type = ceres::SILENT;
  options.linear_solver_type = ceres::DENSE_QR;
  return options;
}

void SlidingWindow::restart(const StateEstimate& prior) {
  nodes_.clear();
  nodes_.push_back({prior, {}, {}, as_vector(prior.pose)});
  map_covariance_.setZero();
}

void SlidingWindow::add(double time, const PlanarMotion& motion, ScanMeasurements measurements,
                        const Pose2& initial_pose, const LandmarkMap& map) {
  constexpr double kMinMotionSigma = 1e-4;  // m and rad: keeps the covariance invertible if no time passed
  nodes_.push_back(
      {propagate(estimate(), motion, time), motion, std::move(measurements), as_vector(initial_pose)});
  if (nodes_.size() > size_ + 1) nodes_.erase(nodes_.begin());
  Node& newest = nodes_.back();
  newest.motion.covariance += diagonal_covariance(kMinMotionSigma, kMinMotionSigma);
  if (newest.measurements.empty()) return;
  optimize(map);
  newest.estimate.pose = as_pose(newest.smoothed_pose);
  update_covariance(map);
}

/// Updates each node's smoothed pose and the newest one's calibration, or nothing if the solver fails.
void SlidingWindow::optimize(const LandmarkMap& map) {
  constexpr std::size_t kPoseSize = StateEstimate::kPoseSize;
  constexpr std::size_t kCalibrationSize = StateEstimate::kCalibrationSize;
  constexpr int kCorrectionSize = 2;
  const StateEstimate& prior = nodes_.front().estimate;
  if (!is_covariance(prior.covariance)) return;
  landmarks_.clear();
  for (std::size_t k = 1; k < nodes_.size(); ++k) {
    if (!is_covariance(nodes_[k].motion.covariance)) return;
    for (const Observation& one : nodes_[k].measurements.observations) landmarks_.push_back(one.landmark);
  }
  std::sort(landmarks_.begin(), landmarks_.end());
  landmarks_.erase(std::unique(landmarks_.begin(), landmarks_.end()), landmarks_.end());

  // The variables. Positions count from the prior's, as Ceres's tolerance is relative to their size.
  blocks_.assign(kCalibrationSize + kPoseSize * nodes_.size() + kCorrectionSize * landmarks_.size(), 0.0);
  double* const calibration = blocks_.data();
  const auto pose = [&](std::size_t k) { return blocks_.data() + kCalibrationSize + kPoseSize * k; };
  const auto correction = [&](std::size_t landmark) {
    const auto found = std::lower_bound(landmarks_.begin(), landmarks_.end(), landmark);
    return pose(nodes_.size()) + kCorrectionSize * (found - landmarks_.begin());
  };
  const Vector2 origin = prior.pose.translation();
  const Vector3 shift(origin.x(), origin.y(), 0.0);
  OdometryParameters::Map(calibration) = estimate().calibration;
  for (std::size_t k = 0; k < nodes_.size(); ++k) Vector3::Map(pose(k)) = nodes_[k].smoothed_pose - shift;

  // The factors.
  ceres::CauchyLoss loss(kLossScale);
  ceres::Problem::Options problem_options;
  problem_options.loss_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  problem_options.disable_all_safety_checks = true;
  ceres::Problem problem(problem_options);
  const auto add_factor = [&](const auto& factor, ceres::LossFunction* robust_loss, auto*... blocks) {
    problem.AddResidualBlock(make_cost_function(factor), robust_loss, blocks...);
  };
  add_factor(StatePriorFactor({0.0, 0.0, prior.pose.yaw}, prior.calibration, prior.covariance), nullptr,
             pose(0), calibration);
  for (std::size_t k = 1; k < nodes_.size(); ++k) {
    const Node& node = nodes_[k];
    add_factor(MotionFactor(node.motion), nullptr, pose(k - 1), pose(k), calibration);
    for (const Observation& observation : node.measurements.observations)
      add_factor(factor_of(observation, map, origin), &loss, pose(k), correction(observation.landmark));
    for (const LinearPoseFactor& factor : node.measurements.pose_factors)
      add_factor(factor.relative_to(origin), &loss, pose(k));
  }
  for (const std::size_t landmark : landmarks_)
    add_factor(MapPriorFactor(variance_factor_ * map[landmark].covariance), &loss, correction(landmark));

  // The solution, with the landmarks eliminated by the Schur complement.
  ceres::Solver::Options options = window_solver_options();
  if (!landmarks_.empty()) {
    options.linear_solver_type = ceres::DENSE_SCHUR;
    options.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>();
    ceres::ParameterBlockOrdering& ordering = *options.linear_solver_ordering;
    for (const std::size_t landmark : landmarks_) ordering.AddElementToGroup(correction(landmark), 0);
    for (std::size_t k = 0; k < nodes_.size(); ++k) ordering.AddElementToGroup(pose(k), 1);
    ordering.AddElementToGroup(calibration, 1);
  }
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  if (!summary.IsSolutionUsable()) return;
  nodes_.back().estimate.calibration = OdometryParameters(calibration);
  for (std::size_t k = 0; k < nodes_.size(); ++k) nodes_[k].smoothed_pose = Vector3(pose(k)) + shift;
}

/// An information-filter update of the newest node's covariance, with each landmark marginalized and with
/// the weights of the Cauchy loss.
void SlidingWindow::update_covariance(const LandmarkMap& map) {
  constexpr double kMaxChiSquared = 9.0;  // In the variance factor, a residual counts up to three sigmas.
  // Along a direction that the landmarks fix less well than this, the pose follows the odometry, and the
  // map's errors have no effect.
  constexpr double kUnobservedShift = 0.2;  // m
  constexpr double kUnobservedYaw = 0.01;   // rad
  const auto cauchy_weight = [](double squared) { return 1.0 / (1.0 + squared / (kLossScale * kLossScale)); };

  StateEstimate& state = nodes_.back().estimate;
  const ScanMeasurements& measurements = nodes_.back().measurements;
  Matrix3 information = Matrix3::Zero();
  Matrix3 map_information = Matrix3::Zero();  // The part of it that rests on the map's errors.
  double chi_squared = 0.0;
  for (const Observation& observation : measurements.observations) {
    const auto term = factor_of(observation, map, Vector2::Zero()).linearize(state.pose, Vector2::Zero());
    const Matrix2 landmark_covariance = variance_factor_ * map[observation.landmark].covariance;
    const Matrix2 map_noise =
        term.correction_jacobian * landmark_covariance * term.correction_jacobian.transpose();
    Matrix2 weight = (Matrix2::Identity() + map_noise).inverse();
    const double squared_residual = term.residual.dot(weight * term.residual);
    chi_squared += std::min(squared_residual, kMaxChiSquared);
    weight *= cauchy_weight(squared_residual);
    const Matrix<2, 3> weighted_jacobian = weight * term.pose_jacobian;
    information += term.pose_jacobian.transpose() * weighted_jacobian;
    map_information += weighted_jacobian.transpose() * map_noise * weighted_jacobian;
  }
  if (!measurements.observations.empty()) {
    const Matrix3 covariance =
        (information + diagonal_covariance(kUnobservedShift, kUnobservedYaw).inverse()).inverse();
    map_covariance_ = covariance * map_information * covariance;
  }
  for (const LinearPoseFactor& factor : measurements.pose_factors) {
    information += cauchy_weight(factor.residual_at(state.pose).squaredNorm()) *
                   factor.jacobian().transpose() * factor.jacobian();
  }

  const auto inverse = [](const StateEstimate::Covariance& matrix) -> StateEstimate::Covariance {
    const StateEstimate::Covariance root = whitening(matrix);
    return root.transpose().lazyProduct(root);
  };
  StateEstimate::Covariance total_information = inverse(state.covariance);
  total_information.topLeftCorner<StateEstimate::kPoseSize, StateEstimate::kPoseSize>() += information;
  state.covariance = inverse(total_information);
  update_variance_factor(chi_squared, measurements.observations.size());
}

/// Moves the factor so that chi-squared per degree of freedom tends to 1.
void SlidingWindow::update_variance_factor(double chi_squared, std::size_t observations) {
  constexpr double kMemory = 200.0;    // degrees of freedom that the past counts for: a few scans
  constexpr double kMinFactor = 0.01;  // a tenth of the claimed standard deviations
  constexpr double kMaxFactor = 25.0;  // five times them
  const double degrees_of_freedom = 2.0 * static_cast<double>(observations) - StateEstimate::kPoseSize;
  if (degrees_of_freedom <= 0.0) return;
  variance_factor_ *= (kMemory + chi_squared) / (kMemory + degrees_of_freedom);
  variance_factor_ = std::clamp(variance_factor_, kMinFactor, kMaxFactor);
}

/// For poses whose x and y count from `origin`.
SightingFactor SlidingWindow::factor_of(const Observation& observation, const LandmarkMap& map,
                                        const Vector2& origin) const {
  Landmark sighting = observation.sighting;
  sighting.covariance *= variance_factor_;
  Landmark landmark = map[observation.landmark];
  landmark.position -= origin;
  return {sighting, landmark};
}

}  // namespace waymark::detail::localization
#endif
