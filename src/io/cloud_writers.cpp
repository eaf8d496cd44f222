#include "io/cloud_writers.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <vector>

#include <lzf.h>

#include <waymark/core/detail/bytes.hpp>
#include <waymark/core/error.hpp>

#include "io/records.hpp"

namespace waymark::detail {
namespace {

/// m. What a float may take off a coordinate; floats within 8 km of the origin take less.
constexpr double kFloatTolerance = 0.00025;
/// Up to here, the shortest text of a float is within 0.13 mm of it.
constexpr double kShortTextLimit = 4096.0;
/// s. No sweep takes longer, so later times are a clock's and need doubles.
constexpr double kLatestSweepTime = 1.0;

/// How PCD and PLY name a type.
struct WrittenType {
  ScalarType type;
  char pcd;
  const char* ply;
};

constexpr WrittenType kFloat{ScalarType::float32, 'F', "float"};
constexpr WrittenType kDouble{ScalarType::float64, 'F', "double"};
constexpr WrittenType kShort{ScalarType::uint16, 'U', "ushort"};
constexpr WrittenType kByte{ScalarType::uint8, 'U', "uchar"};

/// A point's values, which WrittenField::value picks from.
enum PointValue : std::uint8_t {
  kValueX,
  kValueY,
  kValueZ,
  kValueIntensity,
  kValueRing,
  kValueEcho,
  kValueTime
};

std::array<double, 7> values_of(const CloudPoint& p) {
  return {p.x, p.y, p.z, p.intensity, static_cast<double>(p.ring), static_cast<double>(p.echo), p.time};
}

struct WrittenField {
  std::string name;
  WrittenType as;
  PointValue value;
};

using WrittenFields = std::vector<WrittenField>;

/// The fields that the cloud has, each in the smallest of the usual types that keeps it.
WrittenFields fields_for(CloudView cloud) {
  bool far = false;
  bool echoes = false;
  bool clock = false;
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const CloudPoint p = cloud[i];
    for (const double value : {p.x, p.y, p.z}) far |= std::abs(value - to_float(value)) > kFloatTolerance;
    echoes |= p.echo != 0;
    clock |= std::abs(p.time) > kLatestSweepTime;
  }
  const WrittenType position = far ? kDouble : kFloat;
  WrittenFields fields = {{"x", position, kValueX}, {"y", position, kValueY}, {"z", position, kValueZ}};
  if (cloud.fields().intensity) fields.push_back({"intensity", kFloat, kValueIntensity});
  if (cloud.fields().ring) fields.push_back({"ring", kShort, kValueRing});
  if (cloud.fields().time)
    fields.push_back({clock ? "timestamp" : "time", clock ? kDouble : kFloat, kValueTime});
  if (echoes) fields.push_back({"return", kByte, kValueEcho});
  return fields;
}

void store_value(char* at, ScalarType type, double value) {
  if (type == ScalarType::float32) return store_little(at, to_float(value));
  if (type == ScalarType::float64) return store_little(at, value);
  if (type == ScalarType::uint16) return store_little(at, static_cast<std::uint16_t>(value));
  store_little(at, static_cast<std::uint8_t>(value));
}

/// Appends records; or, for compression, each field of all points in turn.
void append_binary(std::string& bytes, CloudView cloud, const WrittenFields& fields,
                   const CloudWriteOptions& options) {
  std::size_t stride = 0;
  for (const WrittenField& field : fields) stride += size_of(field.as.type);
  const std::size_t start = bytes.size();
  bytes.resize(start + cloud.size() * stride);
  const bool planar = options.encoding == CloudEncoding::compressed;
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const auto values = values_of(cloud[i]);
    std::size_t offset = 0;
    for (const WrittenField& field : fields) {
      const std::size_t size = size_of(field.as.type);
      char* at = &bytes[start + (planar ? offset * cloud.size() + i * size : i * stride + offset)];
      store_value(at, field.as.type, values[field.value]);
      if (options.encoding == CloudEncoding::big_endian) std::reverse(at, at + size);
      offset += size;
    }
  }
}

void append_rows(std::string& text, CloudView cloud, const WrittenFields& fields, char delimiter) {
  char digits[32];  // The shortest text of a double has up to 24.
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const auto values = values_of(cloud[i]);
    for (const WrittenField& field : fields) {
      const double value = values[field.value];
      const bool brief = field.as.type == ScalarType::float32 && std::abs(value) < kShortTextLimit;
      if (std::isnan(value)) {
        text += "nan";  // PCL does not know "-nan".
      } else if (field.as.pcd == 'U') {
        text += std::to_string(static_cast<int>(value));
      } else {
        text.append(digits, brief ? std::to_chars(digits, std::end(digits), static_cast<float>(value)).ptr
                                  : std::to_chars(digits, std::end(digits), value).ptr);
      }
      text += delimiter;
    }
    text.back() = '\n';
  }
}

void append_compressed(std::string& bytes, const std::string& planes) {
  const std::size_t room = planes.size() + planes.size() / 16 + 64;  // LZF grows noise by 4 % at most.
  if (room > std::numeric_limits<std::uint32_t>::max())
    throw Error("compressed PCD holds 4 GB at most; write binary");
  std::string packed(room, '\0');
  const auto size = static_cast<std::uint32_t>(planes.size());
  packed.resize(lzf_compress(planes.data(), size, packed.data(), static_cast<std::uint32_t>(room)));
  if (packed.empty() && size > 0) throw Error("the points could not be compressed");
  append_little(bytes, static_cast<std::uint32_t>(packed.size()));
  append_little(bytes, size);
  bytes += packed;
}

template <class Word>
std::string line_of(const WrittenFields& fields, char delimiter, const Word& word) {
  std::string line;
  for (const WrittenField& field : fields) line.append(word(field)).append(1, delimiter);
  line.back() = '\n';
  return line;
}

std::string names_line(const WrittenFields& fields, char delimiter) {
  return line_of(fields, delimiter, [](const WrittenField& field) { return field.name; });
}

std::string format_delimited(CloudView cloud, char delimiter) {
  if (cloud.empty()) throw Error("the cloud has no points, and a table needs a row");
  const WrittenFields fields = fields_for(cloud);
  std::string text;
  if (delimiter != ' ') {
    text = names_line(fields, delimiter);
  } else if (fields.back().value > kValueIntensity) {  // Programs that take .xyz expect no header.
    text = "# " + names_line(fields, delimiter);
  }
  append_rows(text, cloud, fields, delimiter);
  return text;
}

}  // namespace

bool has_finite_position(const CloudPoint& point) {
  return std::isfinite(point.x) && std::isfinite(point.y) && std::isfinite(point.z);
}

std::string format_pcd(CloudView cloud, const CloudWriteOptions& options) {
  const WrittenFields fields = fields_for(cloud);
  const std::string count = std::to_string(cloud.size());
  std::string bytes =
      "# .PCD v0.7 - Point Cloud Data file format\nVERSION 0.7\nFIELDS " + names_line(fields, ' ');
  bytes += "SIZE " +
           line_of(fields, ' ', [](const WrittenField& f) { return std::to_string(size_of(f.as.type)); });
  bytes += "TYPE " + line_of(fields, ' ', [](const WrittenField& f) { return std::string(1, f.as.pcd); });
  bytes += "COUNT " + line_of(fields, ' ', [](const WrittenField&) { return "1"; });
  bytes += "WIDTH " + count + "\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS " + count + "\nDATA ";
  if (options.encoding == CloudEncoding::ascii) {
    append_rows(bytes += "ascii\n", cloud, fields, ' ');
  } else if (options.encoding == CloudEncoding::compressed) {
    std::string planes;
    append_binary(planes, cloud, fields, options);
    append_compressed(bytes += "binary_compressed\n", planes);
  } else {
    append_binary(bytes += "binary\n", cloud, fields, options);
  }
  return bytes;
}

std::string format_ply(CloudView cloud, const CloudWriteOptions& options) {
  const WrittenFields fields = fields_for(cloud);
  const bool ascii = options.encoding == CloudEncoding::ascii;
  const char* binary =
      options.encoding == CloudEncoding::big_endian ? "binary_big_endian" : "binary_little_endian";
  std::string bytes = std::string("ply\nformat ") + (ascii ? "ascii" : binary) + " 1.0\nelement vertex " +
                      std::to_string(cloud.size()) + "\n";
  bytes += line_of(fields, '\n',
                   [](const WrittenField& f) { return std::string("property ") + f.as.ply + " " + f.name; });
  bytes += "end_header\n";
  if (ascii) {
    append_rows(bytes, cloud, fields, ' ');
  } else {
    append_binary(bytes, cloud, fields, options);
  }
  return bytes;
}

std::string format_kitti_bin(CloudView cloud, const CloudWriteOptions& options) {
  if (cloud.empty()) throw Error("the cloud has no points, and the file would be empty");
  WrittenFields fields = fields_for(cloud);
  if (fields.front().as.type != ScalarType::float32) {
    throw Error(
        "the floats of a .bin would lose the millimetres of coordinates this large; write .las, .pcd or "
        ".ply");
  }
  fields.resize(kValueIntensity);
  fields.push_back({"intensity", kFloat, kValueIntensity});
  std::string bytes;
  append_binary(bytes, cloud, fields, options);
  return bytes;
}

std::string format_csv(CloudView cloud, const CloudWriteOptions& /*options*/) {
  return format_delimited(cloud, ',');
}

std::string format_tsv(CloudView cloud, const CloudWriteOptions& /*options*/) {
  return format_delimited(cloud, '\t');
}

std::string format_xyz(CloudView cloud, const CloudWriteOptions& /*options*/) {
  return format_delimited(cloud, ' ');
}

std::string format_pts(CloudView cloud, const CloudWriteOptions& /*options*/) {
  if (cloud.empty()) throw Error("the cloud has no points, and a table needs a row");
  WrittenFields fields = fields_for(cloud);
  while (fields.back().value > kValueIntensity) fields.pop_back();
  std::string text = std::to_string(cloud.size()) + "\n";
  append_rows(text, cloud, fields, ' ');
  return text;
}

}  // namespace waymark::detail
