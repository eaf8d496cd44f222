#include "landmark_io/projection.hpp"

#include <charconv>

#include <GeographicLib/LocalCartesian.hpp>
#include <GeographicLib/UTMUPS.hpp>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>

#include "io/text.hpp"

namespace waymark::detail {
namespace {

using GeographicLib::UTMUPS;

constexpr int kWebMercator = 3857;

/// The block of EPSG codes that holds the common systems in degrees, and WGS 84 with heights.
bool is_in_degrees(int code) { return (code >= 4000 && code <= 4326) || code == 4979; }

std::string place_text(const Vector3& place) { return to_text(place.x()) + ", " + to_text(place.y()); }

std::string frame_text(const MapFrame& frame) {
  if (!frame.origin) return frame.crs;
  return "the frame at " + to_text(frame.origin->latitude) + ", " + to_text(frame.origin->longitude) + ", " +
         to_text(frame.origin->height);
}

GeographicLib::LocalCartesian tangent_plane(const GeodeticOrigin& origin) {
  return {origin.latitude, origin.longitude, origin.height};
}

}  // namespace

int epsg_code(std::string_view crs) {
  const std::size_t digits = crs.find_last_not_of("0123456789") + 1;
  const std::string authority = lower_case(crs.substr(0, digits));
  const bool is_epsg = digits == 0 || authority.find("epsg") != std::string::npos;
  // A compound such as "EPSG:25832+7837" ends in the code of its heights.
  if (!is_epsg || authority.find_first_of("+,") != std::string::npos) return 0;
  int code = 0;
  std::from_chars(crs.data() + digits, crs.data() + crs.size(), code);
  return code;
}

bool is_on_earth(const Vector3& geodetic) {
  return std::abs(geodetic.x()) <= 360.0 && std::abs(geodetic.y()) <= 90.0;
}

MapFrame checked_frame(MapFrame frame) {
  if (frame.origin && !frame.crs.empty()) throw Error("a map has a CRS or an origin, not both");
  if (frame.origin) {
    OptionCheck("GeodeticOrigin")
        .between("latitude", frame.origin->latitude, -90.0, 90.0)
        .between("longitude", frame.origin->longitude, -360.0, 360.0)
        .finite("height", frame.origin->height);
  }
  const int code = epsg_code(frame.crs);
  if (code != 0) frame.crs = "EPSG:" + std::to_string(code);
  if (is_in_degrees(code) || code == kWebMercator) {
    throw Error(frame.crs + " is not in true metres; a map needs a system such as UTM (EPSG:326xx or 327xx)");
  }
  return frame;
}

MapFrame agreed_frame(const MapFrame& stated, const MapFrame& wanted) {
  if (is_local(wanted)) return stated;
  if (!is_local(stated) && frame_text(stated) != frame_text(wanted)) {
    throw Error("the coordinates are in " + frame_text(stated) + ", not in " + frame_text(wanted));
  }
  return wanted;
}

std::optional<Projection> Projection::of(const MapFrame& frame) {
  Projection projection;
  if (frame.crs.empty() && frame.origin) {
    projection.origin_ = checked_frame(frame).origin;
    return projection;
  }
  UTMUPS::DecodeEPSG(epsg_code(frame.crs), projection.zone_, projection.north_);
  if (projection.zone_ == UTMUPS::INVALID) return std::nullopt;
  return projection;
}

MapFrame Projection::utm_frame_at(const Vector3& geodetic) {
  const int zone = UTMUPS::StandardZone(geodetic.y(), geodetic.x());
  return {"EPSG:" + std::to_string(UTMUPS::EncodeEPSG(zone, geodetic.y() >= 0.0)), std::nullopt};
}

Vector3 Projection::to_map(const Vector3& geodetic) const {
  Vector3 point = geodetic;
  if (origin_) {
    const auto plane = tangent_plane(*origin_);
    const bool has_height = !std::isnan(geodetic.z());
    const double height = has_height ? geodetic.z() : origin_->height;
    plane.Forward(geodetic.y(), geodetic.x(), height, point.x(), point.y(), point.z());
    if (has_height) return point;
    // A place without a height is taken to lie in the plane z = 0, as to_geodetic does.
    plane.Forward(geodetic.y(), geodetic.x(), height - point.z(), point.x(), point.y(), point.z());
    return {point.x(), point.y(), NAN};
  }
  try {
    int zone = 0;
    bool north = true;
    UTMUPS::Forward(geodetic.y(), geodetic.x(), zone, north, point.x(), point.y(), zone_);
    UTMUPS::Transfer(zone, north, point.x(), point.y(), zone_, north_, point.x(), point.y(), zone);
  } catch (const GeographicLib::GeographicErr&) {
    throw Error("longitude and latitude " + place_text(geodetic) + " lie far outside UTM zone " +
                std::to_string(zone_));
  }
  return point;
}

Vector3 Projection::to_geodetic(const Vector3& point) const {
  Vector3 geodetic = point;
  if (origin_) {
    const bool has_height = !std::isnan(point.z());
    tangent_plane(*origin_).Reverse(point.x(), point.y(), has_height ? point.z() : 0.0, geodetic.y(),
                                    geodetic.x(), geodetic.z());
    return {geodetic.x(), geodetic.y(), has_height ? geodetic.z() : point.z()};
  }
  try {
    UTMUPS::Reverse(zone_, north_, point.x(), point.y(), geodetic.y(), geodetic.x());
  } catch (const GeographicLib::GeographicErr&) {
    throw Error("the position " + place_text(point) + " lies outside the map's UTM zone " +
                std::to_string(zone_));
  }
  return geodetic;
}

std::optional<LandmarkMap> reprojected(const LandmarkMap& map, const MapFrame& frame) {
  if (!is_local(frame) && frame_text(frame) == frame_text(map.frame())) return map;
  const auto from = Projection::of(map.frame());
  const auto to = Projection::of(frame);
  if (!from || !to) return std::nullopt;
  std::vector<Landmark> landmarks;
  landmarks.reserve(map.size());
  for (const Landmark& landmark : map.landmarks()) {
    const Vector3 foot(landmark.position.x(), landmark.position.y(), landmark.elevation);
    const Vector3 moved = to->to_map(from->to_geodetic(foot));
    const Vector3 x_axis = to->to_map(from->to_geodetic(foot + Vector3::UnitX())) - moved;
    landmarks.push_back(transformed({0.0, 0.0, std::atan2(x_axis.y(), x_axis.x())}, landmark));
    landmarks.back().position = moved.head<2>();
    landmarks.back().elevation = moved.z();
  }
  return LandmarkMap(std::move(landmarks), frame);
}

}  // namespace waymark::detail
