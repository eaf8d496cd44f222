#include <algorithm>
#include <limits>
#include <optional>

#include <Eigen/Geometry>

#include <waymark/core/detail/cell_index.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/random.hpp>
#include <waymark/ground/detail/cell_table.hpp>
#include <waymark/ground/detail/surface.hpp>
#include <waymark/ground/plane_ground.hpp>

namespace waymark {
namespace {

using detail::ground::LocalPoint;
using detail::ground::Surface;

constexpr std::size_t kPlaneSamples = 2048;  // enough to know a plane's share of the points to 1 %

/// How much longer a distance from the plane is along z than along its normal.
float secant_of_tilt(const Surface& plane) {
  return std::sqrt(1.0F + plane.slope_x * plane.slope_x + plane.slope_y * plane.slope_y);
}

std::optional<Surface> plane_through(const LocalPoint& a, const LocalPoint& b, const LocalPoint& c) {
  const Vector3 corner(a.x, a.y, a.z);
  const Vector3 normal = (Vector3(b.x, b.y, b.z) - corner).cross(Vector3(c.x, c.y, c.z) - corner);
  if (std::abs(normal.z()) < 1e-6) return std::nullopt;
  return Surface{static_cast<float>(normal.dot(corner) / normal.z()),
                 static_cast<float>(-normal.x() / normal.z()), static_cast<float>(-normal.y() / normal.z())};
}

int count_between(const std::vector<LocalPoint>& points, const Surface& plane, float low, float high) {
  int count = 0;
  for (const LocalPoint& point : points) {
    const float height = plane.height_of(point);
    count += static_cast<int>(height >= low) & static_cast<int>(height <= high);
  }
  return count;
}

}  // namespace

struct PlaneGround::State {
  explicit State(const PlaneGroundOptions& given)
      : options(given), max_distance(static_cast<float>(given.max_distance)) {
    detail::OptionCheck("PlaneGroundOptions")
        .positive("max_distance", options.max_distance)
        .between("max_tilt", options.max_tilt, to_radians(0.1), to_radians(80.0))
        .at_least("iterations", options.iterations, 1);
    samples.reserve(kPlaneSamples);
    candidates.reserve(kPlaneSamples);
    floors.reserve(kPlaneSamples + 1);
  }

  // One point from each stretch of the cloud, at a random place: an even stride could lock on to one ring.
  void draw_samples(const CloudView& cloud, detail::Random& random) {
    samples.clear();
    const std::size_t stride = cloud.size() / kPlaneSamples + 1;
    for (std::size_t first = 0; first < cloud.size(); first += stride) {
      const std::size_t count = std::min(stride, cloud.size() - first);
      const std::size_t start = random.below(count);
      for (std::size_t k = 0; k < count; ++k) {
        const CloudPoint p = cloud[first + (start + k) % count];
        const LocalPoint local{static_cast<float>(p.x - origin[0]), static_cast<float>(p.y - origin[1]),
                               static_cast<float>(p.z - origin[2])};
        if (!detail::ground::within_reach(local.x, local.y, local.z)) continue;
        samples.push_back(local);
        break;
      }
    }
  }

  // Keeps the samples that have nothing far under them, which leaves out ceilings, crowns and most of a wall.
  void choose_candidates() {
    constexpr double kCell = 2.0;  // m
    const auto rise = static_cast<float>(options.max_distance + kCell * std::tan(options.max_tilt));
    const auto cell_of = [&](const LocalPoint& p) {
      return cells.insert(detail::cell_key(detail::cell_of(p.x, kCell), detail::cell_of(p.y, kCell)));
    };
    cells.clear();
    floors.assign(samples.size() + 1, std::numeric_limits<float>::max());
    for (const LocalPoint& point : samples) {
      float& floor = floors[cell_of(point)];
      floor = std::min(floor, point.z);
    }
    candidates.clear();
    for (const LocalPoint& point : samples)
      if (point.z <= floors[cell_of(point)] + rise) candidates.push_back(point);
  }

  bool is_level(const Surface& plane) const {
    return secant_of_tilt(plane) * std::cos(options.max_tilt) <= 1.0;
  }

  int score(const Surface& plane) const {
    constexpr float kRoofHeight = 1.0F;  // m: a plane with points this far under it may be a roof
    constexpr int kRoofPenalty = 4;      // so a roof loses to ground that has a fifth of its points
    const float band = max_distance * secant_of_tilt(plane);
    const int under =
        count_between(candidates, plane, std::numeric_limits<float>::lowest(), -band - kRoofHeight);
    return count_between(candidates, plane, -band, band) - kRoofPenalty * under;
  }

  // Least squares in a band that narrows, so that kerbs and the feet of walls do not lift the plane.
  Surface refine(Surface plane) const {
    constexpr double kStiffness = 1e-3;  // only keeps points on a line from making the fit singular
    for (const float share : {1.0F, 1.0F, 0.5F, 0.5F}) {
      const float band = share * max_distance * secant_of_tilt(plane);
      detail::ground::Moments moments;
      for (const LocalPoint& point : candidates)
        if (std::abs(plane.height_of(point)) <= band) moments.add(point, 1.0);
      if (moments.w > 0.0) plane = moments.fit(plane, kStiffness);
    }
    return plane;
  }

  // A slice through walls or through a steep slope holds no more points than the slice above or below it.
  bool is_surface(const Surface& plane) const {
    constexpr double kContrast = 1.4;
    constexpr double kSigmas = 2.0;  // of the noise in counting
    const float band = max_distance * secant_of_tilt(plane);
    const int on = count_between(samples, plane, -band, band);
    const int beside = std::max(count_between(samples, plane, band, 3.0F * band),
                                count_between(samples, plane, -3.0F * band, -band));
    return on >= static_cast<int>(detail::ground::kMinPoints) &&
           on > kContrast * beside + kSigmas * std::sqrt(on);
  }

  std::optional<Surface> search(detail::Random& random) const {
    if (candidates.empty()) return std::nullopt;
    const auto any = [&] { return candidates[random.below(candidates.size())]; };
    std::optional<Surface> best;
    int best_score = std::numeric_limits<int>::min();
    for (int i = 0; i < options.iterations; ++i) {
      const std::array<LocalPoint, 3> corners = {any(), any(), any()};
      const std::optional<Surface> plane = plane_through(corners[0], corners[1], corners[2]);
      if (!plane || !is_level(*plane)) continue;
      const int points = score(*plane);
      if (points <= best_score || !is_surface(*plane)) continue;
      best = plane;
      best_score = points;
    }
    if (!best) return std::nullopt;
    const Surface plane = refine(*best);
    return is_level(plane) ? std::optional(plane) : std::nullopt;
  }

  void classify(const CloudView& cloud, const Surface plane) {
    const float cosine = 1.0F / secant_of_tilt(plane);
    const float band = max_distance;
    detail::ground::PointBlock block;
    for (std::size_t first = 0; first < cloud.size(); first += block.x.size()) {
      const std::size_t count = block.read(cloud, origin, first);
      float* heights = &result.heights[first];
      PointClass* classes = &result.classes[first];
      int unusable = 0;
      for (std::size_t i = 0; i < count; ++i) {
        heights[i] = cosine * (block.z[i] - plane.z_at(block.x[i], block.y[i]));
        unusable += static_cast<int>(!detail::ground::within_reach(block.x[i], block.y[i], block.z[i]));
      }
      for (std::size_t i = 0; i < count; ++i) {
        const PointClass off = heights[i] > 0.0F ? PointClass::obstacle : PointClass::clutter;
        classes[i] = std::abs(heights[i]) <= band ? PointClass::ground : off;
      }
      for (std::size_t i = 0; unusable > 0 && i < count; ++i) {
        if (!detail::ground::within_reach(block.x[i], block.y[i], block.z[i]))
          detail::ground::set_aside(cloud, first + i, result);
      }
    }
  }

  PlaneGroundOptions options;
  float max_distance;
  detail::ground::Origin origin{};
  std::vector<LocalPoint> samples;
  std::vector<LocalPoint> candidates;
  detail::ground::CellTable cells;
  std::vector<float> floors;  // the lowest z in each cell
  PlaneGroundResult result;
};

PlaneGround::PlaneGround(const PlaneGroundOptions& options) : state_(detail::Pimpl<State>::make(options)) {}

const PlaneGroundResult& PlaneGround::segment(CloudView cloud) {
  State& state = *state_;
  PlaneGroundResult& result = state.result;
  detail::ground::prepare(result, cloud.size());
  state.origin = detail::ground::origin_near(detail::ground::middle_of(cloud));
  detail::Random random(1);
  state.draw_samples(cloud, random);
  state.choose_candidates();
  const std::optional<Surface> plane = state.search(random);
  if (!plane) {
    detail::ground::refuse(cloud, result);
    result.normal = Vector3::UnitZ();
    result.offset = 0.0;
    return result;
  }
  state.classify(cloud, *plane);
  result.normal = Vector3(-plane->slope_x, -plane->slope_y, 1.0).normalized();
  result.offset =
      -result.normal.dot(Vector3(state.origin[0], state.origin[1], state.origin[2] + plane->level));
  return result;
}

}  // namespace waymark
