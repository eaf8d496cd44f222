#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/filter/range_image.hpp>
#include <waymark/landmarks/detail/slices.hpp>
#include <waymark/landmarks/detail/stacks.hpp>
#include <waymark/landmarks/landmark.hpp>

namespace waymark {

struct LandmarkExtractorOptions {
  double max_range = 50.0;  ///< m: landmarks farther away are ignored
  double min_height = 1.7;  ///< m above the ground that a landmark must reach, which leaves out parked cars
  double max_pole_radius = 0.4;  ///< m: anything thicker is no pole
  double min_wall_length = 1.0;  ///< m: anything shorter is no wall
  double range_noise = 0.02;     ///< m: standard deviation of the sensor's ranges
  double bearing_noise = 7e-4;   ///< rad: the same of its bearings, after calibration and deskewing
};

/// Finds the poles, corners and walls in a scan. Each row of the range image is cut into slices, and slices
/// that lie above each other are stacked into landmarks. This follows section III-A of Cao, Ritter, Göhring
/// and Rojas, "Accurate Localization of Autonomous Vehicles Based on Pattern Matching and Graph-Based
/// Optimization in Urban Environments", 2020.
class LandmarkExtractor {
 public:
  WAYMARK_API explicit LandmarkExtractor(const LandmarkExtractorOptions& options = {});

  /// `scan` is one deskewed sweep in the sensor's frame. The result lasts until the next call.
  WAYMARK_API const Sightings& extract(CloudView scan);

 private:
  using Slices = detail::extraction::Slices;
  using EdgeStack = detail::extraction::EdgeStack;
  using WallStack = detail::extraction::WallStack;

  static constexpr int kMinRows = 3;

  /// One landmark's lean along a horizontal axis, in m sideways for each m up.
  struct LeanMeasurement {
    Vector2 axis;
    double value;
    double variance;
  };

  WAYMARK_API bool is_tall(const detail::extraction::VerticalExtent& extent) const;
  WAYMARK_API bool is_edge(const EdgeStack& stack) const;
  WAYMARK_API bool is_wall(const WallStack& stack) const;
  WAYMARK_API void measure_leans(const Slices& slices);
  WAYMARK_API void estimate_tilt();
  WAYMARK_API void rotate_to_level(Slices& slices) const;
  WAYMARK_API void add_edge(const EdgeStack& stack, LandmarkKind kind);
  WAYMARK_API void add_wall(const WallStack& stack);

  LandmarkExtractorOptions options_;
  RangeImageBuilder images_;
  detail::extraction::RowSlicer slicer_;
  detail::extraction::SliceStacker stacker_;
  int top_row_ = 0;
  std::vector<LeanMeasurement> leans_;
  Sightings sightings_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(landmarks)
namespace waymark {
namespace detail::extraction {

/// The least-squares plane of a wall, with a prior of the given weight on its being upright.
struct WallPlane {
  Vector3 terms;    ///< offset, slope and lean
  double variance;  ///< m2, of a slice about the plane
  double lean_information;

  WallPlane(const WallStack& wall, double upright_weight) {
    Matrix3 normal_matrix = wall.normal_matrix;
    normal_matrix(2, 2) += upright_weight * normal_matrix(0, 0) + 1e-6;
    const Matrix3 inverse = normal_matrix.inverse();
    terms = inverse * wall.right_side;
    variance = std::max(wall.sum_squares - terms.dot(wall.right_side), 0.0) / normal_matrix(0, 0);
    lean_information = wall.count / (inverse(2, 2) * normal_matrix(0, 0));
  }
  double lean() const { return terms[2]; }
};

}  // namespace detail::extraction

LandmarkExtractor::LandmarkExtractor(const LandmarkExtractorOptions& options)
    : options_(options), slicer_(options.max_range, options.max_pole_radius, options.range_noise) {
  detail::OptionCheck("LandmarkExtractorOptions")
      .between("max_range", options.max_range, 1.0, 500.0)
      .at_least("min_height", options.min_height, 0.0)
      .positive("max_pole_radius", options.max_pole_radius)
      .positive("min_wall_length", options.min_wall_length)
      .positive("range_noise", options.range_noise)
      .between("bearing_noise", options.bearing_noise, 0.0, 0.1);
}

const Sightings& LandmarkExtractor::extract(CloudView scan) {
  constexpr double kMinSeedShare = 0.8;   // of min_wall_length, for the slice that starts a wall
  constexpr float kLevelledLean = 0.01F;  // what is left of the sensor's tilt

  const RangeImage& image = images_.build(scan);
  sightings_.landmarks.clear();
  sightings_.dropped_points = image.dropped_points;
  Slices& slices = slicer_.slice(image);
  top_row_ = slices.rows - 1;
  std::sort(slices.walls.begin(), slices.walls.end(),
            [](const auto& a, const auto& b) { return a.length > b.length; });

  measure_leans(slices);
  estimate_tilt();
  rotate_to_level(slices);

  for (const EdgeStack& stack : stacker_.stack_edges(slices.poles)) add_edge(stack, LandmarkKind::pole);
  for (const EdgeStack& stack : stacker_.stack_edges(slices.corners)) add_edge(stack, LandmarkKind::corner);
  const auto min_seed = static_cast<float>(kMinSeedShare * options_.min_wall_length);
  for (const WallStack& stack : stacker_.stack_walls(slices.walls, min_seed, kLevelledLean)) add_wall(stack);
  return sightings_;
}

/// A stack that reaches the top beam may go on above it, so less is asked of it.
bool LandmarkExtractor::is_tall(const detail::extraction::VerticalExtent& extent) const {
  constexpr float kMinExtent = 0.6F;  // m from the lowest slice to the highest
  const bool cut_off = extent.last_row == top_row_;
  return extent.rows() >= kMinRows &&
         extent.high_z - extent.low_z >= (cut_off ? kMinExtent / 2 : kMinExtent) &&
         (extent.top >= options_.min_height || cut_off);
}

/// A pole or corner has a slice in most of its rows, and they lie on a line.
bool LandmarkExtractor::is_edge(const EdgeStack& stack) const {
  constexpr double kScatterInNoises = 2.5, kScatterInSteps = 0.4;  // the most about that line
  if (stack.count < kMinRows || 2 * stack.count <= stack.extent.rows() || !is_tall(stack.extent))
    return false;
  const double shot_step = stack.sum_shot_step.norm() / stack.size();
  return stack.variance() <
         std::pow(kScatterInNoises * options_.range_noise, 2) + std::pow(kScatterInSteps * shot_step, 2);
}

bool LandmarkExtractor::is_wall(const WallStack& stack) const {
  constexpr float kMinCoverage = 2.0F;  // slices above each point of the wall, on average
  const float length = stack.to - stack.from;
  return stack.count >= kMinRows && length >= options_.min_wall_length &&
         stack.summed_length >= kMinCoverage * length && is_tall(stack.extent);
}

void LandmarkExtractor::measure_leans(const Slices& slices) {
  constexpr float kMinWallLength = 2.0F;                           // m
  constexpr float kMaxTilt = 0.12F;                                // 7 degrees
  constexpr double kWallLeanSigma = 0.01, kPoleLeanSigma = 0.025;  // of their true lean
  constexpr double kSliceSigma = 1.5;                              // range noises
  const double slice_variance = std::pow(kSliceSigma * options_.range_noise, 2);
  leans_.clear();
  for (const WallStack& wall : stacker_.stack_walls(slices.walls, kMinWallLength, kMaxTilt)) {
    if (!is_wall(wall)) continue;
    const detail::extraction::WallPlane plane(wall, 0.0);
    leans_.push_back({wall.normal().cast<double>(), plane.lean(),
                      std::pow(kWallLeanSigma, 2) + slice_variance / plane.lean_information});
  }
  for (const EdgeStack& pole : stacker_.stack_edges(slices.poles)) {
    if (!is_edge(pole)) continue;
    const double variance = std::pow(kPoleLeanSigma, 2) + slice_variance / pole.spread_z();
    leans_.push_back({{1.0, 0.0}, pole.lean().x(), variance});
    leans_.push_back({{0.0, 1.0}, pole.lean().y(), variance});
  }
}

/// Walls and poles are built upright, so their common lean is the sensor's tilt. The ground cannot give it,
/// since the vehicle tilts with the ground. Reweighted least squares, with a Cauchy loss that narrows.
void LandmarkExtractor::estimate_tilt() {
  constexpr double kPriorSigma = 0.05;  // rad
  Vector2 lean = Vector2::Zero();
  for (const double loss_scale : {10.0, 4.0, 2.0, 2.0}) {  // standard deviations
    Matrix2 information = Matrix2::Identity() / std::pow(kPriorSigma, 2);
    Vector2 information_vector = Vector2::Zero();
    for (const LeanMeasurement& m : leans_) {
      const double weight = 1.0 / (m.variance + std::pow((m.value - m.axis.dot(lean)) / loss_scale, 2));
      information += weight * m.axis * m.axis.transpose();
      information_vector += weight * m.value * m.axis;
    }
    lean = information.inverse() * information_vector;
  }
  const Vector3 up = Vector3(lean.x(), lean.y(), 1.0).normalized();
  sightings_.roll = std::atan2(up.y(), up.z());
  sightings_.pitch = -std::asin(up.x());
}

void LandmarkExtractor::rotate_to_level(Slices& slices) const {
  const Eigen::Matrix3f R_level_sensor =
      make_pose(Vector3::Zero(), sightings_.roll, sightings_.pitch, 0.0).linear().cast<float>();
  const auto rotate = [&](detail::extraction::Point2f& xy, float& z) {
    const Eigen::Vector3f rotated = R_level_sensor * Eigen::Vector3f(xy.x(), xy.y(), z);
    xy = rotated.head<2>();
    z = rotated.z();
  };
  for (auto& slice : slices.poles) rotate(slice.position, slice.z);
  for (auto& slice : slices.corners) rotate(slice.position, slice.z);
  for (auto& slice : slices.walls) {
    rotate(slice.start, slice.z_start);
    rotate(slice.end, slice.z_end);
  }
}

void LandmarkExtractor::add_edge(const EdgeStack& stack, LandmarkKind kind) {
  constexpr float kMaxLean = 0.15F;  // plus two standard deviations of its estimate
  constexpr double kPoleLeanSigma = 0.04, kCornerLeanSigma = 0.01;  // priors
  // A trunk that leans is placed where it passes this height, whichever part of it is in view.
  constexpr float kReferenceHeight = 1.5F;  // m above the ground
  // The most that a pole's width may vary, as shares of that width and of the distance between shots.
  constexpr double kWidthScatter = 0.3, kWidthScatterInSteps = 0.7;
  // The errors that more slices do not average out.
  constexpr double kCornerSigma = 0.025, kPoleSigma = 0.012;  // m
  constexpr double kSigmaPerRadius = 0.12;                    // as trunks are not round
  constexpr double kStepsPerSigma = 4.0;                      // an edge lies anywhere between two shots

  if (!is_edge(stack)) return;
  const bool is_pole = kind == LandmarkKind::pole;
  const double slice_variance = std::max<double>(stack.variance(), std::pow(options_.range_noise, 2));
  if (stack.lean().norm() > kMaxLean + 2.0 * std::sqrt(slice_variance / stack.spread_z())) return;
  const double lean_variance = std::pow(is_pole ? kPoleLeanSigma : kCornerLeanSigma, 2);
  const double lean_gain = stack.spread_z() / (stack.spread_z() + slice_variance / lean_variance);
  const float z =
      std::clamp(stack.extent.ground_z + kReferenceHeight, stack.extent.low_z, stack.extent.high_z);

  Landmark edge;
  edge.kind = kind;
  edge.elevation = stack.extent.ground_z;
  edge.position = (stack.origin + stack.sum / stack.size()).cast<double>() +
                  stack.lean().cast<double>() * (lean_gain * (z - stack.mean_z()));
  const double range = edge.position.norm();
  const Vector2 ray = edge.position / range;
  const Vector2 step = stack.sum_shot_step.cast<double>() / stack.size();
  if (is_pole) {
    const double width = stack.sum_width / stack.size();
    const double width_variance = stack.sum_width2 / stack.size() - width * width;
    if (width_variance > std::pow(kWidthScatter * width, 2) + std::pow(kWidthScatterInSteps * step.norm(), 2))
      return;
    edge.radius = width / 2.0;
    if (edge.radius > options_.max_pole_radius) return;
    // Only the near side is seen. On average it lies pi / 4 of the radius before the axis.
    edge.position += ray * (edge.radius * kPi / 4.0);
  }
  const double sigma = is_pole ? kPoleSigma + kSigmaPerRadius * edge.radius : kCornerSigma;
  const Vector2 across(-ray.y() * range, ray.x() * range);
  edge.covariance = Matrix2::Identity() * (sigma * sigma + slice_variance / stack.size()) +
                    step * step.transpose() / (kStepsPerSigma * kStepsPerSigma) +
                    across * across.transpose() * std::pow(options_.bearing_noise, 2);
  sightings_.landmarks.push_back(edge);
}

void LandmarkExtractor::add_wall(const WallStack& stack) {
  constexpr double kMaxLean = 0.08;  // beyond this it is a hedge, a roof or a car's side
  constexpr double kWeakPrior = 0.01, kStrongPrior = 1e3;  // m2: to test the lean, and to force it to 0
  constexpr double kWallSigma = 0.012;                     // m: the error that more slices do not average out
  constexpr double kReliefShare = 0.25;  // of the slices' variance, which another view will not repeat
  using detail::extraction::WallPlane;

  if (!is_wall(stack) || std::abs(WallPlane(stack, kWeakPrior).lean()) > kMaxLean) return;
  const WallPlane plane(stack, kStrongPrior);
  const auto point_at = [&](double along) -> Vector2 {
    const double offset = plane.terms.dot(Vector3(1.0, along, stack.mean_z()));
    return stack.origin.cast<double>() + stack.tangent.cast<double>() * along +
           stack.normal().cast<double>() * offset;
  };
  Landmark wall = make_wall(point_at(stack.from), point_at(stack.to));
  const double variance = std::pow(kWallSigma, 2) + kReliefShare * plane.variance +
                          std::pow(options_.range_noise, 2) / stack.count;
  // Points spread evenly over a length L have the variance L^2 / 12 along it.
  wall.covariance << variance + std::pow(options_.bearing_noise * wall.position.dot(wall.tangent()), 2), 0.0,
      0.0, std::pow(2.0 * options_.bearing_noise, 2) + 12.0 * variance / std::pow(wall.length, 2);
  wall.elevation = stack.extent.ground_z;
  sightings_.landmarks.push_back(wall);
}

}  // namespace waymark
#endif
