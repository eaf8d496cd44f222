#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <vector>

#include <waymark/core/detail/bytes.hpp>
#include <waymark/core/error.hpp>

#include "io/cloud_writers.hpp"
#include "io/las.hpp"
#include "io/text.hpp"

// Writes LAS 1.2 with points of format 0 or 1, which every reader knows.
namespace waymark::detail {
namespace {

constexpr double kMaxIntensity = 65535.0;
constexpr std::size_t kMaxReturns = 7;
constexpr std::size_t kCountedReturns = 5;
/// s. GPS times beyond a week are marked as counting from the start of GPS, and not from that of their week.
constexpr double kWeek = 604800.0;

struct LasAxis {
  double min = std::numeric_limits<double>::infinity();
  double max = -std::numeric_limits<double>::infinity();
  double offset = 0.0;
  double scale = 0.0001;

  /// A tenth of a millimetre if 32 bits then span the cloud, else a millimetre.
  void settle() {
    if (min > max) min = max = 0.0;
    offset = std::round(min / 2.0 + max / 2.0);
    const double reach = std::max(max - offset, offset - min) / std::numeric_limits<std::int32_t>::max();
    if (reach >= scale) scale = 0.001;
    if (reach >= scale) throw Error("the cloud spans over 4,294 km, more than LAS holds in millimetres");
  }
  std::int32_t stored(double value) const {
    return static_cast<std::int32_t>(std::lround((value - offset) / scale));
  }
};

/// What has to be known of the finite points before the first is written.
struct LasSurvey {
  std::array<LasAxis, 3> axes;
  std::size_t points = 0;
  std::array<std::uint32_t, kMaxReturns> by_return{};
  std::size_t returns = 1;
  double intensity_shift = 0.0;
  double intensity_scale = 1.0;
  bool beyond_week = false;
};

std::size_t return_number(const CloudPoint& point) {
  return std::min<std::size_t>(point.echo + 1U, kMaxReturns);
}

LasSurvey survey_for_las(CloudView cloud) {
  LasSurvey survey;
  double darkest = 0.0;
  double brightest = 0.0;
  bool fractions = false;
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const CloudPoint p = cloud[i];
    if (!has_finite_position(p)) continue;
    const double position[] = {p.x, p.y, p.z};
    for (std::size_t k = 0; k < 3; ++k) {
      survey.axes[k].min = std::min(survey.axes[k].min, position[k]);
      survey.axes[k].max = std::max(survey.axes[k].max, position[k]);
    }
    ++survey.points;
    ++survey.by_return[return_number(p) - 1];
    survey.returns = std::max(survey.returns, return_number(p));
    survey.beyond_week |= p.time > kWeek;
    if (!std::isfinite(p.intensity)) continue;
    darkest = std::min<double>(darkest, p.intensity);
    brightest = std::max<double>(brightest, p.intensity);
    fractions |= p.intensity != std::floor(p.intensity);
  }
  if (survey.points > std::numeric_limits<std::uint32_t>::max())
    throw Error("LAS 1.2 holds 4 billion points at most");
  for (LasAxis& axis : survey.axes) axis.settle();
  // Intensities that 16 bits would flatten or cut off, such as KITTI's 0 to 1, are fitted into them.
  const double span = brightest - darkest;
  survey.intensity_shift = -darkest;
  if ((fractions && span <= 1.0) || span > kMaxIntensity)
    survey.intensity_scale = kMaxIntensity / std::max(span, 1.0);
  return survey;
}

std::string las_record(std::string_view user, std::uint16_t id, const std::string& content) {
  std::string record(las::kRecordHeaderSize, '\0');
  user.copy(&record[las::kUserAt], user.size());
  store_little(&record[las::kIdAt], id);
  store_little(&record[las::kLengthAt], static_cast<std::uint16_t>(content.size()));
  return record + content;
}

std::string crs_record(const std::string& crs) {
  constexpr std::string_view kPrefix = "epsg:";
  std::uint16_t code = 0;
  const char* end = crs.data() + crs.size();
  const bool read =
      lower_case(crs).rfind(kPrefix, 0) == 0 && std::from_chars(&crs[kPrefix.size()], end, code).ptr == end;
  if (!read || code == 0 || code >= las::kUserDefined) {
    throw Error("LAS takes a coordinate system such as EPSG:32632, not " + in_quotes(crs));
  }
  if (code >= 4000 && code < 4400) throw Error(crs + " is in degrees; clouds are written in metres");
  std::string keys;  // version 1.1.0, and two keys
  const std::uint16_t words[] = {1, 1, 0,   2, las::kModelKey, 0, 1, las::kProjectedModel, las::kProjectedKey,
                                 0, 1, code};
  for (const std::uint16_t word : words) append_little(keys, word);
  return las_record(las::kProjectionUser, las::kGeoKeysId, keys);
}

std::string ring_record() {
  constexpr char kUnsignedShort = 3;
  constexpr std::string_view kName = "ring";
  std::string field(las::kExtraFieldSize, '\0');
  field[las::kExtraTypeAt] = kUnsignedShort;
  kName.copy(&field[las::kExtraNameAt], kName.size());
  return las_record(las::kSpecUser, las::kExtraBytesId, field);
}

std::string las_header(const LasSurvey& survey, PointFields fields, const std::vector<std::string>& records) {
  std::size_t start = las::kHeaderSize;
  for (const std::string& record : records) start += record.size();
  const std::uint8_t format = fields.time ? 1 : 0;
  std::string bytes = "LASF";
  append_little(bytes, std::uint16_t{0});
  append_little(bytes, static_cast<std::uint16_t>(fields.time && survey.beyond_week));
  bytes.resize(las::kVersionAt);
  bytes.append("\1\2OTHER").resize(las::kSoftwareAt);
  bytes.append("waymark").resize(las::kHeaderSizeAt);
  append_little(bytes, static_cast<std::uint16_t>(las::kHeaderSize));
  append_little(bytes, static_cast<std::uint32_t>(start));
  append_little(bytes, static_cast<std::uint32_t>(records.size()));
  append_little(bytes, format);
  append_little(bytes, static_cast<std::uint16_t>(las::kPointSizes[format] + (fields.ring ? 2 : 0)));
  append_little(bytes, static_cast<std::uint32_t>(survey.points));
  for (std::size_t i = 0; i < kCountedReturns; ++i) append_little(bytes, survey.by_return[i]);
  for (const LasAxis& axis : survey.axes) append_little(bytes, axis.scale);
  for (const LasAxis& axis : survey.axes) append_little(bytes, axis.offset);
  for (const LasAxis& axis : survey.axes) {
    for (const double end : {axis.max, axis.min})
      append_little(bytes, axis.stored(end) * axis.scale + axis.offset);
  }
  for (const std::string& record : records) bytes += record;
  return bytes;
}

}  // namespace

std::string format_las(CloudView cloud, const CloudWriteOptions& options) {
  const LasSurvey survey = survey_for_las(cloud);
  const PointFields fields = cloud.fields();
  std::vector<std::string> records;
  if (!options.crs.empty()) records.push_back(crs_record(options.crs));
  if (fields.ring) records.push_back(ring_record());
  std::string bytes = las_header(survey, fields, records);
  bytes.reserve(bytes.size() + survey.points * load_little<std::uint16_t>(&bytes[las::kStrideAt]));
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const CloudPoint p = cloud[i];
    if (!has_finite_position(p)) continue;
    append_little(bytes, survey.axes[0].stored(p.x));
    append_little(bytes, survey.axes[1].stored(p.y));
    append_little(bytes, survey.axes[2].stored(p.z));
    const double intensity = (p.intensity + survey.intensity_shift) * survey.intensity_scale;
    append_little(bytes, static_cast<std::uint16_t>(std::isfinite(intensity) ? std::lround(intensity) : 0));
    append_little(bytes, static_cast<std::uint8_t>(return_number(p) | survey.returns << 3U));
    bytes.append(5, '\0');  // class, scan angle, user data and source
    if (fields.time) append_little(bytes, p.time);
    if (fields.ring) append_little(bytes, p.ring);
  }
  return bytes;
}

}  // namespace waymark::detail
