#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>

#include <waymark/core/detail/bytes.hpp>
#include <waymark/core/error.hpp>

#include "io/las.hpp"
#include "io/point_source.hpp"

namespace waymark::detail {
namespace {

constexpr std::size_t kFirstWideFormat = 6;  // from which on a point has other places for return and time

template <class Number>
Number number_at(std::string_view bytes, std::size_t offset) {
  return load_little<Number>(bytes.data() + offset);
}

std::string_view name_at(std::string_view bytes, std::size_t offset, std::size_t size) {
  const std::string_view padded = bytes.substr(offset, size);
  return padded.substr(0, padded.find('\0'));
}

/// The variable-length records that matter here.
struct LasRecords {
  std::string geo_keys;
  std::string wkt;
  std::string extra_bytes;
};

/// Writers miscount these records, and no point depends on them, so the list ends where it stops making
/// sense.
void read_las_records(Input& input, std::uint64_t at, std::uint64_t end, std::uint32_t count, bool late,
                      LasRecords& records) {
  const std::size_t header_size = late ? las::kLateRecordHeaderSize : las::kRecordHeaderSize;
  for (; count > 0 && at <= end && end - at >= header_size; --count) {
    const std::string header(input.read(at, header_size));
    const std::uint64_t length = late ? number_at<std::uint64_t>(header, las::kLengthAt)
                                      : number_at<std::uint16_t>(header, las::kLengthAt);
    at += header_size;
    if (length > end - at) return;
    const std::string_view user = name_at(header, las::kUserAt, las::kIdAt - las::kUserAt);
    const auto id = number_at<std::uint16_t>(header, las::kIdAt);
    if (length <= kLongestRecord) {
      if (user == las::kProjectionUser && id == las::kGeoKeysId) records.geo_keys = input.read(at, length);
      if (user == las::kProjectionUser && id == las::kWktId) records.wkt = input.read(at, length);
      if (user == las::kSpecUser && id == las::kExtraBytesId) records.extra_bytes = input.read(at, length);
    }
    at += length;
  }
}

std::string code_in_geo_keys(std::string_view keys) {
  constexpr std::size_t kKeySize = 8;  // id, where its value is (0: here), count, value
  std::map<std::uint16_t, std::uint16_t> values;
  for (std::size_t at = kKeySize; at + kKeySize <= keys.size(); at += kKeySize) {
    if (number_at<std::uint16_t>(keys, at + 2) != 0) continue;
    values[number_at<std::uint16_t>(keys, at)] = number_at<std::uint16_t>(keys, at + 6);
  }
  const bool projected = values[las::kModelKey] == las::kProjectedModel || values[las::kProjectedKey] != 0;
  const std::uint16_t code = values[projected ? las::kProjectedKey : las::kGeographicKey];
  return code == 0 || code >= las::kUserDefined ? "" : std::to_string(code);
}

/// The code of the horizontal system itself, and not that of its datum or unit, which lie deeper.
std::string code_in_wkt(std::string_view wkt) {
  std::size_t at = wkt.find("PROJC");
  if (at == std::string_view::npos) at = wkt.find("GEOGC");
  for (int depth = 0; at < wkt.size(); ++at) {
    if (wkt[at] == ']' && --depth == 0) break;
    if (wkt[at] != '[' || ++depth != 2 || wkt.substr(at + 1, 6) != "\"EPSG\"") continue;
    const std::string_view rest = wkt.substr(std::min(wkt.find_first_not_of(", \"", at + 7), wkt.size()));
    return std::string(rest.substr(0, rest.find_first_not_of("0123456789")));
  }
  return "";
}

/// Offers the layout the fields that follow the standard ones, from `offset` on.
void offer_extra_fields(std::string_view list, std::size_t offset, RecordLayout& layout) {
  using T = ScalarType;
  constexpr T kTypes[] = {T::uint8, T::int8,   T::uint16, T::int16,   T::uint32,
                          T::int32, T::uint64, T::int64,  T::float32, T::float64};
  constexpr std::size_t kNameSize = 32;
  constexpr std::size_t kScaleAt = 112;
  constexpr std::size_t kShiftAt = 136;
  constexpr unsigned kHasScale = 8;
  constexpr unsigned kHasShift = 16;
  for (; list.size() >= las::kExtraFieldSize; list.remove_prefix(las::kExtraFieldSize)) {
    const std::size_t code = number_at<std::uint8_t>(list, las::kExtraTypeAt);
    const unsigned options = number_at<std::uint8_t>(list, las::kExtraTypeAt + 1);
    if (code == 0) {  // bytes of no type, whose number stands in place of the options
      offset += options;
      continue;
    }
    StoredField field{kTypes[(code - 1) % std::size(kTypes)], offset};
    offset += size_of(field.type) * (1 + (code - 1) / std::size(kTypes));
    if (offset > layout.stride) return;
    if ((options & kHasScale) != 0) field.scale = number_at<double>(list, kScaleAt);
    if ((options & kHasShift) != 0) field.shift = number_at<double>(list, kShiftAt);
    layout.offer(name_at(list, las::kExtraNameAt, kNameSize), field);
  }
}

RecordLayout las_layout(std::string_view header, std::size_t format) {
  RecordLayout layout;
  layout.stride = number_at<std::uint16_t>(header, las::kStrideAt);
  if (layout.stride < las::kPointSizes[format]) {
    throw Error("points of format " + std::to_string(format) + " do not fit into " +
                std::to_string(layout.stride) + " bytes");
  }
  std::size_t axis = 0;
  for (StoredField* field : {&layout.x, &layout.y, &layout.z}) {
    *field = {ScalarType::int32, axis * sizeof(std::int32_t),
              number_at<double>(header, las::kScaleAt + axis * sizeof(double)),
              number_at<double>(header, las::kOffsetAt + axis * sizeof(double))};
    if (!std::isnormal(field->scale) || !std::isfinite(field->shift)) {
      throw Error("the header is damaged: a scale is zero, or a scale or offset is not finite");
    }
    ++axis;
  }
  layout.intensity = {ScalarType::uint16, 12};
  layout.echo = {ScalarType::uint8, 14};
  if (format != 0 && format != 2) layout.time = {ScalarType::float64, format < kFirstWideFormat ? 20U : 22U};
  return layout;
}

class LasSource final : public BinarySource {
 public:
  LasSource(Input& input, std::uint64_t start, std::uint64_t points, const RecordLayout& layout,
            std::size_t format)
      : BinarySource(input, start, points, layout),
        stride_(layout.stride),
        return_mask_(format < kFirstWideFormat ? 7 : 15) {}

 private:
  /// The return number counts from 1, and shares its byte.
  void finish(std::string_view records, CloudPoint* out) const override {
    const std::size_t points = records.size() / stride_;
    for (std::size_t i = 0; i < points; ++i) {
      out[i].echo = static_cast<std::uint8_t>(std::max(out[i].echo & return_mask_, 1) - 1);
    }
  }

  std::size_t stride_;
  int return_mask_;
};

std::string read_las_header(Input& input) {
  if (input.size() < 4 || input.read(0, 4) != "LASF")
    throw Error("this is no LAS file: it does not begin with \"LASF\"");
  const std::string header(input.read(0, las::kHeaderSize));
  const unsigned major = number_at<std::uint8_t>(header, las::kVersionAt);
  const unsigned minor = number_at<std::uint8_t>(header, las::kVersionAt + 1);
  if (major != 1 || minor > 4) {
    throw Error("cannot read LAS " + std::to_string(major) + "." + std::to_string(minor) +
                ", only 1.0 to 1.4");
  }
  return std::string(input.read(0, minor == 4 ? las::kHeaderSize14 : las::kHeaderSize));
}

std::size_t las_format(std::string_view header) {
  constexpr std::size_t kCompressedBits = 0xC0;
  const std::size_t format = number_at<std::uint8_t>(header, las::kFormatAt);
  if ((format & kCompressedBits) != 0) {
    throw Error(
        "this is LAZ, which has to be unpacked first: \"laszip -i in.laz -o out.las\" or \"pdal translate "
        "in.laz out.las\"");
  }
  if (format >= std::size(las::kPointSizes)) throw Error("LAS has no point format " + std::to_string(format));
  return format;
}

}  // namespace

std::unique_ptr<PointSource> open_las(Input& input) {
  const std::string header = read_las_header(input);
  const std::size_t format = las_format(header);
  const std::uint64_t start = number_at<std::uint32_t>(header, las::kPointsStartAt);
  if (start < header.size()) throw Error("the header is damaged: the points would begin inside it");
  std::uint64_t points = number_at<std::uint32_t>(header, las::kShortCountAt);
  LasRecords records;
  read_las_records(input, number_at<std::uint16_t>(header, las::kHeaderSizeAt), std::min(start, input.size()),
                   number_at<std::uint32_t>(header, las::kRecordCountAt), false, records);
  RecordLayout layout = las_layout(header, format);
  bool more_follows = false;
  if (header.size() == las::kHeaderSize14) {
    points = std::max(points, number_at<std::uint64_t>(header, las::kLongCountAt));
    const auto late = number_at<std::uint32_t>(header, las::kLateRecordCountAt);
    read_las_records(input, number_at<std::uint64_t>(header, las::kLateRecordsStartAt), input.size(), late,
                     true, records);
    more_follows = late > 0;
  }
  if (points == 0 && !more_follows && input.size() >= start + layout.stride) {
    throw Error("the header counts no points, but data follows it: its writer did not finish");
  }
  offer_extra_fields(records.extra_bytes, las::kPointSizes[format], layout);
  auto source = std::make_unique<LasSource>(input, start, points, layout, format);
  std::string code = code_in_wkt(records.wkt);
  if (code.empty()) code = code_in_geo_keys(records.geo_keys);
  if (!code.empty()) source->crs = "EPSG:" + code;
  return source;
}

}  // namespace waymark::detail
