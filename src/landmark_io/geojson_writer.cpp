#include <waymark/io/json_text.hpp>

#include "io/text.hpp"
#include "landmark_io/crs.hpp"
#include "landmark_io/formats.hpp"

namespace waymark::detail {
namespace {

// Both come to about 0.01 mm.
constexpr int kGeoJsonDegreeDecimals = 10;
constexpr int kGeoJsonMetreDecimals = 5;

JsonText rounded(double value, int decimals) {
  std::string text;
  append_fixed(text, value, decimals);
  return JsonText::verbatim(text);
}

JsonText position_json(const Vector2& position, double elevation,
                       const std::optional<MapProjection>& projection) {
  Vector3 place(position.x(), position.y(), elevation);
  if (projection) place = to_lon_lat(projection->to_geodetic(place));
  const int decimals = projection ? kGeoJsonDegreeDecimals : kGeoJsonMetreDecimals;
  std::vector<JsonText> numbers = {rounded(place.x(), decimals), rounded(place.y(), decimals)};
  if (!std::isnan(place.z())) numbers.push_back(rounded(place.z(), kGeoJsonMetreDecimals));
  return JsonText::list(numbers);
}

JsonText geometry_json(const Landmark& landmark, const std::optional<MapProjection>& projection) {
  const auto at = [&](const Vector2& position) {
    return position_json(position, landmark.elevation, projection);
  };
  if (landmark.kind != LandmarkKind::wall)
    return JsonText::object({{"type", "Point"}, {"coordinates", at(landmark.position)}});
  const Vector2 half = landmark.tangent() * (landmark.length / 2.0);
  return JsonText::object(
      {{"type", "LineString"},
       {"coordinates", JsonText::list({at(landmark.position - half), at(landmark.position + half)})}});
}

JsonText properties_json(const Landmark& landmark) {
  const Matrix2& covariance = landmark.covariance;
  JsonMembers members = {{"kind", to_string(landmark.kind)}};
  if (landmark.kind == LandmarkKind::pole)
    members.emplace_back("radius", rounded(landmark.radius, kGeoJsonMetreDecimals));
  if (landmark.kind == LandmarkKind::wall) members.emplace_back("two_sided", landmark.two_sided);
  members.emplace_back("sightings", landmark.sightings);
  members.emplace_back("covariance", JsonText::list({covariance(0, 0), covariance(0, 1), covariance(1, 1)}));
  return JsonText::object(members);
}

JsonText frame_note(const MapFrame& frame, bool geodetic) {
  JsonMembers members = {{"coordinates", geodetic ? "longitude, latitude" : "local"}};
  if (!geodetic)
    members.emplace_back("note", "x and y are metres in the map's frame, not longitude and latitude");
  if (!frame.crs.empty()) members.emplace_back("crs", frame.crs);
  if (const auto& origin = frame.origin) {
    members.emplace_back("origin", JsonText::object({{"latitude", origin->latitude},
                                                     {"longitude", origin->longitude},
                                                     {"height", origin->height}}));
  }
  return JsonText::object(members);
}

}  // namespace

std::string format_geojson(const LandmarkMap& map) {
  const std::optional<MapProjection> projection = MapProjection::of(map.frame());
  JsonMembers root = {{"type", "FeatureCollection"},
                      {"waymark", frame_note(map.frame(), projection.has_value())}};
  if (const int code = epsg_code(map.frame().crs); code != 0 && !projection) {
    const JsonText name = JsonText::object({{"name", "urn:ogc:def:crs:EPSG::" + std::to_string(code)}});
    root.emplace_back("crs", JsonText::object({{"type", "name"}, {"properties", name}}));
  }
  std::string features;
  for (const Landmark& landmark : map.landmarks()) {
    features += features.empty() ? "\n" : ",\n";
    features += JsonText::object({{"type", "Feature"},
                                  {"geometry", geometry_json(landmark, projection)},
                                  {"properties", properties_json(landmark)}})
                    .text();
  }
  root.emplace_back("features", JsonText::verbatim("[" + features + "\n]"));
  return JsonText::object(root).text() + "\n";
}

}  // namespace waymark::detail
