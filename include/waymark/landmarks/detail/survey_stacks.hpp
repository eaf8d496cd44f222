#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <optional>
#include <vector>

#include <waymark/core/detail/finite.hpp>
#include <waymark/landmarks/detail/survey_layers.hpp>
#include <waymark/landmarks/landmark.hpp>

// Stacks the slices of a survey's layers, and fits a landmark to each stack that is one.
namespace waymark::detail::survey {

using EdgeStack = std::vector<const EdgeSlice*>;

inline constexpr std::size_t kMinLayers = 3;

/// Puts each slice on the nearest stack that ends at most `max_gap` below it.
inline std::vector<EdgeStack> stack_edges(const std::vector<EdgeSlice>& slices, double gate, double max_gap) {
  constexpr double kGatePerWidth = 0.4;  // a thick trunk's slices scatter more
  struct Open {
    Vector2 top;
    double z;
    double width;
    std::size_t stack;
  };
  std::vector<EdgeStack> stacks;
  std::vector<Open> open;
  double z = 0.0;
  for (const EdgeSlice& slice : slices) {
    if (slice.z != z) {
      z = slice.z;
      open.erase(std::remove_if(open.begin(), open.end(), [&](const Open& o) { return z - o.z > max_gap; }),
                 open.end());
    }
    Open* best = nullptr;
    double best_cost = 1.0;
    for (Open& below : open) {
      const double limit = gate + kGatePerWidth * std::max(below.width, slice.width);
      const double distance = (below.top - slice.position).squaredNorm();
      if (distance >= limit * limit || below.z == z) continue;
      // Taller stacks are preferred, so that a stray slice beside one does not capture the rest of it.
      const double cost =
          (1.0 + distance / (limit * limit)) / static_cast<double>(1 + stacks[below.stack].size());
      if (cost < best_cost) best = &below, best_cost = cost;
    }
    if (best == nullptr) {
      open.push_back({slice.position, z, slice.width, stacks.size()});
      stacks.push_back({&slice});
    } else {
      *best = {(best->top + slice.position) / 2.0, z, (best->width + slice.width) / 2.0, best->stack};
      stacks[best->stack].push_back(&slice);
    }
  }
  return stacks;
}

/// The least-squares line through a stack. Its lean is in m sideways for each m up.
struct StackAxis {
  explicit StackAxis(const EdgeStack& stack) {
    const auto n = static_cast<double>(stack.size());
    for (const EdgeSlice* m : stack)
      centre += m->position / n, z += m->z / n, ground += (m->z - m->height) / n;
    double spread = 0.1;  // m2: a prior that keeps a short stack upright
    for (const EdgeSlice* m : stack)
      lean += (m->position - centre) * (m->z - z), spread += (m->z - z) * (m->z - z);
    lean /= spread;
    for (const EdgeSlice* m : stack) variance += (m->position - at(m->z)).squaredNorm() / n;
  }
  Vector2 at(double level) const { return centre + lean * (level - z); }

  Vector2 centre = Vector2::Zero(), lean = Vector2::Zero();
  double z = 0.0, ground = 0.0, variance = 0.0;
};

inline double median_width(EdgeStack stack) {
  const auto middle = stack.begin() + static_cast<std::ptrdiff_t>((stack.size() - 1) / 2);
  std::nth_element(stack.begin(), middle, stack.end(), [](auto* a, auto* b) { return a->width < b->width; });
  return (*middle)->width;
}

/// The stack without the slices that a sign, a branch or a wire widens or pulls aside.
inline EdgeStack without_outliers(EdgeStack stack) {
  constexpr double kMaxWidthRatio = 1.5, kWidthMargin = 0.15;  // times the median, plus m
  constexpr double kMaxErrorRatio = 3.0, kErrorMargin = 1e-3;  // times the variance, plus m2
  const auto drop = [&](const auto& is_bad) {
    stack.erase(std::remove_if(stack.begin(), stack.end(), is_bad), stack.end());
  };
  const double width = median_width(stack);
  drop([&](const EdgeSlice* m) { return m->width > kMaxWidthRatio * width + kWidthMargin; });
  const StackAxis axis(stack);
  drop([&](const EdgeSlice* m) {
    return (m->position - axis.at(m->z)).squaredNorm() > kMaxErrorRatio * axis.variance + kErrorMargin;
  });
  return stack;
}

/// In a sparse cloud, leaves and the scan lines on a facade line up too. A pole differs from them in having
/// several points in most layers, or few other points around it.
inline bool is_solid_or_isolated(const EdgeStack& stack) {
  constexpr std::size_t kSolidPoints = 3;  // in a slice
  constexpr double kMinSlices = 4.0;
  constexpr double kMinSolidShare = 0.6;     // of the layers that the stack spans
  constexpr double kMinIsolatedShare = 0.5;  // of its slices
  double solid = 0.0, isolated = 0.0;
  for (const EdgeSlice* m : stack)
    solid += static_cast<double>(m->points.size() >= kSolidPoints),
        isolated += static_cast<double>(m->isolated);
  const double layers = (stack.back()->z - stack.front()->z) / kLayerThickness + 1.0;
  return (solid >= kMinSlices && solid >= kMinSolidShare * layers) ||
         (isolated >= kMinSlices && isolated >= kMinIsolatedShare * static_cast<double>(stack.size()));
}

/// The centre, from the axis, and the radius of the circle through the stack's points: Gauss-Newton with a
/// Cauchy loss. Priors hold the fit where the points are too few or too noisy to show a curve.
inline Vector3 fit_circle(const EdgeStack& stack, const StackAxis& axis) {
  constexpr double kPointSigma = 0.04;         // m; generous, since neighbouring points share their errors
  constexpr double kRadiusPriorWeight = 16.0;  // the width gives the radius four times as well as the centre
  constexpr double kMaxRadiusRatio = 1.6;      // to half the width; beyond this the fit has diverged
  constexpr int kIterations = 10;
  const double half_width = median_width(stack) / 2.0;
  if (half_width < kPointSigma) return {0.0, 0.0, half_width};
  const Vector3 prior(0.0, 0.0, half_width);
  const Vector3 prior_information =
      Vector3(1.0, 1.0, kRadiusPriorWeight) * std::pow(kPointSigma / half_width, 2);
  Vector3 circle = prior;
  for (int step = 0; step < kIterations; ++step) {
    Matrix3 information = prior_information.asDiagonal();
    Vector3 gradient = prior_information.cwiseProduct(circle - prior);
    for (const EdgeSlice* slice : stack) {
      for (const Vector2& point : slice->points) {
        const Vector2 spoke = point - axis.at(slice->z) - circle.head<2>();
        const double length = std::max(spoke.norm(), 1e-6), error = length - circle.z();
        const Vector3 jacobian(-spoke.x() / length, -spoke.y() / length, -1.0);
        const double weight = 1.0 / (1.0 + error * error / (kPointSigma * kPointSigma));
        information += weight * jacobian * jacobian.transpose();
        gradient += weight * error * jacobian;
      }
    }
    circle -= information.inverse() * gradient;
  }
  const bool plausible = is_less(0.0, circle.z()) && circle.z() < kMaxRadiusRatio * half_width &&
                         circle.head<2>().norm() < circle.z();
  return plausible ? circle : prior;
}

inline std::optional<Landmark> pole_of(const EdgeStack& whole, double min_height, double max_radius) {
  constexpr double kMaxPoleLean = 0.2;
  constexpr double kMinExtent = 0.75;  // m from the lowest slice to the highest, ...
  constexpr double kMinExtentPerHeight =
      0.6;  // ... and this share of the lowest one's height, if the foot is hidden
  constexpr double kFittedExtent = 2.5;     // m of the shaft, from below, that give the position
  constexpr double kReferenceHeight = 1.5;  // m above the ground at which the axis is taken, as in a scan
  constexpr double kMaxScatter = 0.06,
                   kScatterPerWidth = 0.12;                 // m about the axis, plus a share of the width
  constexpr double kSigma = 0.025, kSigmaPerRadius = 0.08;  // the error that more slices do not average out
  if (whole.size() <= kMinLayers || whole.back()->height + kLayerThickness / 2.0 < min_height) return {};
  EdgeStack stack = without_outliers(whole);
  if (stack.size() <= kMinLayers) return {};
  if (stack.back()->z - stack.front()->z < std::max(kMinExtent, kMinExtentPerHeight * stack.front()->height))
    return {};
  const bool is_distinct = is_solid_or_isolated(stack);
  while (stack.size() > 2 * kMinLayers && stack.back()->z > stack.front()->z + kFittedExtent)
    stack.pop_back();
  const StackAxis axis(stack);
  if (!(is_distinct || is_solid_or_isolated(stack)) || axis.lean.norm() > kMaxPoleLean ||
      std::sqrt(axis.variance) > kMaxScatter + kScatterPerWidth * median_width(stack))
    return {};
  const Vector3 circle = fit_circle(stack, axis);
  if (circle.z() > max_radius) return {};
  Landmark pole;
  pole.position = axis.at(std::clamp(axis.ground + kReferenceHeight, stack.front()->z, stack.back()->z)) +
                  circle.head<2>();
  pole.radius = circle.z();
  pole.elevation = axis.ground;
  pole.covariance = Matrix2::Identity() * (std::pow(kSigma + kSigmaPerRadius * pole.radius, 2) +
                                           axis.variance / static_cast<double>(stack.size()));
  return pole;
}

inline std::optional<Landmark> corner_of(const EdgeStack& stack, double min_height) {
  constexpr double kMaxCornerLean = 0.1;
  constexpr double kMaxScatter = 0.06;  // m about the axis
  constexpr double kSigma = 0.035;      // m: the error that more slices do not average out
  if (stack.size() < kMinLayers || stack.back()->height < min_height) return {};
  const StackAxis axis(stack);
  if (axis.lean.norm() > kMaxCornerLean || axis.variance > kMaxScatter * kMaxScatter) return {};
  Landmark corner;
  corner.kind = LandmarkKind::corner;
  corner.position = axis.centre;
  corner.elevation = axis.ground;
  corner.covariance =
      Matrix2::Identity() * (std::pow(kSigma, 2) + axis.variance / static_cast<double>(stack.size()));
  return corner;
}

/// Slices of walls that lie in one upright plane.
struct WallStack {
  explicit WallStack(const WallSlice& slice)
      : sums(slice.sums), line(sums), start(slice.start), end(slice.end), slices{&slice} {}

  /// Adds the slice if it overlaps the wall and lies in its plane.
  bool try_add(const WallSlice& slice) {
    constexpr double kMaxOffset = 0.08;  // m
    if (std::abs(line.across(slice.start)) > kMaxOffset || std::abs(line.across(slice.end)) > kMaxOffset)
      return false;
    const auto [from, to] = std::minmax({line.along(start), line.along(end)});
    const auto [a, b] = std::minmax({line.along(slice.start), line.along(slice.end)});
    if (a > to || b < from) return false;
    const Vector2 first = line.at(std::min(from, a)), last = line.at(std::max(to, b));
    sums.add(slice.sums);
    line = FittedLine(sums);
    start = line.at(line.along(first));
    end = line.at(line.along(last));
    slices.push_back(&slice);
    return true;
  }

  LineSums sums;
  FittedLine line;
  Vector2 start, end;
  std::vector<const WallSlice*> slices;
};

inline std::vector<WallStack> stack_walls(const std::vector<WallSlice>& slices) {
  std::vector<const WallSlice*> order;
  order.reserve(slices.size());
  for (const WallSlice& slice : slices) order.push_back(&slice);
  std::stable_sort(order.begin(), order.end(), [](auto* a, auto* b) { return a->length() > b->length(); });
  std::vector<WallStack> stacks;
  for (const WallSlice* slice : order) {
    if (std::none_of(stacks.begin(), stacks.end(), [&](WallStack& stack) { return stack.try_add(*slice); }))
      stacks.emplace_back(*slice);
  }
  return stacks;
}

inline std::optional<Landmark> wall_of(const WallStack& stack, double min_height, double min_length) {
  constexpr double kMaxWallLean = 0.08;  // beyond this it is a hedge, a roof or a car's side
  constexpr double kMinCoverage = 2.0;   // slices above each point of the wall, on average
  constexpr double kOffsetSigma = 0.015, kDirectionSigma = 0.002;  // m and rad that do not average out
  constexpr double kReliefShare = 0.5;  // of the points' variance, which a scan will not repeat
  constexpr double kLeverage = 6.0;  // the direction's variance is this many offset variances over length^2
  LineSums profile;                  // of height and offset
  double summed_length = 0.0, top = 0.0, ground = 0.0;
  for (const WallSlice* slice : stack.slices) {
    profile.add(Vector2(slice->z - stack.slices[0]->z, stack.line.across((slice->start + slice->end) / 2.0)));
    summed_length += slice->length();
    top = std::max(top, slice->height);
    ground += slice->z - slice->height;
  }
  Landmark wall = make_wall(stack.start, stack.end);
  const FittedLine side(profile);
  if (stack.slices.size() < kMinLayers || top < min_height || wall.length < min_length ||
      summed_length < kMinCoverage * wall.length || std::abs(side.tangent.y()) > kMaxWallLean)
    return {};
  const double variance = std::pow(kOffsetSigma, 2) + kReliefShare * std::pow(stack.line.rms, 2);
  wall.covariance << variance, 0.0, 0.0,
      std::pow(kDirectionSigma, 2) + kLeverage * variance / std::pow(wall.length, 2);
  wall.elevation = ground / profile.count;
  wall.two_sided = true;
  return wall;
}

/// A wall that was scanned at a grazing angle falls apart into upright scan lines, which resemble poles. Over
/// three quarters of such a line's points lie in the wall's plane.
inline bool is_scan_line_on(const Landmark& wall, const EdgeStack& stack) {
  constexpr double kBeyondEnd = 4.5;   // m that the wall may go on as such lines
  constexpr double kMaxOffset = 0.05;  // m
  if ((stack[0]->position - wall.position).norm() > wall.length / 2.0 + kBeyondEnd) return false;
  const Vector2 normal = wall.normal();
  int balance = 0;
  for (const EdgeSlice* slice : stack) {
    for (const Vector2& point : slice->points)
      balance += std::abs(normal.dot(point - wall.position)) < kMaxOffset ? 1 : -3;
  }
  return balance > 0;
}

/// Of two that stand in one place, such as the parts of a pole below and above a sign, the first stays.
inline void add_unless_near(const std::optional<Landmark>& found, double distance,
                            std::vector<Landmark>& landmarks) {
  const auto is_near = [&](const Landmark& l) {
    return (l.position - found->position).norm() < distance + l.radius;
  };
  if (found && std::none_of(landmarks.begin(), landmarks.end(), is_near)) landmarks.push_back(*found);
}

}  // namespace waymark::detail::survey
