#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <tuple>
#include <vector>

#include <waymark/core/detail/finite.hpp>
#include <waymark/landmarks/landmark_map.hpp>
#include <waymark/matching/search_region.hpp>

namespace waymark::detail::matching {

/// A usable sighting.
struct Observation {
  LandmarkOutline outline;
  std::size_t sighting;  ///< index into Sightings::landmarks
  double range;          ///< m
  double weight;         ///< what a perfect match adds to a pose's score

  bool is_wall() const { return outline.kind == LandmarkKind::wall; }
};

/// What the landmarks of a search region are like.
struct MapContent {
  std::array<bool, 3> kinds{};  ///< by LandmarkKind: whether there is any
  double sigma = 0.0;           ///< m: their mean standard deviation

  /// A region without any landmark tells nothing about the kinds that its map holds.
  bool lacks(LandmarkKind kind) const {
    const auto index = static_cast<std::size_t>(kind);
    return index < kinds.size() && !kinds[index] && (kinds[0] || kinds[1] || kinds[2]);
  }
};

/// A refined pose with its data association.
struct PoseFit {
  Pose2 pose;
  Matrix3 information = Matrix3::Zero();
  double score = 0.0;
  std::vector<std::int64_t> landmark_of;  ///< by observation; -1 for none
  std::vector<double> score_of;           ///< by observation
};

/// Scores and refines poses of one scan on a map: lines 7 to 15 of Algorithm 1 in Cao et al. 2020.
class PoseScorer {
 public:
  /// Keeps references to both, for the calls that follow. Leaves out the kinds that the region lacks.
  WAYMARK_API void reset(const Sightings& sightings, const LandmarkMap& map, const SearchRegion& region);

  const MapContent& content() const { return content_; }
  /// How many sightings were left out for their kind.
  std::size_t unmapped_count() const { return unmapped_count_; }

  /// Poles and corners, then walls, each nearest first.
  const std::vector<Observation>& observations() const { return observations_; }
  /// How many are poles and corners.
  std::size_t point_count() const { return point_count_; }
  double total_weight() const { return total_weight_; }

  /// The weight of the observations that match. Stops early, with 0, once it is unlikely to reach `wanted`.
  WAYMARK_API double score(const Pose2& pose, double tolerance, double wanted) const;

  /// Alternates association and robust least squares, while the tolerance narrows to the one given.
  WAYMARK_API void refine(const Pose2& start, double tolerance, PoseFit& fit) const;

 private:
  WAYMARK_API void survey_region(const LandmarkMap& map, const SearchRegion& region);
  WAYMARK_API double weight_of(const Observation& observation) const;
  WAYMARK_API std::int64_t associate(const Observation& observation, const Matrix2& rotation,
                                     const Vector2& origin, double tolerance) const;
  WAYMARK_API void associate_all(double tolerance, PoseFit& fit) const;
  WAYMARK_API void gauss_newton_step(PoseFit& fit, double loss_scale) const;

  const Sightings* sightings_ = nullptr;
  const LandmarkGrid* grid_ = nullptr;
  std::vector<Observation> observations_;
  std::vector<std::size_t> nearby_;
  MapContent content_;
  std::size_t point_count_ = 0;
  std::size_t unmapped_count_ = 0;
  double total_weight_ = 0.0;
};

}  // namespace waymark::detail::matching

#if WAYMARK_DEFINES(matching)
namespace waymark::detail::matching {

void PoseScorer::reset(const Sightings& sightings, const LandmarkMap& map, const SearchRegion& region) {
  sightings_ = &sightings;
  grid_ = &LandmarkMapAccess::grid(map);
  survey_region(map, region);
  observations_.clear();
  point_count_ = unmapped_count_ = 0;
  total_weight_ = 0.0;
  for (std::size_t i = 0; i < sightings.landmarks.size(); ++i) {
    const Landmark& seen = sightings.landmarks[i];
    const double range = seen.position.norm();
    if (!is_finite(range, seen.direction, seen.length) || !is_less(0.0, seen.covariance.determinant()))
      continue;
    if (content_.lacks(seen.kind)) {
      ++unmapped_count_;
      continue;
    }
    observations_.push_back({LandmarkOutline(seen), i, range, 0.0});
    point_count_ += static_cast<std::size_t>(seen.kind != LandmarkKind::wall);
  }
  std::sort(observations_.begin(), observations_.end(), [](const Observation& a, const Observation& b) {
    return std::tuple(a.is_wall(), a.range, a.sighting) < std::tuple(b.is_wall(), b.range, b.sighting);
  });
  for (Observation& observation : observations_) total_weight_ += observation.weight = weight_of(observation);
}

void PoseScorer::survey_region(const LandmarkMap& map, const SearchRegion& region) {
  constexpr double kMaxSigma = 0.5;  // m: so that a few vague landmarks do not decide the mean
  double reach = 0.0;
  for (const Landmark& seen : sightings_->landmarks) {
    if (is_finite(seen.position.norm())) reach = std::max(reach, seen.position.norm());
  }
  map.find_within(region.centre.translation(), region.radius + reach + LandmarkMap::kMaxTolerance, nearby_);
  content_ = {};
  for (const std::size_t index : nearby_) {
    const Landmark& known = map[index];
    const double variance =
        known.kind == LandmarkKind::wall ? known.covariance(0, 0) : known.covariance.trace() / 2.0;
    content_.kinds[static_cast<std::size_t>(known.kind)] = true;
    content_.sigma += std::min(std::sqrt(variance), kMaxSigma) / static_cast<double>(nearby_.size());
  }
}

/// Neighbouring observations, such as the corners of one window or the pieces of one facade, are correlated:
/// they match together, by chance too. So n of them weigh sqrt(n) in all.
double PoseScorer::weight_of(const Observation& observation) const {
  constexpr double kNeighbourRadius = 2.0;  // m between points
  constexpr double kFacadeDepth = 0.6;      // m between walls, across them
  constexpr float kFacadeCosine = 0.9F;     // 26 degrees between walls
  constexpr double kWallWeight = 0.5;       // a wall fixes no position along itself
  const LandmarkOutline& own = observation.outline;
  int neighbours = 0;
  for (const Observation& each : observations_) {
    const LandmarkOutline& other = each.outline;
    if (other.kind != own.kind) continue;
    neighbours += static_cast<int>(
        observation.is_wall()
            ? std::abs(own.to_local(other.position).y()) < kFacadeDepth &&
                  own.tangent_x * other.tangent_x + own.tangent_y * other.tangent_y > kFacadeCosine
            : (other.position - own.position).squaredNorm() < kNeighbourRadius * kNeighbourRadius);
  }
  return (observation.is_wall() ? kWallWeight : 1.0) / std::sqrt(neighbours);
}

/// The nearest compatible landmark, or -1.
std::int64_t PoseScorer::associate(const Observation& observation, const Matrix2& rotation,
                                   const Vector2& origin, double tolerance) const {
  constexpr double kMinCosine = 0.99;  // 8 degrees between walls
  const Vector2 position = rotation * observation.outline.position + origin;
  std::int64_t best = -1;
  double best_distance = tolerance * tolerance;
  for (const std::uint32_t index : grid_->fine.at(position)) {
    const LandmarkOutline& outline = grid_->outlines[index];
    if (outline.kind != observation.outline.kind) continue;
    const double distance = outline.squared_distance(position);
    if (distance >= best_distance) continue;
    if (outline.kind == LandmarkKind::wall) {
      const Vector2 tangent = rotation * observation.outline.tangent();
      const double cosine = tangent.dot(outline.tangent());
      if ((outline.two_sided ? std::abs(cosine) : cosine) < kMinCosine) continue;
    }
    best = index;
    best_distance = distance;
  }
  return best;
}

double PoseScorer::score(const Pose2& pose, double tolerance, double wanted) const {
  // Near observations come first and match more often than far ones. So a pose that will reach `wanted`
  // seldom lags behind its proportional share by more than this weight.
  constexpr double kMaxLag = 2.5;
  const Matrix2 rotation = pose.rotation();
  double matched = 0.0;
  double tried = 0.0;
  for (const Observation& observation : observations_) {
    if (associate(observation, rotation, pose.translation(), tolerance) >= 0) matched += observation.weight;
    tried += observation.weight;
    if (matched + kMaxLag < wanted * tried / total_weight_) return 0.0;
  }
  return matched;
}

void PoseScorer::refine(const Pose2& start, double tolerance, PoseFit& fit) const {
  constexpr double kLossScale = 2.5;  // standard deviations
  fit.pose = start;
  for (const double widening : {2.0, 1.4, 1.0, 1.0}) {
    associate_all(std::min(widening * tolerance, LandmarkMap::kMaxTolerance), fit);
    gauss_newton_step(fit, kLossScale * widening * widening);
  }
}

void PoseScorer::associate_all(double tolerance, PoseFit& fit) const {
  const Matrix2 rotation = fit.pose.rotation();
  fit.landmark_of.resize(observations_.size());
  for (std::size_t i = 0; i < observations_.size(); ++i)
    fit.landmark_of[i] = associate(observations_[i], rotation, fit.pose.translation(), tolerance);
}

/// With a Cauchy loss. The score is that of the pose before the step.
void PoseScorer::gauss_newton_step(PoseFit& fit, double loss_scale) const {
  // A prior of 10 m and 1 rad keeps the information invertible where the pairs leave the pose free.
  constexpr double kPositionPrior = 0.01, kYawPrior = 1.0;  // 1/m2, 1/rad2
  // Chance pairs spread over the whole tolerance, and true ones do not: a pair counts half at 3 sigma.
  constexpr double kHalfScoreChiSquare = 9.0;
  // Nearly parallel walls seem to fix the position along them, by noise alone. Damping keeps it in place.
  constexpr double kPositionDamping = 1.0;  // 1/m2

  const Matrix2 rotation = fit.pose.rotation();
  fit.information = Vector3(kPositionPrior, kPositionPrior, kYawPrior).asDiagonal();
  Vector3 gradient = Vector3::Zero();
  fit.score_of.assign(observations_.size(), 0.0);
  fit.score = 0.0;
  for (std::size_t i = 0; i < observations_.size(); ++i) {
    if (fit.landmark_of[i] < 0) continue;
    const Landmark& seen = sightings_->landmarks[observations_[i].sighting];
    const Landmark& known = grid_->landmarks[fit.landmark_of[i]];
    const Vector2 arm = rotation * seen.position;
    Vector2 residual = arm + fit.pose.translation() - known.position;
    Matrix<2, 3> jacobian;
    Matrix2 covariance;
    if (seen.kind == LandmarkKind::wall) {
      const Vector2 tangent = grid_->outlines[fit.landmark_of[i]].tangent();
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
    const double chi_square = residual.dot(weight * residual);
    fit.score_of[i] = observations_[i].weight / (1.0 + std::pow(chi_square / kHalfScoreChiSquare, 2));
    fit.score += fit.score_of[i];
    weight /= 1.0 + chi_square / (loss_scale * loss_scale);
    fit.information += jacobian.transpose() * weight * jacobian;
    gradient += jacobian.transpose() * (weight * residual);
  }
  const Matrix3 damping = Vector3(kPositionDamping, kPositionDamping, 0.0).asDiagonal();
  const Vector3 step = -((fit.information + damping).inverse() * gradient);
  fit.pose = {fit.pose.x + step.x(), fit.pose.y + step.y(), wrap_angle(fit.pose.yaw + step.z())};
}

}  // namespace waymark::detail::matching
#endif
