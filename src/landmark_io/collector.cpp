#include "landmark_io/collector.hpp"

#include <algorithm>
#include <utility>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>

#include "io/text.hpp"

namespace waymark::detail {
namespace {

bool is_one_of(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::find(words.begin(), words.end(), lower_case(trimmed(word))) != words.end();
}

}  // namespace

std::optional<LandmarkKind> parse_kind(std::string_view word) {
  if (means_no_value(word)) return std::nullopt;
  if (is_one_of(word, {"pole", "post", "lamp", "sign", "tree", "trunk"})) return LandmarkKind::pole;
  if (is_one_of(word, {"corner"})) return LandmarkKind::corner;
  if (is_one_of(word, {"wall", "facade", "fence", "building"})) return LandmarkKind::wall;
  throw Error("the kind " + in_quotes(word) + " is not known; use pole, corner or wall");
}

std::optional<bool> parse_two_sided(std::string_view word) {
  if (means_no_value(word)) return std::nullopt;
  if (is_one_of(word, {"1", "1.0", "true", "t", "yes", "y"})) return true;
  if (is_one_of(word, {"0", "0.0", "false", "f", "no", "n"})) return false;
  throw Error("two_sided is " + in_quotes(word) + "; use 1 or 0");
}

LandmarkCollector::LandmarkCollector(MapFrame frame, bool geodetic, double default_sigma)
    : frame_(std::move(frame)), geodetic_(geodetic), default_sigma_(default_sigma) {
  if (!geodetic_ || is_local(frame_)) return;
  projection_ = MapProjection::of(frame_);
  if (!projection_) {
    throw Error("longitude and latitude can be projected into WGS 84 UTM or about an origin, but not into " +
                frame_.crs + "; reproject the file first, with ogr2ogr -t_srs for one");
  }
}

Vector3 LandmarkCollector::to_map(const Vector3& place) {
  if (!geodetic_) return place;
  if (!is_on_earth(place)) {
    throw Error(to_text(place.x()) + ", " + to_text(place.y()) +
                " is no longitude and latitude; if these are metres, name their CRS");
  }
  if (!projection_) {
    frame_ = utm_frame_at(from_lon_lat(place));
    projection_ = MapProjection::of(frame_);
  }
  if (!projection_) throw Error("found no UTM zone for the first landmark");
  return projection_->to_map(from_lon_lat(place));
}

double LandmarkCollector::sigma_of(const LandmarkAttributes& attributes) const {
  const double sigma = attributes.sigma.value_or(default_sigma_);
  if (!(sigma > 0.0 && std::isfinite(sigma))) throw Error("sigma must be positive, but is " + to_text(sigma));
  return sigma;
}

void LandmarkCollector::add(Landmark landmark, double z, const LandmarkAttributes& attributes) {
  if (attributes.radius < 0.0) throw Error("the radius is negative");
  if (attributes.covariance) landmark.covariance = *attributes.covariance;
  if (landmark.kind == LandmarkKind::pole) landmark.radius = attributes.radius;
  landmark.elevation = std::isnan(z) ? attributes.elevation : z;
  landmark.sightings = attributes.sightings;
  landmarks_.push_back(landmark);
}

void LandmarkCollector::add_point(const Vector3& place, const LandmarkAttributes& attributes) {
  const Vector3 point = to_map(place);
  Landmark landmark;
  landmark.kind = attributes.kind.value_or(LandmarkKind::pole);
  if (landmark.kind == LandmarkKind::wall) throw Error("a wall needs two ends, but this one is a point");
  landmark.position = point.head<2>();
  landmark.covariance = Matrix2::Identity() * std::pow(sigma_of(attributes), 2);
  add(landmark, point.z(), attributes);
}

void LandmarkCollector::add_line(const std::vector<Vector3>& places, const LandmarkAttributes& attributes) {
  const LandmarkKind kind = attributes.kind.value_or(LandmarkKind::wall);
  if (kind != LandmarkKind::wall)
    throw Error(std::string("a ") + to_string(kind) + " is a point, but this one is a line");
  const std::size_t before = landmarks_.size();
  for (std::size_t i = 1; i < places.size(); ++i) {
    const Vector3 start = to_map(places[i - 1]);
    const Vector3 end = to_map(places[i]);
    if (start.head<2>() == end.head<2>()) continue;
    Landmark wall = make_wall(start.head<2>(), end.head<2>(), sigma_of(attributes));
    if (wall.length > LandmarkMap::kMaxWallLength) {
      throw Error("a wall is " + to_text(std::round(wall.length)) + " m long; the limit is " +
                  to_text(LandmarkMap::kMaxWallLength));
    }
    wall.two_sided = attributes.two_sided.value_or(true);
    add(wall, (start.z() + end.z()) / 2.0, attributes);
  }
  if (landmarks_.size() == before) throw Error("a wall needs two different ends");
}

void LandmarkCollector::add_ring(std::vector<Vector3> places, bool courtyard, LandmarkAttributes attributes) {
  if (!places.empty()) places.push_back(places.front());
  double anticlockwise_area = 0.0;
  for (std::size_t i = 2; i < places.size(); ++i) {
    const Vector3 a = places[i - 1] - places[0];
    const Vector3 b = places[i] - places[0];
    anticlockwise_area += a.x() * b.y() - a.y() * b.x();
  }
  // A wall's face is on its left, which is the outside of a clockwise ring.
  if ((anticlockwise_area > 0.0) != courtyard) std::reverse(places.begin(), places.end());
  attributes.two_sided = attributes.two_sided.value_or(false);
  add_line(places, attributes);
}

LandmarkMap LandmarkCollector::finish() {
  if (landmarks_.empty()) throw Error("the file holds no landmarks");
  return LandmarkMap(std::move(landmarks_), frame_);
}

}  // namespace waymark::detail
