#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <string>

#include <waymark/core/cloud.hpp>
#include <waymark/core/cloud_traits.hpp>
#include <waymark/core/detail/linkage.hpp>

namespace waymark {

/// The type of a number in a raw buffer.
enum class ScalarType : std::uint8_t {
  none,
  int8,
  uint8,
  int16,
  uint16,
  int32,
  uint32,
  int64,
  uint64,
  float32,
  float64
};

/// Its size in bytes.
constexpr std::size_t size_of(ScalarType type) {
  constexpr std::size_t kSizes[] = {0, 1, 1, 2, 2, 4, 4, 8, 8, 4, 8};
  return kSizes[static_cast<std::size_t>(type)];
}

/// Where one value lies in a point's record. The value is `(stored - zero) * scale`.
struct RawField {
  std::size_t offset = 0;              ///< bytes from the record's start; needs no alignment
  ScalarType type = ScalarType::none;  ///< none: the records have no such value
  double scale = 1.0;
  double zero = 0.0;
};

/// The records of a raw buffer. The default is three packed floats.
struct RawLayout {
  std::size_t stride = 12;  ///< bytes from one record to the next
  RawField x{0, ScalarType::float32};
  RawField y{4, ScalarType::float32};
  RawField z{8, ScalarType::float32};
  RawField intensity{};
  RawField ring{};
  RawField time{};
};

/// Points in a buffer that somebody else owns, in the machine's byte order.
class StridedCloud {
 public:
  /// Throws if a field does not fit into the stride.
  WAYMARK_API StridedCloud(const void* data, std::size_t size, const RawLayout& layout = {});

  std::size_t size() const { return size_; }
  PointFields fields() const;
  CloudPoint operator[](std::size_t index) const;

 private:
  const unsigned char* data_;
  std::size_t size_;
  RawLayout layout_;
};

namespace detail {

template <class T>
double load_as_double(const unsigned char* bytes) {
  T value;
  std::memcpy(&value, bytes, sizeof value);
  return static_cast<double>(value);
}

inline double load_scalar(const unsigned char* bytes, ScalarType type) {
  if (type == ScalarType::float32) return load_as_double<float>(bytes);
  switch (type) {
    case ScalarType::int8:
      return load_as_double<std::int8_t>(bytes);
    case ScalarType::uint8:
      return load_as_double<std::uint8_t>(bytes);
    case ScalarType::int16:
      return load_as_double<std::int16_t>(bytes);
    case ScalarType::uint16:
      return load_as_double<std::uint16_t>(bytes);
    case ScalarType::int32:
      return load_as_double<std::int32_t>(bytes);
    case ScalarType::uint32:
      return load_as_double<std::uint32_t>(bytes);
    case ScalarType::int64:
      return load_as_double<std::int64_t>(bytes);
    case ScalarType::uint64:
      return load_as_double<std::uint64_t>(bytes);
    case ScalarType::float64:
      return load_as_double<double>(bytes);
    default:
      return 0.0;
  }
}

/// Throws unless x, y and z are there, and every field fits into the stride.
WAYMARK_API void check_layout(const char* owner, const RawLayout& layout);

inline PointFields fields_of(const RawLayout& layout) {
  return {layout.intensity.type != ScalarType::none, layout.ring.type != ScalarType::none,
          layout.time.type != ScalarType::none};
}

inline CloudPoint load_record(const unsigned char* record, const RawLayout& layout) {
  const auto load = [record](const RawField& field) {
    if (field.type == ScalarType::none) return 0.0;
    return (load_scalar(record + field.offset, field.type) - field.zero) * field.scale;
  };
  const double ring = load(layout.ring);
  CloudPoint point{load(layout.x), load(layout.y), load(layout.z),
                   static_cast<float>(load(layout.intensity))};
  if (ring >= 0.0 && ring <= 65535.0) point.ring = static_cast<std::uint16_t>(ring);
  point.time = load(layout.time);
  return point;
}

}  // namespace detail

inline PointFields StridedCloud::fields() const { return detail::fields_of(layout_); }

inline CloudPoint StridedCloud::operator[](std::size_t index) const {
  return detail::load_record(data_ + index * layout_.stride, layout_);
}

}  // namespace waymark

#if WAYMARK_DEFINES(core)
namespace waymark {

StridedCloud::StridedCloud(const void* data, std::size_t size, const RawLayout& layout)
    : data_(static_cast<const unsigned char*>(data)), size_(size), layout_(layout) {
  if (data == nullptr && size > 0) throw Error("StridedCloud: the buffer is null");
  detail::check_layout("StridedCloud", layout);
}

void detail::check_layout(const char* owner, const RawLayout& layout) {
  const auto check = [&](const char* name, const RawField& field, bool required) {
    if (field.type == ScalarType::none) {
      if (required) throw Error(std::string(owner) + ": there is no field " + name);
    } else if (field.offset > layout.stride || size_of(field.type) > layout.stride - field.offset) {
      throw Error(std::string(owner) + ": field " + name + " ends beyond the stride of " +
                  std::to_string(layout.stride) + " bytes");
    }
  };
  check("x", layout.x, true);
  check("y", layout.y, true);
  check("z", layout.z, true);
  check("intensity", layout.intensity, false);
  check("ring", layout.ring, false);
  check("time", layout.time, false);
}

}  // namespace waymark
#endif
