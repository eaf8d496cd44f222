#pragma once

#include <optional>
#include <utility>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/pose.hpp>
#include <waymark/ground/detail/plane_patches.hpp>

namespace waymark {

/// Directions are of unit length, in the scan's frame.
struct UpResult {
  bool found = false;             ///< the scan shows ground, or walls that face two ways
  Vector3 up = Vector3::UnitZ();  ///< if none is found, about the hint or else the sensor's z
  std::optional<double> height;   ///< m of the sensor above the ground, if that is in sight
  /// Other directions that could be up, the best first: the opposite one indoors, or a large wall's normal.
  std::vector<Vector3> alternatives;
};

/// R_level_sensor: the shortest rotation that takes `up` to +z. Upside down, it is half a turn about x.
/// Throws if `up` is zero or not finite.
WAYMARK_API Matrix3 levelling(const Vector3& up);

namespace detail::ground {
/// T_sensor_level, for a level frame with the sensor's heading. It is the identity within `tolerance` rad of
/// upright, which by default is a tilt that every stage copes with.
WAYMARK_API Pose3 level_frame(const Vector3& up, double tolerance = to_radians(5.0));
}  // namespace detail::ground

/// Finds which way is up in one scan, at any mounting, from its ground and walls.
///
/// The candidates are the directions that many flat patches face or are parallel to. Up is the one with a
/// floor near the sensor, nothing under that floor, and a scene that is wider than it is high. Where the
/// evidence is close, as in a room, the one nearest to the sensor's z wins.
class UpEstimator {
 public:
  /// The scan's origin must be the sensor. With a `hint`, only directions within 40 degrees of it count. The
  /// result lasts until the next call. Throws if the hint is zero or not finite.
  WAYMARK_API const UpResult& estimate(CloudView scan, const std::optional<Vector3>& hint = {});

 private:
  struct Candidate {
    Vector3 up;
    std::optional<double> height;
    double score;
    double indoors;   ///< 0 to 1: the scene is small, or closed at both ends of this axis
    bool roof_alone;  ///< it has a ceiling but no floor
  };

  WAYMARK_API void find_axes(const Vector3& expected);
  WAYMARK_API void add_axis(const Vector3& seed);
  WAYMARK_API std::optional<double> floor_depth(double floor_area);
  WAYMARK_API Candidate weigh(const Vector3& up);
  WAYMARK_API static void apply_prior(Candidate& candidate, const Vector3& expected, double indoors);

  detail::ground::PlanePatches scene_;
  std::vector<Vector3> normal_bins_;  ///< the sum of the normals in each, weighted by area
  std::vector<Vector3> axes_;
  std::vector<std::pair<double, double>> floor_;  ///< the depth and area of each patch that faces up
  std::vector<Candidate> candidates_;
  UpResult result_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(ground)
#include <algorithm>
#include <cmath>
#include <cstddef>

#include <Eigen/Eigenvalues>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/finite.hpp>
#include <waymark/core/error.hpp>

namespace waymark {
namespace detail::ground {

inline Vector3 checked_up(const Vector3& up) {
  if (!all_finite(up) || up.norm() < 1e-9) throw Error("the up direction must be finite and not zero");
  return up.normalized();
}

Pose3 level_frame(const Vector3& up, double tolerance) {
  const Vector3 unit = checked_up(up);
  if (unit.z() >= std::cos(tolerance)) return Pose3::Identity();
  const double pitch = std::atan2(-unit.x(), unit.tail<2>().norm());
  return make_pose(Vector3::Zero(), std::atan2(unit.y(), unit.z()), pitch, 0.0).inverse();
}

/// The direction along a wall in which the points spread least.
inline Vector3 flattest_along(const Vector3& wall, const std::vector<Vector3>& points) {
  Matrix3 spread = Matrix3::Zero();
  for (const Vector3& point : points) {
    const Vector3 along = point - wall * wall.dot(point);
    spread.noalias() += along * along.transpose();
  }
  Eigen::SelfAdjointEigenSolver<Matrix3> solver;
  solver.computeDirect(spread);
  return wall.cross(solver.eigenvectors().col(2)).normalized();
}

/// Tukey's weight of an angle, from the squares of its sine and of the sine at which the weight ends.
inline double angle_weight(double squared_sine, double squared_limit) {
  const double rest = std::max(1.0 - squared_sine / squared_limit, 0.0);
  return rest * rest;
}

/// The axis near `axis` that level patches face and walls are parallel to, if the patches fix one.
inline std::optional<Vector3> refine_vertical(const std::vector<PlanePatch>& patches, Vector3 axis) {
  constexpr double kWallWeight = 2.0;  // Walls are plumb also where the ground slopes.
  constexpr double kMinArea = 8.0;     // cells that must resist a tilt in any direction
  double stiffness = 0.0;
  for (const double limit : {0.35, 0.25, 0.15, 0.15}) {  // sines
    Matrix3 cost = Matrix3::Zero();
    double level_area = 0.0;
    for (const PlanePatch& patch : patches) {
      const double cosine = patch.normal.dot(axis), squared = cosine * cosine;
      const double level = patch.area * angle_weight(1.0 - squared, limit * limit);
      const double wall = patch.area * angle_weight(squared, limit * limit);
      cost.noalias() += (kWallWeight * wall - level) * patch.normal * patch.normal.transpose();
      level_area += level;
    }
    // Damping keeps the axis where it is about a lone wall's normal.
    cost -= (1.0 + 0.01 * level_area) * axis * axis.transpose();
    Eigen::SelfAdjointEigenSolver<Matrix3> solver;
    solver.computeDirect(cost);
    axis = solver.eigenvectors().col(0);
    stiffness = solver.eigenvalues()[1] - solver.eigenvalues()[0];
  }
  return stiffness >= kMinArea ? std::optional(axis) : std::nullopt;
}

}  // namespace detail::ground

Matrix3 levelling(const Vector3& up) {
  const Vector3 unit = detail::ground::checked_up(up);
  const double sine = unit.head<2>().norm();
  const Vector3 axis = sine > 1e-9 ? Vector3(unit.y() / sine, -unit.x() / sine, 0.0) : Vector3::UnitX();
  return Eigen::AngleAxisd(std::atan2(sine, unit.z()), axis).toRotationMatrix();
}

const UpResult& UpEstimator::estimate(CloudView scan, const std::optional<Vector3>& hint) {
  constexpr double kHintCosine = 0.766;     // 40 degrees
  constexpr double kPlausibleShare = 0.03;  // of the best score
  constexpr std::size_t kMaxAlternatives = 5;
  const Vector3 expected = hint ? detail::ground::checked_up(*hint) : Vector3::UnitZ();
  scene_.find(scan);
  find_axes(expected);
  detail::clear_warm(candidates_, 2 * axes_.capacity());
  for (const Vector3& axis : axes_) {
    for (const Vector3& up : {axis, Vector3(-axis)}) {
      if (!hint || up.dot(expected) > kHintCosine) candidates_.push_back(weigh(up));
    }
  }
  double indoors = 0.0;
  for (const Candidate& candidate : candidates_) indoors = std::max(indoors, candidate.indoors);
  for (Candidate& candidate : candidates_) apply_prior(candidate, expected, indoors);
  std::sort(candidates_.begin(), candidates_.end(),
            [](const Candidate& a, const Candidate& b) { return a.score > b.score; });

  result_.found = !candidates_.empty();
  if (result_.found && std::abs(candidates_[0].up.dot(expected)) < kHintCosine) {
    // In a corridor whose floor is out of sight, the only candidates are its walls.
    const Vector3 axis = detail::ground::flattest_along(candidates_[0].up, scene_.points);
    Candidate plumb = weigh(axis.dot(expected) < 0.0 ? -axis : axis);
    apply_prior(plumb, expected, indoors);
    result_.found = plumb.up.dot(expected) < kHintCosine || plumb.score < candidates_[0].score;
    if (!result_.found) candidates_.insert(candidates_.begin(), plumb);
  }
  result_.up = candidates_.empty() ? expected : candidates_[0].up;
  result_.height = result_.found ? candidates_[0].height : std::nullopt;
  detail::clear_warm(result_.alternatives, kMaxAlternatives);
  for (std::size_t i = 1; i < std::min(candidates_.size(), kMaxAlternatives + 1); ++i) {
    if (candidates_[i].score > kPlausibleShare * candidates_[0].score)
      result_.alternatives.push_back(candidates_[i].up);
  }
  return result_;
}

/// Tries the commonest normals, the line in which the first two meet, and the expected direction.
void UpEstimator::find_axes(const Vector3& expected) {
  constexpr int kBinsPerUnit = 4, kSide = 2 * kBinsPerUnit + 1;  // A bin is about 14 degrees wide.
  constexpr std::ptrdiff_t kSeeds = 8;
  normal_bins_.assign(std::size_t{kSide} * kSide * kSide, Vector3::Zero());
  for (const detail::ground::PlanePatch& patch : scene_.patches) {
    const Eigen::Array3i bin = ((patch.normal.array() + 1.0) * kBinsPerUnit + 0.5).cast<int>();
    const int number = (bin.x() * kSide + bin.y()) * kSide + bin.z();
    normal_bins_[static_cast<std::size_t>(number)] += patch.area * patch.normal;
  }
  std::partial_sort(normal_bins_.begin(), normal_bins_.begin() + kSeeds, normal_bins_.end(),
                    [](const Vector3& a, const Vector3& b) { return a.squaredNorm() > b.squaredNorm(); });
  axes_.clear();
  axes_.reserve(kSeeds + 2);
  std::for_each_n(normal_bins_.begin(), kSeeds, [&](const Vector3& sum) { add_axis(sum); });
  if (axes_.size() >= 2) add_axis(axes_[0].cross(axes_[1]));
  add_axis(expected);
}

void UpEstimator::add_axis(const Vector3& seed) {
  constexpr double kSameCosine = 0.978;  // 12 degrees
  const auto is_new = [&](const Vector3& axis) {
    return std::none_of(axes_.begin(), axes_.end(),
                        [&](const Vector3& other) { return std::abs(other.dot(axis)) > kSameCosine; });
  };
  if (seed.isZero() || !is_new(seed.normalized())) return;
  const std::optional<Vector3> axis = detail::ground::refine_vertical(scene_.patches, seed.normalized());
  if (axis && is_new(*axis)) axes_.push_back(*axis);
}

/// The depth that most of the floor lies at. Roofs of cars and table tops face up too, but are higher.
std::optional<double> UpEstimator::floor_depth(double floor_area) {
  constexpr double kQuantile = 0.6;
  std::sort(floor_.begin(), floor_.end());
  double rest = kQuantile * floor_area;
  for (const auto& [depth, area] : floor_) {
    if ((rest -= area) <= 0.0) return depth;
  }
  return std::nullopt;
}

/// The score is the share of the patches that agree with `up`, times a factor for each further cue.
UpEstimator::Candidate UpEstimator::weigh(const Vector3& up) {
  constexpr double kLevelLimit = 0.25 * 0.25, kWallLimit = 0.15 * 0.15;  // squared sines
  constexpr double kCeilingWeight = 0.3, kWallWeight = 0.15;             // against the floor's 1
  constexpr double kMinFloorShare = 0.02;                                // Less gives no height.
  constexpr double kUsualHeight = 3.0;                                   // m; few sensors are higher
  constexpr double kFloorMargin = 0.5, kFloorSlope = 0.1;  // m, and m per m, that the ground may fall away
  constexpr double kBuriedPenalty = 10.0;  // A tenth of the scene under the floor costs 1 / e.
  constexpr double kFlattest = 0.1;        // height over range; flatter is no better
  constexpr double kOutdoorRange = 12.0, kRoomRange = 7.0;  // m, root mean square
  constexpr double kRoomSpan = 5.0, kHallSpan = 9.0;        // m from floor to ceiling

  double floor = 0.0, ceiling = 0.0, walls = 0.0, total = 0.0, ceiling_heights = 0.0;
  detail::clear_warm(floor_, scene_.patches.capacity());
  for (const detail::ground::PlanePatch& patch : scene_.patches) {
    const double cosine = patch.normal.dot(up);
    const double level = patch.area * detail::ground::angle_weight(1.0 - cosine * cosine, kLevelLimit);
    (cosine > 0.0 ? floor : ceiling) += level;
    walls += patch.area * detail::ground::angle_weight(cosine * cosine, kWallLimit);
    total += patch.area;
    if (cosine < 0.0) ceiling_heights += level * patch.centre.dot(up);
    if (cosine > 0.0 && level > 0.0) floor_.emplace_back(-patch.centre.dot(up), level);
  }
  const std::optional<double> height = floor > kMinFloorShare * total ? floor_depth(floor) : std::nullopt;
  const double depth = height.value_or(kUsualHeight);

  double buried = 0.0, squared_heights = 0.0, squared_ranges = 0.0;
  for (const Vector3& p : scene_.points) {
    const double z = p.dot(up), squared = p.squaredNorm(), under = -z - depth - kFloorMargin;
    buried += static_cast<double>(under > 0.0 && under * under > kFloorSlope * kFloorSlope * squared);
    squared_heights += z * z;
    squared_ranges += squared;
  }
  const auto count = static_cast<double>(scene_.points.size());
  const double range = std::sqrt(squared_ranges / count);
  const double small = std::clamp((kOutdoorRange - range) / (kOutdoorRange - kRoomRange), 0.0, 1.0);
  const double solid = std::exp(-kBuriedPenalty * buried / count);
  const double span = depth + ceiling_heights / std::max(ceiling, 1.0);
  const double enclosed = solid * std::sqrt(std::min(floor, ceiling) / std::max({floor, ceiling, 1.0})) *
                          std::clamp((kHallSpan - span) / (kHallSpan - kRoomSpan), 0.0, 1.0);

  double score = solid * (floor + kCeilingWeight * ceiling + kWallWeight * walls) / total;
  score /= std::sqrt(squared_heights / squared_ranges + kFlattest * kFlattest);
  score /= std::pow(std::max(depth / kUsualHeight, 1.0), 1.5);
  return {up, height, score, std::max(small, enclosed), !height && ceiling > kMinFloorShare * total};
}

void UpEstimator::apply_prior(Candidate& candidate, const Vector3& expected, double indoors) {
  // What the expected direction is favoured by. In a room, a wall or the ceiling looks much like the floor.
  constexpr double kOutdoorPrior = 2.0, kRoomPrior = 12.0;
  constexpr double kRoofAlone = 0.3;  // Outdoors, a ceiling without a floor is the ground seen upside down.
  const double nearness = std::max(candidate.up.dot(expected), 0.0);
  candidate.score /=
      std::pow(kOutdoorPrior + (kRoomPrior - kOutdoorPrior) * indoors, 1.0 - nearness * nearness);
  if (candidate.roof_alone) candidate.score *= std::max(indoors, kRoofAlone);
}

}  // namespace waymark
#endif
