#pragma once

#include <memory>
#include <optional>
#include <utility>

#include <waymark/landmarks/landmark_map.hpp>

namespace waymark {

/// Any place on the WGS 84 ellipsoid. Its height is NaN if unknown.
using GeodeticPoint = GeodeticOrigin;

/// Whether nothing ties the frame to the Earth.
inline bool is_local(const MapFrame& frame) { return frame.crs.empty() && !frame.origin; }

/// The frame with its CRS in the usual spelling, such as "EPSG:32632" for "32632". Throws if it has both a
/// CRS and an origin, an origin that is not on Earth, or a CRS that is known not to be in true metres.
MapFrame checked_frame(MapFrame frame);

/// The frame of the UTM zone that a place lies in. Throws if the place is not on Earth.
MapFrame utm_frame_at(const GeodeticPoint& place);

/// Converts between a map's x, y and z and places on the Earth. An unknown height, NaN, stays unknown.
class MapProjection {
 public:
  /// Nothing for a local frame, or a system that is not supported: see docs/formats.md.
  static std::optional<MapProjection> of(const MapFrame& frame);

  /// Throws for a place that is not on Earth, or far outside the area that the frame is made for.
  Vector3 to_map(const GeodeticPoint& place) const;

  /// Throws for a point that is not finite, or far outside that area.
  GeodeticPoint to_geodetic(const Vector3& point) const;

 private:
  struct System;
  explicit MapProjection(std::shared_ptr<const System> system) : system_(std::move(system)) {}

  std::shared_ptr<const System> system_;
};

/// The map in another frame; nothing unless both frames are georeferenced, and the same or supported.
std::optional<LandmarkMap> reprojected(const LandmarkMap& map, const MapFrame& frame);

}  // namespace waymark
