#include "io/records.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <initializer_list>
#include <limits>
#include <string>

#include <waymark/core/detail/bytes.hpp>
#include <waymark/core/error.hpp>

#include "io/text.hpp"

namespace waymark::detail {
namespace {

/// A field's name as it is compared. CloudCompare puts "scalar_" before those it does not know.
std::string field_key(std::string_view name) {
  std::string key = lower_case(name);
  if (key.rfind("scalar_", 0) == 0) key.erase(0, key.find('_'));
  key.erase(std::remove_if(key.begin(), key.end(), [](char c) { return c == '_' || c == ' '; }), key.end());
  return key;
}

/// Calls `use` with a zero of the C++ type that `type` stands for.
template <class Use>
void with_type(ScalarType type, const Use& use) {
  switch (type) {
    case ScalarType::none:
      return;
    case ScalarType::int8:
      return use(std::int8_t{});
    case ScalarType::uint8:
      return use(std::uint8_t{});
    case ScalarType::int16:
      return use(std::int16_t{});
    case ScalarType::uint16:
      return use(std::uint16_t{});
    case ScalarType::int32:
      return use(std::int32_t{});
    case ScalarType::uint32:
      return use(std::uint32_t{});
    case ScalarType::int64:
      return use(std::int64_t{});
    case ScalarType::uint64:
      return use(std::uint64_t{});
    case ScalarType::float32:
      return use(float{});
    case ScalarType::float64:
      return use(double{});
  }
}

/// One field of many records. The type is looked at once, outside the loop.
template <class Store>
void decode_field(const char* records, std::size_t count, const RecordLayout& layout, StoredField field,
                  const Store& store) {
  const std::size_t stride = layout.stride;
  const char* first = records + field.offset;
  if (layout.big_endian && field) {
    for (std::size_t i = 0; i < count; ++i)
      store(i, decode_scalar(first + i * stride, field.type, true) * field.scale + field.shift);
    return;
  }
  with_type(field.type, [&](auto zero) {
    for (std::size_t i = 0; i < count; ++i)
      store(i,
            static_cast<double>(load_little<decltype(zero)>(first + i * stride)) * field.scale + field.shift);
  });
}

}  // namespace

void RecordLayout::offer(std::string_view name, StoredField field) {
  const std::string key = field_key(name);
  const auto take = [&](StoredField& slot, std::initializer_list<std::string_view> names) {
    const bool fits = !slot && std::find(names.begin(), names.end(), key) != names.end();
    if (fits) slot = field;
    return fits;
  };
  take(x, {"x"});
  take(y, {"y"});
  take(z, {"z"});
  // Ouster has both, in either order.
  if (key == "intensity") intensity = field;
  take(intensity, {"i", "reflectivity", "reflectance", "remission"});
  take(ring, {"ring", "laserid", "channel", "line"});
  take(echo, {"return", "echo"});
  if (take(echo, {"returnnumber"})) echo.shift -= 1.0;
  const bool whole = field.type != ScalarType::float32 && field.type != ScalarType::float64;
  if (take(time, {"time", "t", "timestamp", "offsettime", "timeoffset", "gpstime"}) && whole &&
      field.scale == 1.0) {
    time.scale = 1e-9;  // Drivers that count time in whole numbers count nanoseconds.
  }
}

void RecordLayout::require_position() const {
  if (!x || !y || !z) throw Error(std::string("the points have no field ") + (!x ? "x" : !y ? "y" : "z"));
}

double decode_scalar(const char* bytes, ScalarType type, bool big_endian) {
  std::array<char, sizeof(double)> little{};
  const std::size_t size = size_of(type);
  for (std::size_t i = 0; i < size; ++i) little[i] = bytes[big_endian ? size - 1 - i : i];
  double value = 0.0;
  with_type(type,
            [&](auto zero) { value = static_cast<double>(load_little<decltype(zero)>(little.data())); });
  return value;
}

float to_float(double value) {
  constexpr float kInfinity = std::numeric_limits<float>::infinity();
  if (std::abs(value) > std::numeric_limits<float>::max()) return value > 0.0 ? kInfinity : -kInfinity;
  return static_cast<float>(value);
}

void decode_records(const char* records, std::size_t count, const RecordLayout& layout, CloudPoint* out) {
  const auto decode = [&](const StoredField& field, const auto& store) {
    decode_field(records, count, layout, field, store);
  };
  const auto decode_double = [&](const StoredField& field, double CloudPoint::*member) {
    decode(field, [=](std::size_t i, double value) { out[i].*member = value; });
  };
  decode_double(layout.x, &CloudPoint::x);
  decode_double(layout.y, &CloudPoint::y);
  decode_double(layout.z, &CloudPoint::z);
  decode_double(layout.time, &CloudPoint::time);
  decode(layout.intensity, [=](std::size_t i, double value) { out[i].intensity = to_float(value); });
  decode(layout.ring, [=](std::size_t i, double value) { out[i].ring = to_index<std::uint16_t>(value); });
  decode(layout.echo, [=](std::size_t i, double value) { out[i].echo = to_index<std::uint8_t>(value); });
}

}  // namespace waymark::detail
