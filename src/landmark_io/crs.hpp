#pragma once

#include <string_view>

#include <waymark/landmark_io/projection.hpp>

// What the readers of files share about coordinate systems. Files give a place as longitude, latitude,
// height.
namespace waymark::detail {

/// The number in "EPSG:32632", "32632", "urn:ogc:def:crs:EPSG::32632" and the like; else 0.
int epsg_code(std::string_view crs);

/// The frame for coordinates in metres that a file says are in `stated` and the user in `wanted`.
/// Either may be local; throws if they contradict each other.
MapFrame agreed_frame(const MapFrame& stated, const MapFrame& wanted);

/// Whether the first two numbers can be a longitude and a latitude.
inline bool is_on_earth(const Vector3& place) {
  return std::abs(place.x()) <= 360.0 && std::abs(place.y()) <= 90.0;
}

inline GeodeticPoint from_lon_lat(const Vector3& place) { return {place.y(), place.x(), place.z()}; }
inline Vector3 to_lon_lat(const GeodeticPoint& place) {
  return {place.longitude, place.latitude, place.height};
}

}  // namespace waymark::detail
