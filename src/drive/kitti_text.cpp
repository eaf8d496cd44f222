#include "drive/kitti_text.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <string>

#include <waymark/core/error.hpp>

#include "io/table.hpp"
#include "io/text.hpp"

namespace waymark::detail {
namespace {

/// Calls `visit(line, offset)` for each line that is no comment.
template <class Visit>
void for_each_line(std::string_view text, const Visit& visit) {
  for (std::size_t at = 0; at < text.size();) {
    const std::string_view line = first_line(text.substr(at));
    if (comment_mark(line) == 0) visit(trimmed(line), at);
    at += line.size() + 1;
  }
}

bool is_leap_year(int year) { return year % 4 == 0 && (year % 100 != 0 || year % 400 == 0); }

std::optional<int> days_since_1970(int year, int month, int day) {
  const std::array<int, 12> lengths = {31, is_leap_year(year) ? 29 : 28, 31, 30, 31, 30, 31, 31, 30, 31, 30,
                                       31};
  if (year < 1970 || month < 1 || month > 12 || day < 1 || day > lengths[month - 1]) return std::nullopt;
  const auto leap_days_before = [](int y) { return (y - 1) / 4 - (y - 1) / 100 + (y - 1) / 400; };
  int days = 365 * (year - 1970) + leap_days_before(year) - leap_days_before(1970) + day - 1;
  for (int earlier = 1; earlier < month; ++earlier) days += lengths[earlier - 1];
  return days;
}

/// Takes a number of up to four digits off the front of `text`, with the one of `ends` that follows it.
std::optional<int> take_field(std::string_view& text, std::string_view ends) {
  const std::size_t count = text.find_first_not_of("0123456789");
  if (count == 0 || count > 4 || ends.find(text[count]) == std::string_view::npos) return std::nullopt;
  int value = 0;
  for (const char digit : text.substr(0, count)) value = 10 * value + (digit - '0');
  text = trimmed(text.substr(count + 1));
  return value;
}

std::optional<double> utc_seconds(std::string_view text) {
  if (text.size() > 2 && text.front() == '"' && text.back() == '"') text = text.substr(1, text.size() - 2);
  if (!text.empty() && text.back() == 'Z') text.remove_suffix(1);
  constexpr std::array<std::string_view, 5> kEnds = {"-/", "-/", " \tT", ":", ":"};
  std::array<int, kEnds.size()> fields{};
  for (std::size_t i = 0; i < kEnds.size(); ++i) {
    const auto field = take_field(text, kEnds[i]);
    if (!field) return std::nullopt;
    fields[i] = *field;
  }
  const auto [year, month, day, hour, minute] = fields;
  const auto days = days_since_1970(year, month, day);
  const auto second = parse_number(text);
  if (!days || hour > 23 || minute > 59 || !second || !(second->value >= 0.0 && second->value < 61.0))
    return std::nullopt;
  return 86400.0 * *days + 3600.0 * hour + 60.0 * minute + second->value;
}

/// The `count` numbers of the line that starts with `key`.
std::vector<double> keyed_numbers(std::string_view text, const std::string& key, std::size_t count) {
  std::vector<double> numbers;
  for_each_line(text, [&](std::string_view line, std::size_t offset) {
    const std::size_t end = std::min(line.find_first_of(": \t"), line.size());
    if (lower_case(line.substr(0, end)) != lower_case(key)) return;
    if (!numbers.empty()) fail_at(text, offset, key + " is given twice");
    Cells cells;
    split_row(line.substr(std::min(line.find_first_not_of(": \t", end), line.size())), kBlanks, cells);
    for (const std::string_view cell : cells) {
      const auto number = parse_number(cell);
      if (!number || !std::isfinite(number->value)) fail_at(text, offset, in_quotes(cell) + " is no number");
      numbers.push_back(number->value);
    }
    if (numbers.size() != count) {
      fail_at(text, offset,
              key + " needs " + std::to_string(count) + " numbers, not " + std::to_string(numbers.size()));
    }
  });
  if (numbers.empty()) throw Error("there is no line \"" + key + ":\"");
  return numbers;
}

/// From a rotation's rows, `stride` numbers apart, which rounding has left a little askew.
Pose3 rigid_pose(const std::vector<double>& rows, int stride, const Vector3& translation) {
  constexpr double kRoundingSlack = 0.01;
  Matrix3 rotation;
  for (int i = 0; i < 9; ++i) rotation(i / 3, i % 3) = rows[i / 3 * stride + i % 3];
  if (!rotation.isUnitary(kRoundingSlack) || !(rotation.determinant() > 0.0))
    throw Error("the matrix is not a rotation");
  Pose3 pose = Pose3::Identity();
  pose.linear() = Eigen::Quaternion<double, Eigen::DontAlign>(rotation).normalized().toRotationMatrix();
  pose.translation() = translation;
  return pose;
}

/// As dataformat.txt lists them.
constexpr std::array<std::string_view, 30> kOxtsNames = {
    "lat",          "lon",     "alt",     "roll",    "pitch",   "yaw",    "vn", "ve",
    "vf",           "vl",      "vu",      "ax",      "ay",      "az",     "af", "al",
    "au",           "wx",      "wy",      "wz",      "wf",      "wl",     "wu", "pos_accuracy",
    "vel_accuracy", "navstat", "numsats", "posmode", "velmode", "orimode"};

}  // namespace

std::vector<std::optional<double>> parse_kitti_stamps(std::string_view bytes) {
  const std::string text = decode_text(bytes);
  std::vector<std::optional<double>> stamps;
  for_each_line(text, [&](std::string_view line, std::size_t offset) {
    const bool is_title = stamps.empty() && line.find_first_of("0123456789") == std::string_view::npos;
    if (is_title) return;
    stamps.push_back(utc_seconds(line));
    if (!line.empty() && !stamps.back())
      fail_at(text, offset, in_quotes(line) + " is no time of the form 2011-09-26 13:10:51.158");
  });
  while (!stamps.empty() && !stamps.back()) stamps.pop_back();
  if (stamps.empty()) throw Error("there are no times");
  return stamps;
}

InsRecord parse_oxts(std::string_view bytes) {
  std::vector<Column> columns;
  columns.reserve(kOxtsNames.size());
  for (const std::string_view name : kOxtsNames) columns.push_back({{name}});
  Table table(bytes, std::move(columns));
  table.refuse_unnamed_columns();
  table.next();
  std::size_t column = 0;
  const auto number = [&] { return table.number(column++); };
  const auto vector = [&] { return Vector3{number(), number(), number()}; };
  InsRecord r;
  for (double* value : {&r.latitude, &r.longitude, &r.altitude, &r.roll, &r.pitch, &r.yaw}) *value = number();
  if (std::abs(r.latitude) > 90.0 || std::abs(r.longitude) > 180.0) table.fail("this is no place on Earth");
  const double north = number();
  const double east = number();
  r.level_velocity = vector();
  r.velocity_enu = {east, north, r.level_velocity.z()};
  for (Vector3* value : {&r.acceleration, &r.level_acceleration, &r.angular_rate, &r.level_angular_rate})
    *value = vector();
  r.position_accuracy = number();
  r.velocity_accuracy = number();
  for (int* code :
       {&r.navigation_status, &r.satellites, &r.position_mode, &r.velocity_mode, &r.orientation_mode}) {
    constexpr double kLargestCode = 255.0;  // the unit sends a byte
    const double value = number();
    if (std::abs(value) > kLargestCode) table.fail(std::string(kOxtsNames[column - 1]) + " is out of range");
    *code = static_cast<int>(value);
  }
  if (table.next()) table.fail("a file holds one record, but here is another");
  return r;
}

Pose3 parse_kitti_imu_calibration(std::string_view bytes) {
  const std::string text = decode_text(bytes);
  const std::vector<double> t = keyed_numbers(text, "T", 3);
  return rigid_pose(keyed_numbers(text, "R", 9), 3, {t[0], t[1], t[2]});
}

Pose3 parse_kitti_camera_calibration(std::string_view bytes) {
  const std::vector<double> rows = keyed_numbers(decode_text(bytes), "Tr", 12);
  return rigid_pose(rows, 4, {rows[3], rows[7], rows[11]});
}

}  // namespace waymark::detail
