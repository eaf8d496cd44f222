#include <algorithm>
#include <cmath>
#include <limits>
#include <map>

#include "landmark_io/map_tiles.hpp"

namespace waymark::detail::map_file {
namespace {

constexpr unsigned kTwoSidedBit = 0x80;
constexpr unsigned kExtentBit = 0x40;  // a direction and a length follow

/// Rounding must not turn a valid landmark into one that is infinite, or zero where it has to be positive.
void append_float(std::string& bytes, double value) {
  using Limits = std::numeric_limits<float>;
  const double size = std::clamp<double>(std::abs(value), value == 0.0 ? 0.0 : Limits::min(), Limits::max());
  append_little(bytes, static_cast<float>(std::copysign(size, value)));
}

/// A covariance is stored as two deviations and a correlation, which stays positive definite when rounded.
void append_landmark(std::string& bytes, const Landmark& landmark) {
  constexpr double kMaxCorrelation = 1.0 - std::numeric_limits<float>::epsilon();
  const Vector2 sigma = landmark.covariance.diagonal().cwiseAbs().cwiseSqrt();
  const double correlation =
      std::clamp(landmark.covariance(0, 1) / sigma.prod(), -kMaxCorrelation, kMaxCorrelation);
  const bool has_extent = landmark.direction != 0.0 || landmark.length != 0.0;
  append_little(bytes, static_cast<std::uint8_t>(static_cast<unsigned>(landmark.kind) |
                                                 (landmark.two_sided ? kTwoSidedBit : 0U) |
                                                 (has_extent ? kExtentBit : 0U)));
  append_little(bytes, landmark.position.x());
  append_little(bytes, landmark.position.y());
  for (const double value : {sigma[0], sigma[1], correlation}) append_float(bytes, value);
  if (has_extent) {
    append_float(bytes, wrap_angle(landmark.direction));
    append_float(bytes, landmark.length);
  }
  append_float(bytes, landmark.radius);
  append_float(bytes, landmark.elevation);
  append_varint(bytes, landmark.sightings);
}

/// What lies between a record's first byte, `flags`, and its sightings.
Landmark take_geometry(Cursor& cursor, unsigned flags) {
  Landmark landmark;
  landmark.kind = static_cast<LandmarkKind>(flags & ~(kTwoSidedBit | kExtentBit));
  landmark.two_sided = (flags & kTwoSidedBit) != 0;
  landmark.position.x() = cursor.take<double>();
  landmark.position.y() = cursor.take<double>();
  const double first = cursor.take<float>();
  const double second = cursor.take<float>();
  const double shared = cursor.take<float>() * first * second;
  landmark.covariance << first * first, shared, shared, second * second;
  if ((flags & kExtentBit) != 0) {
    landmark.direction = cursor.take<float>();
    landmark.length = cursor.take<float>();
  }
  landmark.radius = cursor.take<float>();
  landmark.elevation = cursor.take<float>();
  return landmark;
}

}  // namespace

EncodedTiles encode_landmarks(const std::vector<Landmark>& landmarks, const TileGrid& grid) {
  std::map<std::pair<std::int32_t, std::int32_t>, std::vector<std::size_t>> squares;
  for (std::size_t i = 0; i < landmarks.size(); ++i) {
    const Vector2& position = landmarks[i].position;
    squares[{cell_of(position.x(), grid.tile_size), cell_of(position.y(), grid.tile_size)}].push_back(i);
  }
  EncodedTiles tiles;
  for (const auto& [square, serials] : squares) {
    Tile tile{Layer::landmarks, 0, square.first, square.second, static_cast<std::uint32_t>(serials.size())};
    std::string bytes;
    std::size_t next_serial = 0;
    for (const std::size_t serial : serials) {
      const Landmark& landmark = landmarks[serial];
      append_varint(bytes, serial - std::exchange(next_serial, serial + 1));
      append_landmark(bytes, landmark);
      if (landmark.kind == LandmarkKind::wall)
        tile.reach = std::max(tile.reach, static_cast<std::uint16_t>(std::ceil(landmark.length / 2.0)));
    }
    tiles.emplace_back(tile, std::move(bytes));
  }
  return tiles;
}

void decode_landmarks(const Tile& tile, std::string_view bytes, std::vector<NumberedLandmark>& landmarks) {
  Cursor cursor(bytes, "it holds fewer landmarks than announced");
  std::uint64_t next_serial = 0;
  for (std::uint32_t i = 0; i < tile.count; ++i) {
    const std::uint64_t serial = next_serial + cursor.take_varint();
    next_serial = serial + 1;
    const unsigned flags = cursor.take<std::uint8_t>();
    Landmark landmark = take_geometry(cursor, flags);
    landmark.sightings =
        static_cast<std::uint32_t>(std::min<std::uint64_t>(cursor.take_varint(), UINT32_MAX));
    landmarks.emplace_back(serial, landmark);
  }
  if (!cursor.done()) throw Error("it holds more landmarks than announced");
}

Landmark take_version1_landmark(Cursor& cursor) {
  const unsigned flags = cursor.take<std::uint8_t>();
  Landmark landmark = take_geometry(cursor, flags | kExtentBit);
  landmark.kind = static_cast<LandmarkKind>(flags & ~kTwoSidedBit);
  landmark.sightings = cursor.take<std::uint32_t>();
  return landmark;
}

}  // namespace waymark::detail::map_file
