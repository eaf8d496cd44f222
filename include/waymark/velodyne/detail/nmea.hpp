#pragma once

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <optional>
#include <string_view>

#include <waymark/core/detail/finite.hpp>
#include <waymark/velodyne/detail/units.hpp>

namespace waymark::velodyne::decoding {

/// The leading fields of a sentence, which hold all that is read. Missing ones are empty.
using NmeaFields = std::array<std::string_view, 10>;

/// What lies between "$" and "*", or nothing if the checksum is wrong or cut off.
inline std::string_view checked_body(std::string_view sentence) {
  const std::size_t star = sentence.find('*');
  if (star == std::string_view::npos || star + 3 > sentence.size()) return {};
  const std::string_view body = sentence.substr(1, star - 1);
  unsigned sum = 0;
  for (const char letter : body) sum ^= static_cast<unsigned char>(letter);
  unsigned stated = 256;  // matches no sum
  std::from_chars(sentence.data() + star + 1, sentence.data() + star + 3, stated, 16);
  return sum == stated ? body : std::string_view();
}

inline NmeaFields split_fields(std::string_view body) {
  NmeaFields fields;
  for (std::string_view& field : fields) {
    field = body.substr(0, body.find(','));
    body.remove_prefix(std::min(body.size(), field.size() + 1));
  }
  return fields;
}

/// Digits with an optional point, below the million that no field reaches.
inline std::optional<double> nmea_number(std::string_view text) {
  double value = 0.0;
  double scale = 1.0;
  bool in_fraction = false;
  for (const char letter : text) {
    if (letter == '.' && !in_fraction) {
      in_fraction = true;
      continue;
    }
    if (letter < '0' || letter > '9') return std::nullopt;
    value = 10.0 * value + (letter - '0');
    if (in_fraction) scale *= 10.0;
  }
  if (text.empty() || !detail::is_less(value / scale, 1e6)) return std::nullopt;
  return value / scale;
}

/// From "dddmm.mmm" and a hemisphere's letter.
inline std::optional<double> nmea_degrees(std::string_view text, std::string_view side, double limit) {
  const auto number = nmea_number(text);
  if (!number) return std::nullopt;
  const double degrees = std::floor(*number / 100.0) + std::fmod(*number, 100.0) / 60.0;
  if (degrees > limit) return std::nullopt;
  return side == "S" || side == "W" ? -degrees : degrees;
}

/// From "hhmmss.ss" and "ddmmyy".
inline std::optional<double> nmea_utc(std::string_view time_text, std::string_view date_text) {
  constexpr int kFirstGpsYear = 80;
  const auto time = nmea_number(time_text);
  const auto date = nmea_number(date_text);
  if (!time || !date || *time >= 240000.0) return std::nullopt;
  const auto hhmmss = static_cast<int>(*time);
  const auto ddmmyy = static_cast<int>(*date);
  const int year = ddmmyy % 100 + (ddmmyy % 100 < kFirstGpsYear ? 2000 : 1900);
  const auto midnight = start_of_day(year, ddmmyy / 100 % 100, ddmmyy / 10000);
  if (!midnight) return std::nullopt;
  const int minutes = hhmmss / 10000 * 60 + hhmmss / 100 % 100;
  return *midnight + 60.0 * minutes + std::fmod(*time, 100.0);
}

struct NmeaFix {
  std::optional<double> utc, latitude, longitude;
};

/// From an RMC or GGA sentence with a valid fix. Any other gives nothing.
inline NmeaFix read_nmea(std::string_view sentence) {
  const NmeaFields fields = split_fields(checked_body(sentence));
  const std::string_view kind = fields[0].size() == 5 ? fields[0].substr(2) : "";  // after GP, GN and so on
  const bool is_rmc = kind == "RMC" && fields[2] == "A";
  const bool is_gga = kind == "GGA" && nmea_number(fields[6]).value_or(0.0) > 0.0;
  if (!is_rmc && !is_gga) return {};
  NmeaFix fix;
  const std::size_t first = is_rmc ? 3 : 2;
  fix.latitude = nmea_degrees(fields[first], fields[first + 1], 90.0);
  fix.longitude = nmea_degrees(fields[first + 2], fields[first + 3], 180.0);
  if (is_rmc) fix.utc = nmea_utc(fields[1], fields[9]);
  return fix;
}

}  // namespace waymark::velodyne::decoding
