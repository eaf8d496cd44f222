#include <algorithm>
#include <tuple>

#include <waymark/matching/detail/pose_scorer.hpp>

namespace waymark::detail {
namespace {

/// Sightings that come in a crowd match in a crowd, by chance too: the corners of one window, the pieces of
/// one facade. So they share their weight. A wall counts half, as it fixes no position along itself.
double weigh(const PoseScorer::Probe& probe, const std::vector<PoseScorer::Probe>& all) {
  constexpr double kCrowdRadius = 2.0;  // m
  constexpr double kSameFacade = 0.6;   // m across it
  const Outline& own = probe.outline;
  int crowd = 0;
  for (const auto& other : all) {
    if (other.outline.kind != own.kind) continue;
    const Vector2 d = other.outline.position - own.position;
    crowd += static_cast<int>(
        probe.is_wall()
            ? std::abs(d.y() * own.tangent_x - d.x() * own.tangent_y) < kSameFacade &&
                  own.tangent_x * other.outline.tangent_x + own.tangent_y * other.outline.tangent_y > 0.9F
            : d.squaredNorm() < kCrowdRadius * kCrowdRadius);
  }
  return (probe.is_wall() ? 0.5 : 1.0) / std::sqrt(crowd);
}

}  // namespace

void PoseScorer::reset(const Sightings& sightings, const LandmarkMap& map) {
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
    probes_.push_back({Outline(seen), i, range, 0.0});
    point_count_ += static_cast<std::size_t>(seen.kind != LandmarkKind::wall);
  }
  std::sort(probes_.begin(), probes_.end(), [](const Probe& a, const Probe& b) {
    return std::tuple(a.is_wall(), a.range, a.sighting) < std::tuple(b.is_wall(), b.range, b.sighting);
  });
  for (Probe& probe : probes_) total_weight_ += probe.weight = weigh(probe, probes_);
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
  for (std::size_t i = 0; i < probes_.size(); ++i) {
    fit.landmark_of[i] = look_up(probes_[i], rotation, fit.pose.translation(), tolerance);
  }
}

/// One Gauss-Newton step with a Cauchy loss. A faint prior holds what the pairs leave free.
/// The score is that of the pose before the step.
void PoseScorer::fit_pose(PoseFit& fit, double robust_scale) const {
  const Matrix2 rotation = fit.pose.rotation();
  fit.information = Vector3(0.01, 0.01, 1.0).asDiagonal();
  Vector3 gradient = Vector3::Zero();
  fit.credit.assign(probes_.size(), 0.0);
  fit.score = 0.0;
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
    const double squared_error = residual.dot(weight * residual);
    // Chance pairs spread over the whole tolerance, and true ones do not: a pair counts half at 3 sigma.
    fit.score += fit.credit[i] = probes_[i].weight / (1.0 + std::pow(squared_error / 9.0, 2));
    weight /= 1.0 + squared_error / (robust_scale * robust_scale);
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
