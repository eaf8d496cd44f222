#include <algorithm>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/landmarks/detail/stacks.hpp>
#include <waymark/landmarks/extractor.hpp>

namespace waymark {
namespace {

using detail::EdgeStack;
using detail::Point2f;
using detail::WallStack;

constexpr int kMinRows = 3;
constexpr float kMinExtent = 0.6F;      // m from the lowest slice to the highest
constexpr double kBearingSigma = 7e-4;  // rad: what calibration and deskewing leave over

double squared(double value) { return value * value; }

/// The least-squares plane of a wall, with a weak pull towards upright.
struct WallFit {
  Vector3 terms;  ///< offset, turn and lean
  double variance;
  double lean_information;

  WallFit(const WallStack& wall, double upright_weight) {
    Matrix3 normal_matrix = wall.normal_matrix;
    normal_matrix(2, 2) += upright_weight * normal_matrix(0, 0) + 1e-6;
    const Matrix3 inverse = normal_matrix.inverse();
    terms = inverse * wall.right_side;
    variance = std::max(wall.sum_squares - terms.dot(wall.right_side), 0.0) / normal_matrix(0, 0);
    lean_information = wall.slices / (inverse(2, 2) * normal_matrix(0, 0));
  }
};

}  // namespace

struct LandmarkExtractor::State {
  explicit State(const LandmarkExtractorOptions& given) : options(given), slicer(given) {}

  bool stands_tall(const detail::Span& span) const {
    const bool cut_off = span.last_row == slices.rows - 1;
    return span.last_row - span.first_row + 1 >= kMinRows &&
           span.high_z - span.low_z >= (cut_off ? kMinExtent / 2 : kMinExtent) &&
           (span.top >= options.min_height || cut_off);
  }

  bool is_edge(const EdgeStack& stack) const {
    const int rows = stack.span.last_row - stack.span.first_row + 1;
    const double blur = stack.blur.norm() / stack.size();
    return stack.count >= kMinRows && 2 * stack.count > rows && stands_tall(stack.span) &&
           stack.variance() < squared(2.5 * options.range_noise) + squared(0.4 * blur);
  }

  bool is_wall(const WallStack& wall) const {
    const float length = wall.to - wall.from;
    return wall.slices >= kMinRows && length >= options.min_wall_length && wall.covered >= 2.0F * length &&
           stands_tall(wall.span);
  }

  Vector2 common_lean();
  void level(const Vector2& lean);
  void add_edge(const EdgeStack& stack, LandmarkKind kind);
  void add_wall(const WallStack& wall);

  struct Lean {
    Vector2 axis;
    double value;
    double variance;
  };

  LandmarkExtractorOptions options;
  RangeImageBuilder images;
  detail::Slicer slicer;
  detail::Stacker stacker;
  detail::Slices slices;
  std::vector<EdgeStack> edges;
  std::vector<WallStack> walls;
  std::vector<Lean> leans;
  Sightings sightings;
};

/// Walls and poles are built upright, so the lean that they share is the sensor's own tilt.
/// The ground would not tell: it tilts with the vehicle.
Vector2 LandmarkExtractor::State::common_lean() {
  const double slice_variance = squared(1.5 * options.range_noise);
  leans.clear();
  stacker.stack(slices.walls, 2.0F, 0.12F, walls);
  for (const WallStack& wall : walls) {
    if (!is_wall(wall)) continue;
    const WallFit fit(wall, 0.0);
    leans.push_back(
        {wall.normal().cast<double>(), fit.terms[2], squared(0.01) + slice_variance / fit.lean_information});
  }
  stacker.stack(slices.poles, edges);
  for (const EdgeStack& pole : edges) {
    if (!is_edge(pole)) continue;
    const double variance = squared(0.025) + slice_variance / pole.spread_z();
    leans.push_back({{1.0, 0.0}, pole.lean().x(), variance});
    leans.push_back({{0.0, 1.0}, pole.lean().y(), variance});
  }
  constexpr double kTiltSigma = 0.05;
  Vector2 lean = Vector2::Zero();
  for (const double gate : {10.0, 4.0, 2.0, 2.0}) {
    Matrix2 information = Matrix2::Identity() / squared(kTiltSigma);
    Vector2 pull = Vector2::Zero();
    for (const Lean& one : leans) {
      const double weight = 1.0 / (one.variance + squared((one.value - one.axis.dot(lean)) / gate));
      information += weight * one.axis * one.axis.transpose();
      pull += weight * one.value * one.axis;
    }
    lean = information.inverse() * pull;
  }
  return lean;
}

void LandmarkExtractor::State::level(const Vector2& lean) {
  const Vector3 up = Vector3(lean.x(), lean.y(), 1.0).normalized();
  sightings.roll = std::atan2(up.y(), up.z());
  sightings.pitch = -std::asin(up.x());
  const Eigen::Matrix3f R_level_sensor =
      make_pose(Vector3::Zero(), sightings.roll, sightings.pitch, 0.0).linear().cast<float>();
  const auto turn = [&](Point2f& xy, float& z) {
    const Eigen::Vector3f turned = R_level_sensor * Eigen::Vector3f(xy.x(), xy.y(), z);
    xy = turned.head<2>();
    z = turned.z();
  };
  for (auto& slice : slices.poles) turn(slice.position, slice.z);
  for (auto& slice : slices.corners) turn(slice.position, slice.z);
  for (auto& slice : slices.walls) {
    turn(slice.start, slice.z_start);
    turn(slice.end, slice.z_end);
  }
}

void LandmarkExtractor::State::add_edge(const EdgeStack& stack, LandmarkKind kind) {
  constexpr float kMaxLean = 0.15F;
  const double slice_variance = std::max<double>(stack.variance(), squared(options.range_noise));
  // A few slices tell little of the lean, so it is shrunk towards what is usual for the kind.
  const double usual_lean = kind == LandmarkKind::pole ? 0.04 : 0.01;
  const double trust = stack.spread_z() / (stack.spread_z() + slice_variance / squared(usual_lean));
  if (!is_edge(stack) || stack.lean().norm() > kMaxLean + 2.0 * std::sqrt(slice_variance / stack.spread_z()))
    return;

  // A trunk that leans is placed where it passes a fixed height, whichever part of it is in view.
  constexpr float kPlacedAt = 1.5F;
  const float z = std::clamp(stack.span.ground_z + kPlacedAt, stack.span.low_z, stack.span.high_z);
  Landmark edge;
  edge.kind = kind;
  edge.elevation = stack.span.ground_z;
  edge.position = (stack.origin + stack.sum / stack.size()).cast<double>() +
                  stack.lean().cast<double>() * (trust * (z - stack.mean_z()));
  const double range = edge.position.norm();
  const Vector2 ray = edge.position / range;
  const Vector2 blur = stack.blur.cast<double>() / stack.size();
  double floor = 0.025;
  if (kind == LandmarkKind::pole) {
    const double width = stack.sum_width / stack.size();
    const double width_variance = stack.sum_width2 / stack.size() - width * width;
    if (width_variance > squared(0.3 * width) + squared(0.7 * blur.norm())) return;
    // Only the near side is seen. On average it lies pi / 4 of the radius before the axis.
    edge.radius = width / 2.0;
    if (edge.radius > options.max_pole_radius) return;
    edge.position += ray * (edge.radius * kPi / 4.0);
    floor = 0.012 + 0.12 * edge.radius;
  }
  const Vector2 across(-ray.y() * range, ray.x() * range);
  edge.covariance = Matrix2::Identity() * (floor * floor + slice_variance / stack.size()) +
                    blur * blur.transpose() / 16.0 + across * across.transpose() * squared(kBearingSigma);
  sightings.landmarks.push_back(edge);
}

void LandmarkExtractor::State::add_wall(const WallStack& stack) {
  constexpr double kMaxLean = 0.08;  // Beyond this it is a hedge, a roof or a car's side.
  if (!is_wall(stack) || std::abs(WallFit(stack, 0.01).terms[2]) > kMaxLean) return;
  const WallFit fit(stack, 1e3);
  const auto point_at = [&](double along) -> Vector2 {
    const double offset = fit.terms.dot(Vector3(1.0, along, stack.mean_z()));
    return stack.origin.cast<double>() + stack.tangent.cast<double>() * along +
           stack.normal().cast<double>() * offset;
  };
  Landmark wall = make_wall(point_at(stack.from), point_at(stack.to));
  const double variance = squared(0.012) + 0.25 * fit.variance + squared(options.range_noise) / stack.slices;
  wall.covariance << variance + squared(kBearingSigma * wall.position.dot(wall.tangent())), 0.0, 0.0,
      squared(2.0 * kBearingSigma) + 12.0 * variance / squared(wall.length);
  wall.elevation = stack.span.ground_z;
  sightings.landmarks.push_back(wall);
}

LandmarkExtractor::LandmarkExtractor(const LandmarkExtractorOptions& options)
    : state_(detail::Pimpl<State>::make(options)) {
  detail::OptionCheck("LandmarkExtractorOptions")
      .between("max_range", options.max_range, 1.0, 500.0)
      .at_least("min_height", options.min_height, 0.0)
      .positive("max_pole_radius", options.max_pole_radius)
      .positive("min_wall_length", options.min_wall_length)
      .positive("range_noise", options.range_noise);
}

const Sightings& LandmarkExtractor::extract(CloudView scan) {
  State& s = *state_;
  const RangeImage& image = s.images.build(scan);
  s.sightings.landmarks.clear();
  s.sightings.dropped_points = image.dropped_points;
  s.slicer.slice(image, s.slices);
  std::sort(s.slices.walls.begin(), s.slices.walls.end(),
            [](const auto& a, const auto& b) { return a.length > b.length; });
  s.level(s.common_lean());

  s.stacker.stack(s.slices.poles, s.edges);
  for (const EdgeStack& stack : s.edges) s.add_edge(stack, LandmarkKind::pole);
  s.stacker.stack(s.slices.corners, s.edges);
  for (const EdgeStack& stack : s.edges) s.add_edge(stack, LandmarkKind::corner);
  s.stacker.stack(s.slices.walls, static_cast<float>(0.8 * s.options.min_wall_length), 0.01F, s.walls);
  for (const WallStack& stack : s.walls) s.add_wall(stack);
  return s.sightings;
}

}  // namespace waymark
