#include <algorithm>
#include <limits>

#include <nlohmann/json.hpp>

#include <waymark/core/error.hpp>

#include "io/text.hpp"
#include "landmark_io/collector.hpp"
#include "landmark_io/formats.hpp"

namespace waymark::detail {
namespace {

using nlohmann::json;

json parse_json(std::string text) {
  json root = json::parse(text, nullptr, false, true);
  if (!root.is_discarded()) return root;
  // Names in a legacy code page are not valid JSON, but nothing that is read here depends on them.
  std::replace_if(
      text.begin(), text.end(), [](unsigned char c) { return c >= 0x80; }, '?');
  // Nor is the NaN that Python writes for a missing value.
  std::string mended;
  std::size_t done = 0;
  for (std::size_t at = text.find("NaN"); at != std::string::npos; at = text.find("NaN", done)) {
    mended.append(text, done, at - done).append("null");
    done = at + 3;
  }
  try {
    return json::parse(mended.append(text, done), nullptr, true, true);
  } catch (const json::exception& error) {
    const std::string_view message = error.what();
    constexpr std::size_t kLongest = 200;
    throw Error("the file is truncated, or not valid JSON:" +
                std::string(message.substr(message.find(']') + 1, kLongest)));
  }
}

/// The member of this name, in any case; null if there is none.
const json& member(const json& object, std::string_view name) {
  static const json kNull;
  if (!object.is_object()) return kNull;
  for (auto entry = object.begin(); entry != object.end(); ++entry) {
    if (entry.key().size() == name.size() && lower_case(entry.key()) == name) return entry.value();
  }
  return kNull;
}

std::string text_member(const json& object, std::string_view name) {
  const json& value = member(object, name);
  if (value.is_structured()) throw Error(std::string(name) + " must be a single value");
  return value.is_null() ? "" : value.is_string() ? value.get<std::string>() : value.dump();
}

/// Attribute tables often hold their numbers as strings.
double number_of(const json& value, std::string_view name) {
  if (value.is_number()) return value.get<double>();
  const auto number =
      value.is_string() ? parse_number(trimmed(value.get_ref<const std::string&>())) : std::nullopt;
  if (!number || !std::isfinite(number->value)) throw Error(std::string(name) + " is not a number");
  return number->value;
}

std::optional<double> number_member(const json& object, std::string_view name) {
  if (means_no_value(text_member(object, name))) return std::nullopt;
  return number_of(member(object, name), name);
}

const json& as_list(const json& value, const char* name) {
  if (!value.is_array()) throw Error(std::string(name) + " must be a list");
  return value;
}

Vector3 place_of(const json& position) {
  if (!position.is_array() || position.size() < 2) throw Error("a position needs two or three numbers");
  const auto at = [&](std::size_t i) { return number_of(position[i], "a coordinate"); };
  return {at(0), at(1), position.size() > 2 && !position[2].is_null() ? at(2) : NAN};
}

std::vector<Vector3> places_of(const json& positions) {
  std::vector<Vector3> places;
  for (const json& position : as_list(positions, "coordinates")) places.push_back(place_of(position));
  return places;
}

LandmarkAttributes attributes_of(const json& properties) {
  LandmarkAttributes attributes;
  attributes.kind = parse_kind(text_member(properties, "kind"));
  attributes.two_sided = parse_two_sided(text_member(properties, "two_sided"));
  attributes.sigma = number_member(properties, "sigma");
  attributes.radius = number_member(properties, "radius").value_or(0.0);
  attributes.elevation = number_member(properties, "elevation").value_or(NAN);
  attributes.sightings = static_cast<std::uint32_t>(std::clamp<double>(
      number_member(properties, "sightings").value_or(1.0), 0.0, std::numeric_limits<std::uint32_t>::max()));
  if (const json& terms = member(properties, "covariance"); !terms.is_null()) {
    if (!terms.is_array() || terms.size() != 3) throw Error("covariance must be a list of three numbers");
    const auto at = [&](std::size_t i) { return number_of(terms[i], "covariance"); };
    attributes.covariance = (Matrix2() << at(0), at(1), at(1), at(2)).finished();
  }
  return attributes;
}

void add_shape(const std::string& type, const json& coordinates, const LandmarkAttributes& attributes,
               LandmarkCollector& collector) {
  if (type == "point") {
    collector.add_point(place_of(coordinates), attributes);
  } else if (type == "linestring") {
    collector.add_line(places_of(coordinates), attributes);
  } else if (type == "polygon") {
    for (std::size_t i = 0; i < coordinates.size(); ++i)
      collector.add_ring(places_of(coordinates[i]), i > 0, attributes);
  } else {
    throw Error("the geometry type " + in_quotes(type) + " is not a point, line string or polygon");
  }
}

void add_geometry(const json& geometry, const LandmarkAttributes& attributes, LandmarkCollector& collector) {
  constexpr std::string_view kMulti = "multi";
  const std::string type = lower_case(text_member(geometry, "type"));
  const json& coordinates = as_list(member(geometry, "coordinates"), "coordinates");
  if (type.rfind(kMulti, 0) == 0) {
    for (const json& part : coordinates)
      add_shape(type.substr(kMulti.size()), as_list(part, "coordinates"), attributes, collector);
  } else if (!coordinates.empty()) {
    add_shape(type, coordinates, attributes, collector);
  }
}

/// Takes a bare geometry too.
void add_feature(const json& feature, LandmarkCollector& collector) {
  const bool bare = lower_case(text_member(feature, "type")) != "feature" && !feature.contains("geometry");
  const json& geometry = bare ? feature : member(feature, "geometry");
  if (geometry.is_null()) return;
  const LandmarkAttributes attributes = attributes_of(member(feature, "properties"));
  if (const json& parts = member(geometry, "geometries"); parts.is_array()) {
    for (const json& part : parts) add_geometry(part, attributes, collector);
  } else {
    add_geometry(geometry, attributes, collector);
  }
}

std::vector<const json*> features_of(const json& root) {
  const std::string type = lower_case(text_member(root, "type"));
  if (type.empty()) throw Error("the file is JSON but not GeoJSON: it has no \"type\"");
  if (type != "featurecollection") return {&root};
  std::vector<const json*> features;
  for (const json& feature : as_list(member(root, "features"), "features")) features.push_back(&feature);
  return features;
}

/// Whether the first position is too large for degrees.
bool begins_in_metres(const std::vector<const json*>& features) {
  for (const json* feature : features) {
    const json* position =
        &member(feature->contains("geometry") ? member(*feature, "geometry") : *feature, "coordinates");
    while (position->is_array() && !position->empty() && position->front().is_array())
      position = &position->front();
    if (position->is_array() && position->size() >= 2) return !is_on_earth(place_of(*position));
  }
  return false;
}

/// The frame that format_geojson notes.
MapFrame noted_frame(const json& note) {
  MapFrame frame{text_member(note, "crs"), std::nullopt};
  if (const json& origin = member(note, "origin"); !origin.is_null()) {
    const auto at = [&](std::string_view name) { return number_of(member(origin, name), name); };
    if (frame.crs.empty()) frame.origin = {at("latitude"), at("longitude"), at("height")};
  }
  return checked_frame(frame);
}

/// GeoJSON is in longitude and latitude, unless our note or the "crs" of its 2008 edition says otherwise.
LandmarkCollector collector_for(const json& root, const std::vector<const json*>& features,
                                const LandmarkImportOptions& options) {
  const json& note = member(root, "waymark");
  const json& crs = member(root, "crs");
  const std::string name =
      crs.is_string() ? crs.get<std::string>() : text_member(member(crs, "properties"), "name");
  if (!crs.is_null() && name.empty()) throw Error("the \"crs\" has no name, such as EPSG:32632");
  const bool named_degrees =
      name.find("CRS84") != std::string::npos || epsg_code(name) == 4326 || epsg_code(name) == 4979;
  const auto in_metres = [&](const MapFrame& stated) {
    return LandmarkCollector(agreed_frame(stated, options.frame), false, options.sigma);
  };
  if (!name.empty() && !named_degrees) return in_metres(checked_frame({name, std::nullopt}));
  if (name.empty() && text_member(note, "coordinates") == "local") return in_metres(noted_frame(note));
  if (!options.frame.crs.empty() && begins_in_metres(features)) return in_metres({});
  return {is_local(options.frame) ? noted_frame(note) : options.frame, true, options.sigma};
}

}  // namespace

LandmarkMap parse_geojson(std::string_view bytes, const LandmarkImportOptions& options) {
  const json root = parse_json(decode_text(bytes));
  const std::vector<const json*> features = features_of(root);
  LandmarkCollector collector = collector_for(root, features, options);
  for (std::size_t i = 0; i < features.size(); ++i) {
    try {
      add_feature(*features[i], collector);
    } catch (const Error& error) {
      throw Error("feature " + std::to_string(i + 1) + ": " + error.what());
    }
  }
  return collector.finish();
}

}  // namespace waymark::detail
