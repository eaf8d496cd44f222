#include <waymark/core/detail/option_check.hpp>
#include <waymark/gnss/gnss_log.hpp>
#include <waymark/velodyne_io/capture_file.hpp>

#include "gnss/gnss_table.hpp"
#include "io/file.hpp"
#include "io/table.hpp"
#include "landmark_io/crs.hpp"

namespace waymark {
namespace detail {
namespace {

/// Checks fixes one by one, and projects them all into the frame that the first one settles.
class FixCollector {
 public:
  FixCollector(const GnssLogOptions& options, bool geodetic)
      : log_{{}, checked_frame(options.frame)}, sigma_(options.sigma), geodetic_(geodetic) {
    OptionCheck("GnssLogOptions").positive("sigma", sigma_);
    if (!geodetic_ || is_local(log_.frame)) return;
    projection_ = MapProjection::of(log_.frame);
    if (!projection_) {
      throw Error("latitude and longitude cannot be projected into " + log_.frame.crs +
                  "; use a WGS 84 UTM zone or an origin");
    }
  }

  /// `place` is x, y and z, or longitude, latitude and height. A sigma of 0 or NaN is unknown.
  void add(double time, const Vector3& place, double sigma) {
    // Many receivers write zeros until they have a fix.
    if (place.head<2>().hasNaN() || (geodetic_ && place.x() == 0.0 && place.y() == 0.0)) {
      add_outage();
      return;
    }
    if (sigma < 0.0) throw Error("sigma is " + to_text(sigma) + ", which is negative");
    const GnssFix fix{time, geodetic_ ? projected(place) : place, sigma > 0.0 ? sigma : sigma_};
    if (!log_.fixes.empty()) {
      const GnssFix& last = log_.fixes.back();
      // Loggers that poll a receiver write a fix again until the next one comes.
      if (time == last.time && fix.position.head<2>() == last.position.head<2>()) return;
      if (!(time > last.time))
        throw Error("times must rise, but " + to_text(time) + " follows " + to_text(last.time));
    }
    log_.fixes.push_back(fix);
  }

  void add_outage() { ++log_.outages; }

  const GnssLog& log() const { return log_; }

 private:
  Vector3 projected(const Vector3& place) {
    if (!is_on_earth(place)) {
      throw Error("latitude " + to_text(place.y()) + " and longitude " + to_text(place.x()) +
                  " are not in decimal degrees");
    }
    if (!projection_) {
      log_.frame.origin = {place.y(), place.x(), std::isnan(place.z()) ? 0.0 : place.z()};
      projection_ = MapProjection::of(log_.frame);
    }
    return projection_.value().to_map(from_lon_lat(place));
  }

  GnssLog log_;
  double sigma_;
  bool geodetic_;
  std::optional<MapProjection> projection_;
};

enum FixColumn : std::uint8_t { kFixTime, kNorth, kEast, kHeight, kFixSigma, kQuality };

std::vector<Column> fix_columns() {
  return {{{"time", "timestamp", "t", "stamp"}, Quantity::time},
          {{"latitude", "lat", "y", "northing"}, Quantity::coordinate},
          {{"longitude", "lon", "long", "lng", "x", "easting"}, Quantity::coordinate},
          {{"height", "altitude", "alt", "elevation", "z"}, Quantity::length, false},
          {{"sigma", "accuracy", "horizontal_accuracy", "hacc"}, Quantity::length, false},
          {{"fix", "quality", "fix_quality"}, Quantity::other, false}};
}

bool is_in_degrees(const Table& table) {
  if (!table.has_header()) {
    throw Error("needs a header that tells degrees from metres: time,latitude,longitude or time,x,y");
  }
  // Of the names above, just those of latitudes and longitudes begin with an l.
  const bool degrees = table.name(kNorth).front() == 'l';
  if (degrees != (table.name(kEast).front() == 'l'))
    throw Error("the header mixes metres with longitude and latitude");
  return degrees;
}

double number_or_nan(Table& table, FixColumn column) {
  return std::isnan(table.optional_number(column).value_or(NAN)) ? NAN : table.number(column);
}

void add_fix_row(Table& table, FixCollector& collector) {
  const Vector3 place(number_or_nan(table, kEast), number_or_nan(table, kNorth),
                      number_or_nan(table, kHeight));
  if (number_or_nan(table, kQuality) <= 0.0 || (std::isnan(place.x()) && std::isnan(place.y()))) {
    collector.add_outage();
    return;
  }
  if (place.head<2>().hasNaN()) table.fail("one of the two coordinates is missing");
  const double time = table.number(kFixTime);
  constexpr double kLatestTime = 1e11;  // s: the year 5000, but 1973 in milliseconds
  if (time > kLatestTime) table.fail("the time is too large for seconds; name its unit, as in \"time (ms)\"");
  const double sigma = number_or_nan(table, kFixSigma);
  try {
    collector.add(time, place, sigma);
  } catch (const Error& error) {
    table.fail(error.what());
  }
}

GnssLog read_capture_fixes(const std::filesystem::path& path, const GnssLogOptions& options) {
  FixCollector collector(options, true);
  velodyne::CaptureReader reader(path);
  double last_time = 0.0;
  while (const auto packet = reader.next()) {
    // The sensor repeats a sentence until the next one comes.
    const auto position = velodyne::parse_position(*packet);
    if (!position || !position->utc || *position->utc <= last_time) continue;
    last_time = *position->utc;
    collector.add(last_time, {position->longitude.value_or(NAN), position->latitude.value_or(NAN), NAN}, NAN);
  }
  return collector.log();
}

}  // namespace

GnssLog parse_gnss(std::string_view bytes, const GnssLogOptions& options) {
  Table table(bytes, fix_columns());
  FixCollector collector(options, is_in_degrees(table));
  while (table.next()) add_fix_row(table, collector);
  return collector.log();
}

}  // namespace detail

GnssLog read_gnss(const std::filesystem::path& path, const GnssLogOptions& options) {
  if (velodyne::is_capture_file(path)) return detail::read_capture_fixes(path, options);
  return detail::parse_file(path, [&](std::string_view bytes) { return detail::parse_gnss(bytes, options); });
}

GnssLog to_gnss_log(const std::vector<InsRecord>& records, const GnssLogOptions& options) {
  detail::FixCollector collector(options, true);
  for (const InsRecord& record : records) {
    if (record.position_mode < 0) {
      collector.add_outage();
    } else {
      collector.add(record.time, {record.longitude, record.latitude, record.altitude},
                    record.position_accuracy);
    }
  }
  return collector.log();
}

}  // namespace waymark
