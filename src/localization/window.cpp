#include <algorithm>
#include <memory>

#include <ceres/loss_function.h>
#include <ceres/ordered_groups.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <waymark/localization/detail/window.hpp>

namespace waymark::detail {
namespace {

/// Standard deviations at which the Cauchy loss halves a measurement's weight.
constexpr double kLossScale = 2.5;
/// The first guess is within centimetres, and the problem close to linear.
constexpr int kMaxIterations = 3;
/// Keeps a motion's covariance invertible when next to no time has passed.
constexpr double kLeastMotionSigma = 1e-4;

/// Learning the noise: a residual counts up to three standard deviations, and the past for this many degrees
/// of freedom, which is a few scans.
constexpr double kOutlierSquare = 9.0;
constexpr double kNoiseMemory = 200.0;
constexpr double kLeastNoiseScale = 0.01;
constexpr double kMaxNoiseScale = 25.0;

double loss_weight(double squared_residual) {
  return 1.0 / (1.0 + squared_residual / (kLossScale * kLossScale));
}

ceres::Solver::Options solver_options() {
  ceres::Solver::Options options;
  options.max_num_iterations = kMaxIterations;
  options.function_tolerance = 1e-3;
  options.initial_trust_region_radius = 1e12;
  options.logging_type = ceres::SILENT;
  options.linear_solver_type = ceres::DENSE_QR;
  return options;
}

}  // namespace

void Window::restart(const Belief& belief) {
  nodes_.clear();
  nodes_.push_back({belief, {}, {}, as_vector(belief.pose)});
  map_covariance_.setZero();
}

void Window::add(double time, const Motion& motion, Evidence evidence, const Pose2& guess) {
  nodes_.push_back({moved(belief(), motion, time), motion, std::move(evidence), as_vector(guess)});
  if (nodes_.size() > size_ + 1) nodes_.pop_front();
  Node& node = nodes_.back();
  node.motion.covariance += pose_variances(kLeastMotionSigma, kLeastMotionSigma);
  if (node.evidence.sightings.empty() && node.evidence.others.empty()) return;
  optimize(node.belief.calibration);
  node.belief.pose = as_pose(node.block);
  shrink_covariance(node);
}

void Window::optimize(Calibration& calibration) {
  landmarks_.clear();
  for (std::size_t k = 1; k < nodes_.size(); ++k) {
    for (const auto& sighting : nodes_[k].evidence.sightings) landmarks_.push_back(sighting.landmark);
  }
  std::sort(landmarks_.begin(), landmarks_.end());
  landmarks_.erase(std::unique(landmarks_.begin(), landmarks_.end()), landmarks_.end());

  blocks_.assign(4 + 3 * nodes_.size() + 2 * landmarks_.size(), 0.0);
  double* const calibration_block = blocks_.data();
  const auto pose_block = [&](std::size_t k) { return blocks_.data() + 4 + 3 * k; };
  const auto landmark_block = [&](std::size_t index) {
    return pose_block(nodes_.size()) +
           2 * (std::lower_bound(landmarks_.begin(), landmarks_.end(), index) - landmarks_.begin());
  };
  const Belief& anchor = nodes_.front().belief;
  const Vector2 origin = anchor.pose.translation();
  const Vector3 shift(origin.x(), origin.y(), 0.0);
  Calibration::Map(calibration_block) = calibration;
  for (std::size_t k = 0; k < nodes_.size(); ++k) Vector3::Map(pose_block(k)) = nodes_[k].block - shift;

  ceres::CauchyLoss loss(kLossScale);
  ceres::Problem::Options ownership;
  ownership.loss_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  ownership.disable_all_safety_checks = true;
  ceres::Problem problem(ownership);
  problem.AddResidualBlock(
      new AnchorFactor({0.0, 0.0, anchor.pose.yaw}, anchor.calibration, anchor.covariance), nullptr,
      pose_block(0), calibration_block);
  for (std::size_t k = 1; k < nodes_.size(); ++k) {
    const Node& node = nodes_[k];
    problem.AddResidualBlock(new MotionFactor(node.motion), nullptr, pose_block(k - 1), pose_block(k),
                             calibration_block);
    for (const auto& [seen, index] : node.evidence.sightings) {
      problem.AddResidualBlock(new SightingFactor(rescaled(seen), map_[index], origin), &loss, pose_block(k),
                               landmark_block(index));
    }
    for (const PoseMeasurement& measurement : node.evidence.others) {
      problem.AddResidualBlock(new PoseMeasurementFactor(measurement, origin), &loss, pose_block(k));
    }
  }
  for (const std::size_t index : landmarks_) {
    problem.AddResidualBlock(new MapPriorFactor(covariance_of(index)), &loss, landmark_block(index));
  }

  ceres::Solver::Options options = solver_options();
  if (!landmarks_.empty()) {
    options.linear_solver_type = ceres::DENSE_SCHUR;
    options.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>();
    ceres::ParameterBlockOrdering& order = *options.linear_solver_ordering;
    for (const std::size_t index : landmarks_) order.AddElementToGroup(landmark_block(index), 0);
    for (std::size_t k = 0; k < nodes_.size(); ++k) order.AddElementToGroup(pose_block(k), 1);
    order.AddElementToGroup(calibration_block, 1);
  }
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  if (!summary.IsSolutionUsable()) return;
  calibration = Calibration(calibration_block);
  for (std::size_t k = 0; k < nodes_.size(); ++k) nodes_[k].block = Vector3(pose_block(k)) + shift;
}

/// A Kalman update of the covariance alone, with each landmark marginalized and outliers weighed down.
void Window::shrink_covariance(Node& node) {
  const Pose2& pose = node.belief.pose;
  Matrix3 information = Matrix3::Zero();
  Matrix3 from_map = Matrix3::Zero();
  double squared_residuals = 0.0;
  for (const auto& [seen, index] : node.evidence.sightings) {
    const auto term =
        SightingFactor(rescaled(seen), map_[index], Vector2::Zero()).linearize(pose, Vector2::Zero());
    const Matrix2 map_error = term.by_landmark * covariance_of(index) * term.by_landmark.transpose();
    Matrix2 weight = (Matrix2::Identity() + map_error).inverse();
    const double squared_residual = term.residual.dot(weight * term.residual);
    squared_residuals += std::min(squared_residual, kOutlierSquare);
    weight *= loss_weight(squared_residual);
    const Matrix<2, 3> pull = weight * term.by_pose;
    information += term.by_pose.transpose() * pull;
    from_map += pull.transpose() * map_error * pull;
  }
  if (!node.evidence.sightings.empty()) {
    // Along what the landmarks leave freer than this, the pose follows the odometry and not their errors.
    const Matrix3 gain = (information + pose_variances(0.2, 0.01).inverse()).inverse();
    map_covariance_ = gain * from_map * gain;
  }
  for (const PoseMeasurement& other : node.evidence.others) {
    information +=
        loss_weight(other.residual_at(pose).squaredNorm()) * other.by_pose.transpose() * other.by_pose;
  }

  const Matrix<7, 7> before = whitening(node.belief.covariance);
  Matrix<7, 7> total = before.transpose().lazyProduct(before);
  total.topLeftCorner<3, 3>() += information;
  const Matrix<7, 7> after = whitening(total);
  node.belief.covariance = after.transpose().lazyProduct(after);
  learn_noise(squared_residuals, node.evidence.sightings.size());
}

void Window::learn_noise(double squared_residuals, std::size_t sightings) {
  const double freedom = 2.0 * static_cast<double>(sightings) - 3.0;
  if (freedom <= 0.0) return;
  noise_scale_ *= (kNoiseMemory + squared_residuals) / (kNoiseMemory + freedom);
  noise_scale_ = std::clamp(noise_scale_, kLeastNoiseScale, kMaxNoiseScale);
}

Landmark Window::rescaled(Landmark sighting) const {
  sighting.covariance *= noise_scale_;
  return sighting;
}

}  // namespace waymark::detail
