#include <algorithm>
#include <array>
#include <limits>

#include <waymark/core/detail/bytes.hpp>
#include <waymark/landmark_io/map_file.hpp>

#include "io/file.hpp"
#include "landmark_io/formats.hpp"

// The layout is in docs/formats.md.
namespace waymark {
namespace detail {
namespace {

constexpr std::string_view kMapMagic = "\x89WAYMAP\n";
constexpr std::uint32_t kMapVersion = 1;
constexpr std::size_t kMapHeaderSize = 45;
constexpr std::size_t kMapRecordSize = 49;
constexpr std::size_t kChecksumSize = 4;
constexpr unsigned kTwoSidedBit = 0x80;

constexpr std::array<std::uint32_t, 256> make_crc_table() {
  std::array<std::uint32_t, 256> table{};
  for (std::uint32_t byte = 0; byte < table.size(); ++byte) {
    table[byte] = byte;
    for (int bit = 0; bit < 8; ++bit) table[byte] = (table[byte] >> 1U) ^ ((table[byte] & 1U) * 0xEDB88320U);
  }
  return table;
}

/// The CRC-32 of zlib and PNG.
std::uint32_t checksum_of(std::string_view bytes) {
  static constexpr auto kTable = make_crc_table();
  std::uint32_t crc = ~0U;
  for (const char byte : bytes) crc = kTable[(crc ^ static_cast<unsigned char>(byte)) & 0xFFU] ^ (crc >> 8U);
  return ~crc;
}

class MapCursor {
 public:
  explicit MapCursor(std::string_view bytes) : rest_(bytes) {}

  std::string_view take_bytes(std::size_t count) {
    if (count > rest_.size()) throw Error("the map is truncated");
    const std::string_view bytes = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return bytes;
  }

  template <class Number>
  Number take() {
    return load_little<Number>(take_bytes(sizeof(Number)).data());
  }

 private:
  std::string_view rest_;
};

/// Rounding must not turn a valid landmark into one that is infinite, or zero where it has to be positive.
void append_float(std::string& bytes, double value) {
  using Limits = std::numeric_limits<float>;
  const double size = std::clamp<double>(std::abs(value), value == 0.0 ? 0.0 : Limits::min(), Limits::max());
  append_little(bytes, static_cast<float>(std::copysign(size, value)));
}

/// A covariance is stored as two deviations and a correlation, which stays positive definite when rounded.
void append_record(std::string& bytes, const Landmark& landmark) {
  constexpr double kMaxCorrelation = 1.0 - std::numeric_limits<float>::epsilon();
  const Vector2 sigma = landmark.covariance.diagonal().cwiseAbs().cwiseSqrt();
  const double correlation =
      std::clamp(landmark.covariance(0, 1) / sigma.prod(), -kMaxCorrelation, kMaxCorrelation);
  append_little(bytes, static_cast<std::uint8_t>(static_cast<unsigned>(landmark.kind) |
                                                 (landmark.two_sided ? kTwoSidedBit : 0U)));
  append_little(bytes, landmark.position.x());
  append_little(bytes, landmark.position.y());
  for (const double value : {sigma[0], sigma[1], correlation, wrap_angle(landmark.direction), landmark.length,
                             landmark.radius, landmark.elevation}) {
    append_float(bytes, value);
  }
  append_little(bytes, landmark.sightings);
}

Landmark take_record(MapCursor& cursor) {
  Landmark landmark;
  const unsigned kind = cursor.take<std::uint8_t>();
  landmark.kind = static_cast<LandmarkKind>(kind & ~kTwoSidedBit);
  landmark.two_sided = (kind & kTwoSidedBit) != 0;
  landmark.position.x() = cursor.take<double>();
  landmark.position.y() = cursor.take<double>();
  const double first = cursor.take<float>();
  const double second = cursor.take<float>();
  const double shared = cursor.take<float>() * first * second;
  landmark.covariance << first * first, shared, shared, second * second;
  landmark.direction = cursor.take<float>();
  landmark.length = cursor.take<float>();
  landmark.radius = cursor.take<float>();
  landmark.elevation = cursor.take<float>();
  landmark.sightings = cursor.take<std::uint32_t>();
  return landmark;
}

void check_version(std::uint32_t version) {
  if (version == 0) throw Error("the map is corrupt: its version is 0");
  if (version > kMapVersion) {
    throw Error("the map is of version " + std::to_string(version) + ", newer than version " +
                std::to_string(kMapVersion) + " that this waymark reads; update waymark");
  }
}

void check_whole(std::string_view bytes, std::uint64_t announced) {
  if (bytes.size() != announced) {
    throw Error(std::string("the map is ") + (bytes.size() < announced ? "truncated" : "corrupt") +
                ": it has " + std::to_string(bytes.size()) + " bytes where its header announces " +
                std::to_string(announced));
  }
  const std::size_t body = bytes.size() - kChecksumSize;
  if (checksum_of(bytes.substr(0, body)) != load_little<std::uint32_t>(bytes.data() + body)) {
    throw Error("the map is corrupt: its checksum does not match");
  }
}

}  // namespace

bool is_map_file(std::string_view bytes) {
  return !bytes.empty() && bytes.substr(0, kMapMagic.size()) == kMapMagic.substr(0, bytes.size());
}

LandmarkMap parse_map_file(std::string_view bytes) {
  if (!is_map_file(bytes))
    throw Error("the file is not a waymark map; CSV and GeoJSON have to be imported first");
  MapCursor cursor(bytes);
  cursor.take_bytes(kMapMagic.size());
  check_version(cursor.take<std::uint32_t>());
  const std::uint64_t count = cursor.take<std::uint32_t>();
  const auto crs_size = cursor.take<std::uint32_t>();
  check_whole(bytes, kMapHeaderSize + count * kMapRecordSize + crs_size + kChecksumSize);

  MapFrame frame;
  const bool has_origin = cursor.take<std::uint8_t>() != 0;
  const GeodeticOrigin origin{cursor.take<double>(), cursor.take<double>(), cursor.take<double>()};
  if (has_origin) frame.origin = origin;
  frame.crs = cursor.take_bytes(crs_size);
  std::vector<Landmark> landmarks(count);
  for (Landmark& landmark : landmarks) landmark = take_record(cursor);
  return LandmarkMap(std::move(landmarks), std::move(frame));
}

std::string format_map_file(const LandmarkMap& map) {
  const MapFrame& frame = map.frame();
  const GeodeticOrigin origin = frame.origin.value_or(GeodeticOrigin());
  std::string bytes(kMapMagic);
  append_little(bytes, kMapVersion);
  append_little(bytes, static_cast<std::uint32_t>(map.size()));
  append_little(bytes, static_cast<std::uint32_t>(frame.crs.size()));
  append_little(bytes, static_cast<std::uint8_t>(frame.origin.has_value()));
  for (const double value : {origin.latitude, origin.longitude, origin.height}) append_little(bytes, value);
  bytes += frame.crs;
  for (const Landmark& landmark : map.landmarks()) append_record(bytes, landmark);
  append_little(bytes, checksum_of(bytes));
  return bytes;
}

}  // namespace detail

LandmarkMap read_landmark_map(const std::filesystem::path& path) {
  return detail::parse_file(path, detail::parse_map_file);
}

void write_landmark_map(const std::filesystem::path& path, const LandmarkMap& map) {
  detail::write_file(path, detail::format_map_file(map));
}

}  // namespace waymark
