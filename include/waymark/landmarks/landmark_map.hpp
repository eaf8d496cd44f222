#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include <waymark/landmarks/landmark.hpp>

namespace waymark {
namespace detail {
class LandmarkGrid;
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

/// Landmarks with a grid over them, so that a look-up costs the same on a map of any size.
/// A map never changes. Copies share their data, and any number of threads may read it.
class LandmarkMap {
 public:
  /// m: the widest tolerance that `find` takes.
  static constexpr double kMaxTolerance = 0.75;
  /// m: the longest wall that a map takes.
  static constexpr double kMaxWallLength = 2000.0;

  LandmarkMap() : LandmarkMap(std::vector<Landmark>()) {}

  /// Throws if a landmark is not finite, lies beyond 1e9 m, or has a covariance that is not positive
  /// definite.
  explicit LandmarkMap(std::vector<Landmark> landmarks, MapFrame frame = {});

  const std::vector<Landmark>& landmarks() const;
  const MapFrame& frame() const { return frame_; }
  std::size_t size() const { return landmarks().size(); }
  bool empty() const { return landmarks().empty(); }
  const Landmark& operator[](std::size_t index) const { return landmarks()[index]; }

  /// The index of the nearest landmark of this kind within `tolerance` metres of `position`.
  std::optional<std::size_t> find(LandmarkKind kind, const Vector2& position, double tolerance) const;

  /// Replaces `indices` by those of the landmarks that reach to within `radius` of `centre`, in rising order.
  void find_within(const Vector2& centre, double radius, std::vector<std::size_t>& indices) const;

 private:
  friend class detail::LandmarkGrid;
  std::shared_ptr<const detail::LandmarkGrid> grid_;
  MapFrame frame_;
};

}  // namespace waymark
