#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include <waymark/core/detail/linkage.hpp>

// The units and number formats of all packets.
namespace waymark::velodyne::decoding {

inline constexpr int kTurn = 36000;                           // azimuth counts
inline constexpr double kDegree = 3.141592653589793 / 180.0;  // rad
inline constexpr double kAzimuthUnit = kDegree / 100.0;       // rad for each count
inline constexpr double kHour = 3600.0;                       // s

inline int load_u16(const std::uint8_t* bytes) { return bytes[0] | (bytes[1] << 8); }

inline std::uint32_t load_u32(const std::uint8_t* bytes) {
  return static_cast<std::uint32_t>(load_u16(bytes)) |
         (static_cast<std::uint32_t>(load_u16(bytes + 2)) << 16);
}

/// s since 1970 of a day's start in the Gregorian calendar. Nothing for a date that does not exist.
inline std::optional<double> start_of_day(int year, int month, int day) {
  constexpr std::array<int, 13> kDaysBefore{0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334, 365};
  const auto leap_years_to = [](int last) { return last / 4 - last / 100 + last / 400; };
  if (month < 1 || month > 12) return std::nullopt;
  const int leap = leap_years_to(year) - leap_years_to(year - 1);
  if (day < 1 || day > kDaysBefore[month] - kDaysBefore[month - 1] + (month == 2 ? leap : 0))
    return std::nullopt;
  const int days_to_year = 365 * (year - 1970) + leap_years_to(year - 1) - leap_years_to(1969);
  return 24 * kHour * (days_to_year + kDaysBefore[month - 1] + (month > 2 ? leap : 0) + day - 1);
}

}  // namespace waymark::velodyne::decoding
