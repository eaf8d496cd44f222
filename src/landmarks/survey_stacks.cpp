#include <optional>

#include <waymark/landmarks/detail/survey_layers.hpp>

namespace waymark::detail {
namespace {

using MarkStack = std::vector<const UprightMark*>;

constexpr double kPlacedHeight = 1.5;  // m above the ground, as in a scan
constexpr std::size_t kMinLayers = 3;

/// Puts each mark on the nearest stack that ends at most `max_gap` below it.
std::vector<MarkStack> stack_marks(const std::vector<UprightMark>& marks, double reach, double max_gap) {
  struct Open {
    Vector2 top;
    double z;
    double width;
    std::size_t stack;
  };
  std::vector<MarkStack> stacks;
  std::vector<Open> open;
  double z = NAN;
  for (const UprightMark& mark : marks) {
    if (mark.z != z) {
      z = mark.z;
      open.erase(std::remove_if(open.begin(), open.end(), [&](const Open& o) { return z - o.z > max_gap; }),
                 open.end());
    }
    Open* best = nullptr;
    double best_cost = 1.0;
    for (Open& below : open) {
      const double limit = reach + 0.4 * std::max(below.width, mark.width);
      const double distance = (below.top - mark.position).squaredNorm();
      if (distance >= limit * limit || below.z == z) continue;
      // A tall stack is not robbed by a stray mark beside it.
      const double cost =
          (1.0 + distance / (limit * limit)) / static_cast<double>(1 + stacks[below.stack].size());
      if (cost < best_cost) best = &below, best_cost = cost;
    }
    if (best == nullptr) {
      open.push_back({mark.position, z, mark.width, stacks.size()});
      stacks.push_back({&mark});
    } else {
      *best = {(best->top + mark.position) / 2.0, z, (best->width + mark.width) / 2.0, best->stack};
      stacks[best->stack].push_back(&mark);
    }
  }
  return stacks;
}

/// The straight line through a stack.
struct StackAxis {
  explicit StackAxis(const MarkStack& stack) {
    const auto n = static_cast<double>(stack.size());
    for (const UprightMark* m : stack)
      centre += m->position / n, z += m->z / n, ground += (m->z - m->height) / n;
    double spread = 0.1;  // m2: a short stack tells little of its lean
    for (const UprightMark* m : stack)
      lean += (m->position - centre) * (m->z - z), spread += (m->z - z) * (m->z - z);
    lean /= spread;
    for (const UprightMark* m : stack) variance += (m->position - at(m->z)).squaredNorm() / n;
  }
  Vector2 at(double level) const { return centre + lean * (level - z); }

  Vector2 centre = Vector2::Zero(), lean = Vector2::Zero();
  double z = 0.0, ground = 0.0, variance = 0.0;
};

double median_width(MarkStack stack) {
  const auto middle = stack.begin() + static_cast<std::ptrdiff_t>((stack.size() - 1) / 2);
  std::nth_element(stack.begin(), middle, stack.end(), [](auto* a, auto* b) { return a->width < b->width; });
  return (*middle)->width;
}

/// Without the slices that a sign, a branch or a wire widens or pulls aside.
MarkStack bare_shaft(MarkStack stack) {
  const auto drop = [&](const auto& is_bad) {
    stack.erase(std::remove_if(stack.begin(), stack.end(), is_bad), stack.end());
  };
  const double width = median_width(stack);
  drop([&](const UprightMark* m) { return m->width > 1.5 * width + 0.15; });
  const StackAxis axis(stack);
  drop([&](const UprightMark* m) {
    return (m->position - axis.at(m->z)).squaredNorm() > 3.0 * axis.variance + 1e-3;
  });
  return stack;
}

/// In a sparse cloud, leaves and the scan lines on a facade line up too, but they have company.
bool is_solid_or_alone(const MarkStack& stack) {
  double solid = 0.0, alone = 0.0;
  for (const UprightMark* m : stack)
    solid += static_cast<double>(m->points.size() >= 3), alone += static_cast<double>(m->alone);
  const double layers = (stack.back()->z - stack.front()->z) / kLayerThickness + 1.0;
  return (solid >= 4.0 && solid >= 0.6 * layers) ||
         (alone >= 4.0 && alone >= 0.5 * static_cast<double>(stack.size()));
}

/// The centre, from the axis, and the radius of the circle through the stack's points. Priors hold the fit
/// where the points are too few or too noisy to show a curve.
Vector3 fit_circle(const MarkStack& stack, const StackAxis& axis) {
  constexpr double kPointSigma = 0.04;  // m; generous, since neighbouring points share their errors
  const double half_width = median_width(stack) / 2.0;
  if (half_width < kPointSigma) return {0.0, 0.0, half_width};
  const Vector3 prior(0.0, 0.0, half_width);
  const Vector3 firmness = Vector3(1.0, 1.0, 16.0) * std::pow(kPointSigma / half_width, 2);
  Vector3 circle = prior;
  for (int step = 0; step < 10; ++step) {
    Matrix3 information = firmness.asDiagonal();
    Vector3 gradient = firmness.cwiseProduct(circle - prior);
    for (const UprightMark* mark : stack) {
      for (const Vector2& point : mark->points) {
        const Vector2 spoke = point - axis.at(mark->z) - circle.head<2>();
        const double length = std::max(spoke.norm(), 1e-6), error = length - circle.z();
        const Vector3 jacobian(-spoke.x() / length, -spoke.y() / length, -1.0);
        const double weight = 1.0 / (1.0 + error * error / (kPointSigma * kPointSigma));
        information += weight * jacobian * jacobian.transpose();
        gradient += weight * error * jacobian;
      }
    }
    circle -= information.inverse() * gradient;
  }
  return circle.z() > 0.0 && circle.z() < 1.6 * half_width && circle.head<2>().norm() < circle.z() ? circle
                                                                                                   : prior;
}

std::optional<Landmark> pole_of(const MarkStack& whole, const SurveyExtractorOptions& options) {
  constexpr double kMaxPoleLean = 0.2;
  constexpr double kMinPoleExtent = 0.75;  // m, and more for one whose foot is hidden
  constexpr double kPlacingExtent = 2.5;   // m of the shaft, from below, that give the position
  if (whole.size() <= kMinLayers || whole.back()->height + kLayerThickness / 2.0 < options.min_height)
    return {};
  MarkStack stack = bare_shaft(whole);
  if (stack.size() <= kMinLayers) return {};
  if (stack.back()->z - stack.front()->z < std::max(kMinPoleExtent, 0.6 * stack.front()->height)) return {};
  const bool is_clear = is_solid_or_alone(stack);
  while (stack.size() > 2 * kMinLayers && stack.back()->z > stack.front()->z + kPlacingExtent)
    stack.pop_back();
  const StackAxis axis(stack);
  if (!(is_clear || is_solid_or_alone(stack)) || axis.lean.norm() > kMaxPoleLean ||
      std::sqrt(axis.variance) > 0.06 + 0.12 * median_width(stack))
    return {};
  const Vector3 circle = fit_circle(stack, axis);
  if (circle.z() > options.max_pole_radius) return {};
  Landmark pole;
  pole.position =
      axis.at(std::clamp(axis.ground + kPlacedHeight, stack.front()->z, stack.back()->z)) + circle.head<2>();
  pole.radius = circle.z();
  pole.elevation = axis.ground;
  pole.covariance = Matrix2::Identity() * (std::pow(0.025 + 0.08 * pole.radius, 2) +
                                           axis.variance / static_cast<double>(stack.size()));
  return pole;
}

std::optional<Landmark> corner_of(const MarkStack& stack, const SurveyExtractorOptions& options) {
  constexpr double kMaxCornerLean = 0.1;
  constexpr double kMaxScatter = 0.06;  // m
  if (stack.size() < kMinLayers || stack.back()->height < options.min_height) return {};
  const StackAxis axis(stack);
  if (axis.lean.norm() > kMaxCornerLean || axis.variance > kMaxScatter * kMaxScatter) return {};
  Landmark corner;
  corner.kind = LandmarkKind::corner;
  corner.position = axis.centre;
  corner.elevation = axis.ground;
  corner.covariance =
      Matrix2::Identity() * (std::pow(0.035, 2) + axis.variance / static_cast<double>(stack.size()));
  return corner;
}

/// Strips that lie in one upright plane.
struct StripStack {
  explicit StripStack(const WallStrip& strip)
      : sums(strip.sums), line(sums), start(strip.start), end(strip.end), strips{&strip} {}

  bool take(const WallStrip& strip) {
    constexpr double kMaxOffset = 0.08;  // m
    if (std::abs(line.across(strip.start)) > kMaxOffset || std::abs(line.across(strip.end)) > kMaxOffset)
      return false;
    const auto [from, to] = std::minmax({line.along(start), line.along(end)});
    const auto [a, b] = std::minmax({line.along(strip.start), line.along(strip.end)});
    if (a > to || b < from) return false;
    const Vector2 first = line.at(std::min(from, a)), last = line.at(std::max(to, b));
    sums.add(strip.sums);
    line = FittedLine(sums);
    start = line.at(line.along(first));
    end = line.at(line.along(last));
    strips.push_back(&strip);
    return true;
  }

  LineSums sums;
  FittedLine line;
  Vector2 start, end;
  std::vector<const WallStrip*> strips;
};

std::vector<StripStack> stack_strips(const std::vector<WallStrip>& strips) {
  std::vector<const WallStrip*> order;
  order.reserve(strips.size());
  for (const WallStrip& strip : strips) order.push_back(&strip);
  std::stable_sort(order.begin(), order.end(), [](auto* a, auto* b) { return a->length() > b->length(); });
  std::vector<StripStack> stacks;
  for (const WallStrip* strip : order) {
    if (std::none_of(stacks.begin(), stacks.end(), [&](StripStack& stack) { return stack.take(*strip); }))
      stacks.emplace_back(*strip);
  }
  return stacks;
}

std::optional<Landmark> wall_of(const StripStack& stack, const SurveyExtractorOptions& options) {
  constexpr double kMaxWallLean = 0.08;  // Beyond this it is a hedge, a roof or a car's side.
  LineSums profile;                      // of height and offset
  double covered = 0.0, top = 0.0, ground = 0.0;
  for (const WallStrip* strip : stack.strips) {
    profile.add(Vector2(strip->z - stack.strips[0]->z, stack.line.across((strip->start + strip->end) / 2.0)));
    covered += strip->length();
    top = std::max(top, strip->height);
    ground += strip->z - strip->height;
  }
  Landmark wall = make_wall(stack.start, stack.end);
  const FittedLine side(profile);
  if (stack.strips.size() < kMinLayers || top < options.min_height || wall.length < options.min_wall_length ||
      covered < 2.0 * wall.length || std::abs(side.tangent.y()) > kMaxWallLean)
    return {};
  const double variance = std::pow(0.015, 2) + 0.5 * std::pow(stack.line.roughness, 2);
  wall.covariance << variance, 0.0, 0.0, std::pow(0.002, 2) + 6.0 * variance / std::pow(wall.length, 2);
  wall.elevation = ground / profile.count;
  wall.two_sided = true;
  return wall;
}

/// Where a wall was scanned at a glancing angle it falls apart into stripes, which lie flat in its plane.
bool is_stripe_of(const Landmark& wall, const MarkStack& stack) {
  constexpr double kBeyondEnd = 4.5;   // m
  constexpr double kMaxOffset = 0.05;  // m
  if ((stack[0]->position - wall.position).norm() > wall.length / 2.0 + kBeyondEnd) return false;
  const Vector2 normal = wall.normal();
  int balance = 0;
  for (const UprightMark* mark : stack) {
    for (const Vector2& point : mark->points)
      balance += std::abs(normal.dot(point - wall.position)) < kMaxOffset ? 1 : -3;
  }
  return balance > 0;
}

/// Of two that stand in one place, such as the parts of a pole below and above a sign, the first stays.
void add_unless_near(const std::optional<Landmark>& found, double distance,
                     std::vector<Landmark>& landmarks) {
  const auto is_near = [&](const Landmark& l) {
    return (l.position - found->position).norm() < distance + l.radius;
  };
  if (found && std::none_of(landmarks.begin(), landmarks.end(), is_near)) landmarks.push_back(*found);
}

}  // namespace

std::vector<Landmark> stack_layers(const LayerSlices& slices, const SurveyExtractorOptions& options) {
  constexpr double kPoleReach = 0.15, kPoleGap = 1.1;      // m: a sparse cloud skips layers
  constexpr double kCornerReach = 0.12, kCornerGap = 0.8;  // m
  std::vector<Landmark> walls, landmarks;
  for (const StripStack& stack : stack_strips(slices.walls)) {
    if (const auto wall = wall_of(stack, options)) walls.push_back(*wall);
  }
  for (const auto* marks : {&slices.poles, &slices.sparse_poles}) {
    for (const MarkStack& stack : stack_marks(*marks, kPoleReach, kPoleGap)) {
      const auto pole = pole_of(stack, options);
      if (pole &&
          std::none_of(walls.begin(), walls.end(), [&](const Landmark& w) { return is_stripe_of(w, stack); }))
        add_unless_near(pole, 2.0 * kPoleReach, landmarks);
    }
  }
  for (const MarkStack& stack : stack_marks(slices.corners, kCornerReach, kCornerGap))
    add_unless_near(corner_of(stack, options), kCornerReach, landmarks);
  landmarks.insert(landmarks.end(), walls.begin(), walls.end());
  return landmarks;
}

}  // namespace waymark::detail
