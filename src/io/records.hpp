#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

#include <waymark/core/cloud.hpp>
#include <waymark/core/strided_cloud.hpp>

// Points as files store them, and what the names of their fields mean.
namespace waymark::detail {

/// Bytes in a point's record, at most. PCL's largest descriptor takes 8 kB.
inline constexpr std::uint64_t kLongestRecord = 1U << 20U;

/// Where one value of a point is stored. The value is `stored * scale + shift`.
struct StoredField {
  ScalarType type = ScalarType::none;
  std::size_t offset = 0;  ///< bytes into a binary record, or cells into a row of text
  double scale = 1.0;
  double shift = 0.0;

  explicit operator bool() const { return type != ScalarType::none; }
};

struct RecordLayout {
  std::size_t stride = 0;  ///< in the unit of the offsets
  bool big_endian = false;
  StoredField x, y, z, intensity, ring, echo, time;

  /// Takes note of a field if its name is a known one, and the first of its kind.
  void offer(std::string_view name, StoredField field);
  /// Throws unless x, y and z are there.
  void require_position() const;
  PointFields fields() const { return {bool(intensity), bool(ring), bool(time)}; }

  template <class Visit>
  void for_each_field(const Visit& visit) {
    for (StoredField* field : {&x, &y, &z, &intensity, &ring, &echo, &time}) {
      if (*field) visit(*field);
    }
  }
};

/// Sets the values that `layout` has in `count` points, from as many binary records.
void decode_records(const char* records, std::size_t count, const RecordLayout& layout, CloudPoint* out);

/// One number.
double decode_scalar(const char* bytes, ScalarType type, bool big_endian);

/// `value` as a ring or return number; 0 if it cannot be one.
template <class Index>
Index to_index(double value) {
  return value >= 0.0 && value <= static_cast<Index>(-1) ? static_cast<Index>(value) : Index{0};
}

/// `value` as a float, infinite where it is too large for one.
float to_float(double value);

}  // namespace waymark::detail
