#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include <waymark/core/detail/finite.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/landmarks/detail/landmark_grid.hpp>
#include <waymark/landmarks/landmark.hpp>
#include <waymark/landmarks/surface_map.hpp>

namespace waymark {
namespace detail {
struct LandmarkMapAccess;
}

/// A latitude, longitude and height on the WGS 84 ellipsoid.
struct GeodeticOrigin {
  double latitude = 0.0;   ///< degrees
  double longitude = 0.0;  ///< degrees
  double height = 0.0;     ///< m
};

/// What a map's coordinates mean. With neither field set they are local.
struct MapFrame {
  std::string crs;                       ///< a projected system in metres, such as "EPSG:32632"
  std::optional<GeodeticOrigin> origin;  ///< or the point where x is east and y is north of
};

/// Landmarks with a grid over them, so that a look-up costs the same on a map of any size. Beside them it
/// may have a layer of surfaces, which `size` and `empty` do not count.
/// A map never changes. Copies share their data, and any number of threads may read it.
class LandmarkMap {
 public:
  /// m: the widest tolerance that `find` takes.
  static constexpr double kMaxTolerance = 0.75;
  /// m: the longest wall that a map takes.
  static constexpr double kMaxWallLength = 2000.0;

  WAYMARK_API LandmarkMap();

  /// Throws if a landmark is not finite, lies beyond 1e9 m, or has a covariance that is not positive
  /// definite.
  WAYMARK_API explicit LandmarkMap(std::vector<Landmark> landmarks, MapFrame frame = {},
                                   SurfaceMap surfaces = {});

  const std::vector<Landmark>& landmarks() const { return grid_->landmarks; }
  const MapFrame& frame() const { return frame_; }
  const SurfaceMap& surfaces() const { return surfaces_; }
  std::size_t size() const { return landmarks().size(); }
  bool empty() const { return landmarks().empty(); }
  const Landmark& operator[](std::size_t index) const { return landmarks()[index]; }

  /// The index of the nearest landmark of this kind within `tolerance` metres of `position`.
  WAYMARK_API std::optional<std::size_t> find(LandmarkKind kind, const Vector2& position,
                                              double tolerance) const;

  /// Replaces `indices` by those of the landmarks that reach to within `radius` of `centre`, in rising order.
  WAYMARK_API void find_within(const Vector2& centre, double radius, std::vector<std::size_t>& indices) const;

 private:
  friend struct detail::LandmarkMapAccess;

  std::shared_ptr<const detail::LandmarkGrid> grid_;
  MapFrame frame_;
  SurfaceMap surfaces_;
};

/// Lets the matcher read a map's grid.
struct detail::LandmarkMapAccess {
  static const LandmarkGrid& grid(const LandmarkMap& map) { return *map.grid_; }
};

}  // namespace waymark

#if WAYMARK_DEFINES(landmarks)
namespace waymark {
namespace detail {

/// Why a map cannot hold this landmark, or null if it can.
inline const char* landmark_fault(const Landmark& l) {
  if (l.kind > LandmarkKind::wall) return "is of no known kind";
  if (!all_finite(l.position) || !is_finite(l.direction, l.length, l.radius) ||
      !(is_finite(l.elevation) || is_nan(l.elevation))) {
    return "is not finite";
  }
  if (l.position.cwiseAbs().maxCoeff() > 1e9) return "lies more than 1e9 m from the origin";
  if (!all_finite(l.covariance) || l.covariance(0, 0) <= 0.0 || !is_less(0.0, l.covariance.determinant())) {
    return "has a covariance that is not positive definite";
  }
  if (l.radius < 0.0) return "has a negative radius";
  if (l.kind == LandmarkKind::wall && (l.length <= 0.0 || l.length > LandmarkMap::kMaxWallLength)) {
    return "must be longer than 0 and at most 2000 m";
  }
  return nullptr;
}

}  // namespace detail

LandmarkMap::LandmarkMap() : LandmarkMap(std::vector<Landmark>()) {}

LandmarkMap::LandmarkMap(std::vector<Landmark> landmarks, MapFrame frame, SurfaceMap surfaces)
    : frame_(std::move(frame)), surfaces_(std::move(surfaces)) {
  for (std::size_t i = 0; i < landmarks.size(); ++i) {
    if (const char* fault = detail::landmark_fault(landmarks[i])) {
      throw Error("landmark " + std::to_string(i) + " (a " + to_string(landmarks[i].kind) + ") " + fault);
    }
  }
  grid_ = std::make_shared<const detail::LandmarkGrid>(std::move(landmarks), kMaxTolerance);
}

std::optional<std::size_t> LandmarkMap::find(LandmarkKind kind, const Vector2& position,
                                             double tolerance) const {
  detail::OptionCheck("LandmarkMap::find").between("tolerance", tolerance, 0.0, kMaxTolerance);
  std::optional<std::size_t> nearest;
  double best = tolerance * tolerance;
  for (const std::uint32_t index : grid_->fine.at(position)) {
    const detail::LandmarkOutline& outline = grid_->outlines[index];
    if (outline.kind == kind && outline.squared_distance(position) <= best) {
      best = outline.squared_distance(position);
      nearest = index;
    }
  }
  return nearest;
}

void LandmarkMap::find_within(const Vector2& centre, double radius, std::vector<std::size_t>& indices) const {
  indices.clear();
  if (!detail::is_at_most(0.0, radius)) return;
  const auto take_if_near = [&](std::size_t index) {
    if (detail::is_at_most(grid_->outlines[index].squared_distance(centre), radius * radius))
      indices.push_back(index);
  };
  const detail::LandmarkCells& cells = grid_->coarse;
  if (std::pow(2.0 * radius / cells.cell_size(), 2) > static_cast<double>(cells.cell_count())) {
    for (std::size_t i = 0; i < size(); ++i) take_if_near(i);
    return;
  }
  detail::for_cells_in_box(centre, Vector2::Constant(radius), cells.cell_size(), [&](std::uint64_t key) {
    for (const std::uint32_t index : cells.at(key)) take_if_near(index);
  });
  std::sort(indices.begin(), indices.end());
  indices.erase(std::unique(indices.begin(), indices.end()), indices.end());
}

}  // namespace waymark
#endif
