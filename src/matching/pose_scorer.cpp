#include "matching/pose_scorer.hpp"

#include <algorithm>
#include <tuple>

namespace waymark::detail {

void PoseScorer::reset(const Sightings& sightings, const LandmarkMap& map) {
  // A wall fixes no position along itself, and in a street one easily lies on another.
  constexpr double kWallWeight = 0.5;
  sightings_ = &sightings;
  grid_ = &LandmarkGrid::of(map);
  probes_.clear();
  point_count_ = 0;
  total_weight_ = 0.0;
  for (std::size_t i = 0; i < sightings.landmarks.size(); ++i) {
    const Landmark& seen = sightings.landmarks[i];
    const double range = seen.position.norm();
    if (!std::isfinite(range + seen.direction + seen.length) || !(seen.covariance.determinant() > 0.0))
      continue;
    const bool wall = seen.kind == LandmarkKind::wall;
    probes_.push_back({Outline(seen), i, range, wall ? kWallWeight : 1.0});
    point_count_ += static_cast<std::size_t>(!wall);
    total_weight_ += probes_.back().weight;
  }
  std::sort(probes_.begin(), probes_.end(), [](const Probe& a, const Probe& b) {
    return std::tuple(-a.weight, a.range, a.sighting) < std::tuple(-b.weight, b.range, b.sighting);
  });
}

std::int64_t PoseScorer::look_up(const Probe& probe, const Matrix2& rotation, const Vector2& origin,
                                 double tolerance) const {
  constexpr double kMinParallel = 0.99;  // the cosine of 8 degrees
  const Vector2 position = rotation * probe.outline.position + origin;
  std::int64_t best = -1;
  double best_distance = tolerance * tolerance;
  for (const std::uint32_t index : grid_->fine.at(position)) {
    const Outline& outline = grid_->outlines[index];
    if (outline.kind != probe.outline.kind) continue;
    const double distance = outline.squared_distance(position);
    if (distance >= best_distance) continue;
    if (outline.kind == LandmarkKind::wall) {
      const Vector2 tangent = rotation * Vector2(probe.outline.tangent_x, probe.outline.tangent_y);
      const double parallel = tangent.dot(Vector2(outline.tangent_x, outline.tangent_y));
      if ((outline.two_sided ? std::abs(parallel) : parallel) < kMinParallel) continue;
    }
    best = index;
    best_distance = distance;
  }
  return best;
}

double PoseScorer::score(const Pose2& pose, double tolerance, double wanted) const {
  const Matrix2 rotation = pose.rotation();
  double found = 0.0;
  double tried = 0.0;
  for (const Probe& probe : probes_) {
    if (look_up(probe, rotation, pose.translation(), tolerance) >= 0) found += probe.weight;
    tried += probe.weight;
    // Near sightings match more often than far ones, so a good pose keeps well up with an even pace.
    constexpr double kSlack = 2.5;
    if (found + kSlack < wanted * tried / total_weight_) return 0.0;
  }
  return found;
}

void PoseScorer::match_all(double tolerance, PoseFit& fit) const {
  const Matrix2 rotation = fit.pose.rotation();
  fit.landmark_of.resize(probes_.size());
  fit.score = 0.0;
  for (std::size_t i = 0; i < probes_.size(); ++i) {
    fit.landmark_of[i] = look_up(probes_[i], rotation, fit.pose.translation(), tolerance);
    if (fit.landmark_of[i] >= 0) fit.score += probes_[i].weight;
  }
}

/// One Gauss-Newton step with a Cauchy loss. A faint prior holds what the pairs leave free.
void PoseScorer::fit_pose(PoseFit& fit, double robust_scale) const {
  const Matrix2 rotation = fit.pose.rotation();
  fit.information = Vector3(0.01, 0.01, 1.0).asDiagonal();
  Vector3 gradient = Vector3::Zero();
  for (std::size_t i = 0; i < probes_.size(); ++i) {
    if (fit.landmark_of[i] < 0) continue;
    const Landmark& seen = sightings_->landmarks[probes_[i].sighting];
    const Landmark& known = grid_->landmarks[fit.landmark_of[i]];
    const Vector2 arm = rotation * seen.position;
    Vector2 residual = arm + fit.pose.translation() - known.position;
    Matrix<2, 3> jacobian;
    Matrix2 covariance;
    if (seen.kind == LandmarkKind::wall) {
      const Outline& outline = grid_->outlines[fit.landmark_of[i]];
      const Vector2 tangent(outline.tangent_x, outline.tangent_y);
      const Matrix2 along = (Matrix2() << 1.0, tangent.dot(residual), 0.0, 1.0).finished();
      covariance = seen.covariance + along * known.covariance * along.transpose();
      jacobian << -tangent.y(), tangent.x(), tangent.dot(arm), 0.0, 0.0, 1.0;
      residual = Vector2(tangent.x() * residual.y() - tangent.y() * residual.x(),
                         std::remainder(seen.direction + fit.pose.yaw - known.direction, kPi));
    } else {
      covariance = rotation * seen.covariance * rotation.transpose() + known.covariance;
      jacobian << 1.0, 0.0, -arm.y(), 0.0, 1.0, arm.x();
    }
    Matrix2 weight = covariance.inverse();
    weight /= 1.0 + residual.dot(weight * residual) / (robust_scale * robust_scale);
    fit.information += jacobian.transpose() * weight * jacobian;
    gradient += jacobian.transpose() * (weight * residual);
  }
  // Walls that are all but parallel seem to fix the position along them, by noise: damping keeps it in place.
  const Matrix3 damping = Vector3(1.0, 1.0, 0.0).asDiagonal();
  const Vector3 step = -((fit.information + damping).inverse() * gradient);
  fit.pose = {fit.pose.x + step.x(), fit.pose.y + step.y(), wrap_angle(fit.pose.yaw + step.z())};
}

void PoseScorer::refine(const Pose2& start, double tolerance, PoseFit& fit) const {
  fit.pose = start;
  for (const double widening : {2.0, 1.4, 1.0}) {
    match_all(std::min(widening * tolerance, LandmarkMap::kMaxTolerance), fit);
    fit_pose(fit, 2.5 * widening * widening);
  }
  match_all(tolerance, fit);
  fit_pose(fit, 2.5);
}

}  // namespace waymark::detail
