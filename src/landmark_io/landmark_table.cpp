#include <waymark/core/error.hpp>

#include "io/table.hpp"
#include "landmark_io/collector.hpp"
#include "landmark_io/formats.hpp"

namespace waymark::detail {
namespace {

enum LandmarkColumn : std::uint8_t { kX1, kY1, kX2, kY2, kKind, kRadius, kSigma, kElevation, kTwoSided };

std::vector<Column> landmark_columns() {
  return {{{"x", "x1", "easting", "lon", "lon1", "longitude", "long", "lng"}, Quantity::coordinate},
          {{"y", "y1", "northing", "lat", "lat1", "latitude"}, Quantity::coordinate},
          {{"x2", "x_end", "lon2"}, Quantity::coordinate, false},
          {{"y2", "y_end", "lat2"}, Quantity::coordinate, false},
          {{"kind", "type", "class"}, Quantity::other, false},
          {{"radius"}, Quantity::length, false},
          {{"sigma"}, Quantity::length, false},
          {{"elevation", "z"}, Quantity::length, false},
          {{"two_sided"}, Quantity::other, false}};
}

bool has_geodetic_columns(const Table& table) {
  // Of the names above, just those of longitudes and latitudes begin with an l.
  const auto is_geodetic = [&](std::size_t column) { return table.name(column).substr(0, 1) == "l"; };
  for (const std::size_t column : {kY1, kX2, kY2}) {
    if (table.has(column) && is_geodetic(column) != is_geodetic(kX1)) {
      throw Error("the header mixes metres with longitude and latitude");
    }
  }
  return is_geodetic(kX1);
}

/// Programs write an empty cell or NaN for a value that they do not have.
std::optional<double> known_number(Table& table, std::size_t column) {
  const auto value = table.optional_number(column);
  if (!value || std::isnan(*value)) return std::nullopt;
  return table.number(column);
}

void add_row(Table& table, LandmarkCollector& collector) {
  std::vector<Vector3> places = {{table.number(kX1), table.number(kY1), NAN}};
  if (known_number(table, kX2) || known_number(table, kY2))
    places.emplace_back(table.number(kX2), table.number(kY2), NAN);
  LandmarkAttributes attributes;
  attributes.radius = known_number(table, kRadius).value_or(0.0);
  attributes.sigma = known_number(table, kSigma);
  attributes.elevation = known_number(table, kElevation).value_or(NAN);
  try {
    attributes.kind = parse_kind(table.text(kKind));
    attributes.two_sided = parse_two_sided(table.text(kTwoSided));
    if (places.size() == 1) {
      collector.add_point(places[0], attributes);
    } else {
      collector.add_line(places, attributes);
    }
  } catch (const Error& error) {
    table.fail(error.what());
  }
}

}  // namespace

LandmarkMap parse_landmark_table(std::string_view bytes, const LandmarkImportOptions& options) {
  Table table(bytes, landmark_columns());
  table.refuse_unnamed_columns();
  LandmarkCollector collector(options.frame, has_geodetic_columns(table), options.sigma);
  while (table.next()) add_row(table, collector);
  return collector.finish();
}

}  // namespace waymark::detail
