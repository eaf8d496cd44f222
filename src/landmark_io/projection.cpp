#include <charconv>

#include <GeographicLib/LocalCartesian.hpp>
#include <GeographicLib/UTMUPS.hpp>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/landmarks/detail/surface_merge.hpp>

#include "io/text.hpp"
#include "landmark_io/crs.hpp"

namespace waymark {
namespace {

using GeographicLib::UTMUPS;

constexpr int kWebMercator = 3857;

/// The block of EPSG codes that holds the common systems in degrees, and WGS 84 with heights.
bool is_in_degrees(int code) { return (code >= 4000 && code <= 4326) || code == 4979; }

std::string place_text(const Vector3& place) {
  return detail::to_text(place.x()) + ", " + detail::to_text(place.y());
}

std::string frame_text(const MapFrame& frame) {
  if (!frame.origin) return frame.crs;
  return "the frame at " + detail::to_text(frame.origin->latitude) + ", " +
         detail::to_text(frame.origin->longitude) + ", " + detail::to_text(frame.origin->height);
}

void check_on_earth(const GeodeticPoint& place) {
  const Vector3 lon_lat = detail::to_lon_lat(place);
  if (!detail::is_on_earth(lon_lat)) throw Error(place_text(lon_lat) + " is no longitude and latitude");
}

}  // namespace

int detail::epsg_code(std::string_view crs) {
  const std::size_t digits = crs.find_last_not_of("0123456789") + 1;
  const std::string authority = lower_case(crs.substr(0, digits));
  const bool is_epsg = digits == 0 || authority.find("epsg") != std::string::npos;
  // A compound such as "EPSG:25832+7837" ends in the code of its heights.
  if (!is_epsg || authority.find_first_of("+,") != std::string::npos) return 0;
  int code = 0;
  std::from_chars(crs.data() + digits, crs.data() + crs.size(), code);
  return code;
}

MapFrame detail::agreed_frame(const MapFrame& stated, const MapFrame& wanted) {
  if (is_local(wanted)) return stated;
  if (!is_local(stated) && frame_text(stated) != frame_text(wanted)) {
    throw Error("the coordinates are in " + frame_text(stated) + ", not in " + frame_text(wanted));
  }
  return wanted;
}

MapFrame checked_frame(MapFrame frame) {
  if (frame.origin && !frame.crs.empty()) throw Error("a map has a CRS or an origin, not both");
  if (frame.origin) {
    detail::OptionCheck("GeodeticOrigin")
        .between("latitude", frame.origin->latitude, -90.0, 90.0)
        .between("longitude", frame.origin->longitude, -360.0, 360.0)
        .finite("height", frame.origin->height);
  }
  const int code = detail::epsg_code(frame.crs);
  if (code != 0) frame.crs = "EPSG:" + std::to_string(code);
  if (is_in_degrees(code) || code == kWebMercator) {
    throw Error(frame.crs + " is not in true metres; a map needs a system such as UTM (EPSG:326xx or 327xx)");
  }
  return frame;
}

/// A tangent plane, or else a UTM zone.
struct MapProjection::System {
  std::optional<GeographicLib::LocalCartesian> plane;
  int zone = 0;
  bool north = true;
};

std::optional<MapProjection> MapProjection::of(const MapFrame& frame) {
  System system;
  if (frame.crs.empty() && frame.origin) {
    checked_frame(frame);
    system.plane.emplace(frame.origin->latitude, frame.origin->longitude, frame.origin->height);
  } else {
    UTMUPS::DecodeEPSG(detail::epsg_code(frame.crs), system.zone, system.north);
    if (system.zone == UTMUPS::INVALID) return std::nullopt;
  }
  return MapProjection(std::make_shared<const System>(system));
}

MapFrame utm_frame_at(const GeodeticPoint& place) {
  check_on_earth(place);
  const int zone = UTMUPS::StandardZone(place.latitude, place.longitude);
  return {"EPSG:" + std::to_string(UTMUPS::EncodeEPSG(zone, place.latitude >= 0.0)), std::nullopt};
}

Vector3 MapProjection::to_map(const GeodeticPoint& place) const {
  check_on_earth(place);
  Vector3 point(0.0, 0.0, place.height);
  if (const auto& plane = system_->plane) {
    const bool has_height = !std::isnan(place.height);
    const double height = has_height ? place.height : plane->HeightOrigin();
    plane->Forward(place.latitude, place.longitude, height, point.x(), point.y(), point.z());
    if (has_height) return point;
    // A place without a height is taken to lie in the plane z = 0, as to_geodetic does.
    plane->Forward(place.latitude, place.longitude, height - point.z(), point.x(), point.y(), point.z());
    return {point.x(), point.y(), NAN};
  }
  try {
    int zone = 0;
    bool north = true;
    UTMUPS::Forward(place.latitude, place.longitude, zone, north, point.x(), point.y(), system_->zone);
    UTMUPS::Transfer(zone, north, point.x(), point.y(), system_->zone, system_->north, point.x(), point.y(),
                     zone);
  } catch (const GeographicLib::GeographicErr&) {
    throw Error("longitude and latitude " + place_text(detail::to_lon_lat(place)) +
                " lie far outside UTM zone " + std::to_string(system_->zone));
  }
  return point;
}

GeodeticPoint MapProjection::to_geodetic(const Vector3& point) const {
  if (!point.head<2>().allFinite()) throw Error("the position " + place_text(point) + " is not finite");
  GeodeticPoint place{0.0, 0.0, point.z()};
  if (const auto& plane = system_->plane) {
    const bool has_height = !std::isnan(point.z());
    plane->Reverse(point.x(), point.y(), has_height ? point.z() : 0.0, place.latitude, place.longitude,
                   place.height);
    if (!has_height) place.height = point.z();
    return place;
  }
  try {
    UTMUPS::Reverse(system_->zone, system_->north, point.x(), point.y(), place.latitude, place.longitude);
  } catch (const GeographicLib::GeographicErr&) {
    throw Error("the position " + place_text(point) + " lies outside the map's UTM zone " +
                std::to_string(system_->zone));
  }
  return place;
}

std::optional<LandmarkMap> reprojected(const LandmarkMap& map, const MapFrame& frame) {
  if (!is_local(frame) && frame_text(frame) == frame_text(map.frame())) return map;
  const auto from = MapProjection::of(map.frame());
  const auto to = MapProjection::of(frame);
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
  const auto T_new_old = [&](const Vector3& position) {
    const auto move = [&](const Vector3& step) { return to->to_map(from->to_geodetic(position + step)); };
    const Vector3 moved = move(Vector3::Zero()), x = (move(Vector3::UnitX()) - moved).normalized();
    const Vector3 z = x.cross(move(Vector3::UnitY()) - moved).normalized();
    Pose3 pose = Pose3::Identity();
    pose.linear() << x, z.cross(x), z;
    pose.translation() = moved - pose.linear() * position;
    return pose;
  };
  return LandmarkMap(std::move(landmarks), frame,
                     detail::resample_surfaces(map.surfaces(), map.surfaces().voxel_size(), T_new_old));
}

}  // namespace waymark
