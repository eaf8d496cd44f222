#pragma once

#include <optional>
#include <string>
#include <string_view>

#include <waymark/landmarks/landmark_map.hpp>

namespace waymark::detail {

inline bool is_local(const MapFrame& frame) { return frame.crs.empty() && !frame.origin; }

/// The number in "EPSG:32632", "32632", "urn:ogc:def:crs:EPSG::32632" and the like; else 0.
int epsg_code(std::string_view crs);

/// The frame with an EPSG code spelt as "EPSG:32632". Throws if it has both a CRS and an origin, an origin
/// that is not on Earth, or a CRS that is known not to be in true metres.
MapFrame checked_frame(MapFrame frame);

/// The frame for coordinates in metres that a file says are in `stated` and the user in `wanted`.
/// Either may be local; throws if they contradict each other.
MapFrame agreed_frame(const MapFrame& stated, const MapFrame& wanted);

/// Whether the first two numbers can be a longitude and a latitude.
bool is_on_earth(const Vector3& geodetic);

/// Converts between a map's x, y, z and longitude, latitude (degrees) and height. Heights may be NaN.
class Projection {
 public:
  /// Nothing unless the frame is a WGS 84 UTM zone or has an origin.
  static std::optional<Projection> of(const MapFrame& frame);

  /// The frame of the UTM zone that a place lies in.
  static MapFrame utm_frame_at(const Vector3& geodetic);

  /// Both throw for a place that lies far outside the zone.
  Vector3 to_map(const Vector3& geodetic) const;
  Vector3 to_geodetic(const Vector3& point) const;

 private:
  std::optional<GeodeticOrigin> origin_;
  int zone_ = 0;
  bool north_ = true;
};

/// The map in another frame; nothing unless both frames are georeferenced, and the same or convertible.
std::optional<LandmarkMap> reprojected(const LandmarkMap& map, const MapFrame& frame);

}  // namespace waymark::detail
