#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <vector>

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/cell_index.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/detail/random.hpp>
#include <waymark/ground/detail/surface.hpp>
#include <waymark/ground/ground_result.hpp>

namespace waymark {

struct PlaneGroundOptions {
  double max_distance = 0.2;           ///< m: points this near to the plane are ground
  double max_tilt = to_radians(20.0);  ///< rad between the plane's normal and z
  int iterations = 100;                ///< planes that are tried
};

/// A point p lies `normal.dot(p) + offset` above the plane. Points under the ground are clutter.
struct PlaneGroundResult : GroundResult {
  Vector3 normal = Vector3::UnitZ();  ///< of unit length, pointing up
  double offset = 0.0;                ///< m: the height of the frame's origin above the plane
};

/// Finds the ground as one plane, by RANSAC. It rejects walls, and roofs and ceilings that have
/// ground in sight below them. Where the terrain bends, use GridGround.
class PlaneGround {
 public:
  WAYMARK_API explicit PlaneGround(const PlaneGroundOptions& options = {});

  /// The result lasts until the next call.
  WAYMARK_API const PlaneGroundResult& segment(CloudView cloud);

 private:
  using LocalPoint = detail::ground::LocalPoint;
  using Surface = detail::ground::Surface;

  static constexpr std::size_t kMaxSamples = 2048;  // enough to know a plane's share of the points to 1 %

  WAYMARK_API void draw_samples(const CloudView& cloud, detail::Random& random);
  WAYMARK_API void choose_candidates();
  WAYMARK_API float band_along_z(const Surface& plane) const;
  WAYMARK_API bool is_level(const Surface& plane) const;
  WAYMARK_API int score(const Surface& plane) const;
  WAYMARK_API Surface refine(Surface plane) const;
  WAYMARK_API bool is_surface(const Surface& plane) const;
  WAYMARK_API std::optional<Surface> search(detail::Random& random) const;
  WAYMARK_API void classify(const CloudView& cloud, Surface plane);

  PlaneGroundOptions options_;
  detail::ground::Origin origin_{};
  std::vector<LocalPoint> samples_;
  std::vector<LocalPoint> candidates_;  ///< the samples that may be ground
  detail::CellIndex<std::uint64_t> cells_;
  std::vector<float> lowest_z_;  ///< in each cell
  PlaneGroundResult result_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(ground)
#include <Eigen/Geometry>

#include <waymark/filter/detail/middle.hpp>

namespace waymark::detail::ground {

/// How much longer a distance from the plane is along z than along its normal.
inline float secant_of_tilt(const Surface& plane) {
  return std::sqrt(1.0F + plane.slope_x * plane.slope_x + plane.slope_y * plane.slope_y);
}

inline std::optional<Surface> plane_through(const LocalPoint& a, const LocalPoint& b, const LocalPoint& c) {
  constexpr double kMinArea = 1e-6;  // m^2, twice that of the triangle seen from above
  const Vector3 corner(a.x, a.y, a.z);
  const Vector3 normal = (Vector3(b.x, b.y, b.z) - corner).cross(Vector3(c.x, c.y, c.z) - corner);
  if (std::abs(normal.z()) < kMinArea) return std::nullopt;
  return Surface{static_cast<float>(normal.dot(corner) / normal.z()),
                 static_cast<float>(-normal.x() / normal.z()), static_cast<float>(-normal.y() / normal.z())};
}

inline int count_between(const std::vector<LocalPoint>& points, const Surface& plane, float low, float high) {
  int count = 0;
  for (const LocalPoint& point : points) {
    const float height = plane.height_of(point);
    count += static_cast<int>(height >= low) & static_cast<int>(height <= high);
  }
  return count;
}

}  // namespace waymark::detail::ground

namespace waymark {

PlaneGround::PlaneGround(const PlaneGroundOptions& options) : options_(options) {
  detail::OptionCheck("PlaneGroundOptions")
      .positive("max_distance", options.max_distance)
      .between("max_tilt", options.max_tilt, to_radians(0.1), to_radians(80.0))
      .at_least("iterations", options.iterations, 1);
  samples_.reserve(kMaxSamples);
  candidates_.reserve(kMaxSamples);
  cells_.reserve(kMaxSamples);
  lowest_z_.reserve(kMaxSamples);
}

const PlaneGroundResult& PlaneGround::segment(CloudView cloud) {
  detail::ground::reset_result(result_, cloud.size());
  const Vector3 middle = detail::middle_of(cloud);
  origin_ = detail::ground::origin_near(middle.x(), middle.y(), middle.z());
  detail::Random random(1);
  draw_samples(cloud, random);
  choose_candidates();
  const std::optional<Surface> plane = search(random);
  if (!plane) {
    detail::ground::report_no_ground(cloud, result_);
    result_.normal = Vector3::UnitZ();
    result_.offset = 0.0;
    return result_;
  }
  classify(cloud, *plane);
  result_.normal = Vector3(-plane->slope_x, -plane->slope_y, 1.0).normalized();
  result_.offset = -result_.normal.dot(Vector3(origin_[0], origin_[1], origin_[2] + plane->level));
  return result_;
}

/// Stratified sampling: an even stride could lock on to one ring.
void PlaneGround::draw_samples(const CloudView& cloud, detail::Random& random) {
  samples_.clear();
  const std::size_t stride = cloud.size() / kMaxSamples + 1;
  for (std::size_t first = 0; first < cloud.size(); first += stride) {
    const std::size_t count = std::min(stride, cloud.size() - first);
    const std::size_t start = random.below(count);
    for (std::size_t k = 0; k < count; ++k) {
      const CloudPoint p = cloud[first + (start + k) % count];
      const LocalPoint local{static_cast<float>(p.x - origin_[0]), static_cast<float>(p.y - origin_[1]),
                             static_cast<float>(p.z - origin_[2])};
      if (!detail::ground::within_reach(local.x, local.y, local.z)) continue;
      samples_.push_back(local);
      break;
    }
  }
}

/// Keeps the samples that have nothing far under them, which leaves out ceilings, crowns and most of a wall.
void PlaneGround::choose_candidates() {
  constexpr double kCell = 2.0;  // m: wide enough to hold several samples
  const auto rise = static_cast<float>(options_.max_distance + kCell * std::tan(options_.max_tilt));
  std::array<std::uint32_t, kMaxSamples> cell_of_sample;
  cells_.clear();
  lowest_z_.assign(samples_.size(), std::numeric_limits<float>::max());
  for (std::size_t i = 0; i < samples_.size(); ++i) {
    const LocalPoint& p = samples_[i];
    const std::uint32_t cell =
        cells_.add(detail::cell_key(detail::cell_of(p.x, kCell), detail::cell_of(p.y, kCell)));
    lowest_z_[cell] = std::min(lowest_z_[cell], p.z);
    cell_of_sample[i] = cell;
  }
  candidates_.clear();
  for (std::size_t i = 0; i < samples_.size(); ++i)
    if (samples_[i].z <= lowest_z_[cell_of_sample[i]] + rise) candidates_.push_back(samples_[i]);
}

/// How far along z from the plane a point may be to count as an inlier.
float PlaneGround::band_along_z(const Surface& plane) const {
  return static_cast<float>(options_.max_distance) * detail::ground::secant_of_tilt(plane);
}

bool PlaneGround::is_level(const Surface& plane) const {
  return detail::ground::secant_of_tilt(plane) * std::cos(options_.max_tilt) <= 1.0;
}

/// The inliers, less a penalty for the points far under the plane.
int PlaneGround::score(const Surface& plane) const {
  constexpr float kRoofHeight = 1.0F;  // m: a plane with points this far under it may be a roof
  constexpr int kRoofPenalty = 4;      // so a roof loses to ground that has a fifth of its points
  const float band = band_along_z(plane);
  const int under = detail::ground::count_between(candidates_, plane, std::numeric_limits<float>::lowest(),
                                                  -band - kRoofHeight);
  return detail::ground::count_between(candidates_, plane, -band, band) - kRoofPenalty * under;
}

/// Least squares in a band that narrows, so that kerbs and the feet of walls do not lift the plane.
PlaneGround::Surface PlaneGround::refine(Surface plane) const {
  constexpr double kStiffness = 1e-3;  // only keeps points on a line from making the fit singular
  for (const float share : {1.0F, 1.0F, 0.5F, 0.5F}) {
    const float band = share * band_along_z(plane);
    detail::ground::Moments moments;
    for (const LocalPoint& point : candidates_)
      if (std::abs(plane.height_of(point)) <= band) moments.add(point, 1.0);
    if (moments.w > 0.0) plane = moments.fit(plane, kStiffness);
  }
  return plane;
}

/// A slice through walls or through a steep slope holds no more points than the slice above or below it.
bool PlaneGround::is_surface(const Surface& plane) const {
  constexpr double kContrast = 1.4;  // least ratio of the points in the slice to those in the next
  constexpr double kSigmas = 2.0;    // margin for the Poisson noise of the count
  const float band = band_along_z(plane);
  const int on = detail::ground::count_between(samples_, plane, -band, band);
  const int beside = std::max(detail::ground::count_between(samples_, plane, band, 3.0F * band),
                              detail::ground::count_between(samples_, plane, -3.0F * band, -band));
  return on >= static_cast<int>(detail::ground::kMinPoints) &&
         on > kContrast * beside + kSigmas * std::sqrt(on);
}

std::optional<PlaneGround::Surface> PlaneGround::search(detail::Random& random) const {
  if (candidates_.empty()) return std::nullopt;
  const auto any = [&] { return candidates_[random.below(candidates_.size())]; };
  std::optional<Surface> best;
  int best_score = std::numeric_limits<int>::min();
  for (int i = 0; i < options_.iterations; ++i) {
    const std::array<LocalPoint, 3> corners = {any(), any(), any()};
    const std::optional<Surface> plane = detail::ground::plane_through(corners[0], corners[1], corners[2]);
    if (!plane || !is_level(*plane)) continue;
    const int plane_score = score(*plane);
    if (plane_score <= best_score || !is_surface(*plane)) continue;
    best = plane;
    best_score = plane_score;
  }
  if (!best) return std::nullopt;
  const Surface plane = refine(*best);
  return is_level(plane) ? std::optional(plane) : std::nullopt;
}

void PlaneGround::classify(const CloudView& cloud, Surface plane) {
  const float cosine = 1.0F / detail::ground::secant_of_tilt(plane);
  const auto band = static_cast<float>(options_.max_distance);
  detail::ground::PointBlock block;
  for (std::size_t first = 0; first < cloud.size(); first += block.x.size()) {
    const std::size_t count = block.read(cloud, origin_, first);
    float* heights = &result_.heights[first];
    PointClass* classes = &result_.classes[first];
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
        result_.dropped_points +=
            detail::ground::mark_unknown(cloud, first + i, PointClass::clutter, result_);
    }
  }
}

}  // namespace waymark
#endif
