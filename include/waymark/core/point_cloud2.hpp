#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

#include <waymark/core/detail/finite.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/point_traits.hpp>
#include <waymark/core/strided_cloud.hpp>

namespace waymark {

/// The points of a `sensor_msgs/PointCloud2`, of ROS 1 or 2, read in place. It needs no ROS header: any type
/// with that message's members will do. The message must outlive the view.
///
/// Point times come out as seconds after `time()`, from whichever of these fields the driver fills:
///
/// | field | type | read as |
/// |---|---|---|
/// | `t`, `time`, `timestamp`, `time_stamp`, `offset_time` | integer | nanoseconds after the header's stamp |
/// | the same | float, all below 1 | seconds after the header's stamp |
/// | the same | double | a clock's seconds, or its nanoseconds if above 1e11 |
class PointCloud2View {
 public:
  /// Throws if the message has no x, y or z, is in the other byte order, or claims more than it holds.
  template <class Message>
  explicit PointCloud2View([[maybe_unused]] const Message& message) {
    static_assert(detail::kDetected<Members, Message>,
                  "waymark: a PointCloud2View needs a sensor_msgs PointCloud2 itself, not a pointer to one");
    if constexpr (detail::kDetected<Members, Message>) read(message);
  }
  template <class Message, class = decltype(std::declval<Message>().point_step)>
  explicit PointCloud2View(const Message&& temporary) = delete;

  /// s: the header's stamp.
  double time() const { return time_; }
  std::size_t size() const { return size_; }
  PointFields fields() const { return detail::fields_of(layout_); }
  CloudPoint operator[](std::size_t index) const {
    const std::size_t padding = row_padding_ == 0 ? 0 : index / width_ * row_padding_;
    return detail::load_record(data_ + index * layout_.stride + padding, layout_);
  }

 private:
  template <class Stamp>
  using Nanosec = decltype(Stamp::nanosec);
  template <class M>
  using Members = std::void_t<decltype(std::declval<const M&>().header.stamp), decltype(M::width),
                              decltype(M::height), decltype(M::fields), decltype(M::is_bigendian),
                              decltype(M::point_step), decltype(M::row_step), decltype(M::data)>;

  template <class Message>
  void read(const Message& message) {
    data_ = reinterpret_cast<const unsigned char*>(message.data.data());
    width_ = message.width;
    row_step_ = message.row_step;
    layout_ = {message.point_step, {}, {}, {}};
    for (const auto& field : message.fields)
      add_field({field.name.data(), field.name.size()}, field.offset, field.datatype);
    const auto& stamp = message.header.stamp;
    if constexpr (detail::kDetected<Nanosec, std::decay_t<decltype(stamp)>>) {
      time_ = stamp.sec + 1e-9 * stamp.nanosec;
    } else {
      time_ = stamp.sec + 1e-9 * stamp.nsec;
    }
    check(message.height, message.data.size(), message.is_bigendian != 0);
    choose_time_unit();
  }

  WAYMARK_API void add_field(std::string_view name, std::size_t offset, unsigned datatype);
  WAYMARK_API void check(std::size_t height, std::size_t bytes, bool big_endian);
  WAYMARK_API void choose_time_unit();

  const unsigned char* data_ = nullptr;
  std::size_t width_ = 0;
  std::size_t row_step_ = 0;
  std::size_t row_padding_ = 0;
  std::size_t size_ = 0;
  double time_ = 0.0;
  RawLayout layout_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(core)
namespace waymark {

void PointCloud2View::add_field(std::string_view name, std::size_t offset, unsigned datatype) {
  using T = ScalarType;
  constexpr T kTypes[] = {T::none,   T::int8,    T::uint8,   T::int16, T::uint16, T::int32,
                          T::uint32, T::float32, T::float64, T::int64, T::uint64};
  const RawField field{offset, datatype < std::size(kTypes) ? kTypes[datatype] : T::none};
  if (name == "x") layout_.x = field;
  if (name == "y") layout_.y = field;
  if (name == "z") layout_.z = field;
  if (name == "intensity" || (name == "reflectivity" && !fields().intensity)) layout_.intensity = field;
  if (name == "ring" || name == "channel") layout_.ring = field;
  if (name == "t" || name == "time" || name == "timestamp" || name == "time_stamp" || name == "offset_time") {
    layout_.time = field;
  }
}

void PointCloud2View::check(std::size_t height, std::size_t bytes, bool big_endian) {
  if (width_ == 0 || height == 0) {
    layout_ = {};
    return;
  }
  if (big_endian != (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__)) {
    throw Error("PointCloud2: the message is not in this machine's byte order");
  }
  detail::check_layout("PointCloud2", layout_);
  // Hand-made messages often leave row_step at 0.
  const std::size_t row = width_ * layout_.stride;
  row_padding_ = std::max(row_step_, row) - row;
  if (row > bytes || height - 1 > (bytes - row) / (row + row_padding_)) {
    throw Error("PointCloud2: " + std::to_string(width_) + " x " + std::to_string(height) + " points of " +
                std::to_string(layout_.stride) + " bytes do not fit into its " + std::to_string(bytes) +
                " bytes of data");
  }
  size_ = width_ * height;
}

void PointCloud2View::choose_time_unit() {
  RawField& time = layout_.time;
  if (time.type == ScalarType::none) return;
  // Drivers leave the time of a missing return at 0.
  double first = 0.0;
  for (std::size_t i = 0; i < size_ && !(detail::is_finite(first) && first != 0.0); ++i)
    first = (*this)[i].time;

  const bool whole = time.type != ScalarType::float32 && time.type != ScalarType::float64;
  if (whole || first > 1e11) time.scale = 1e-9;
  if (!detail::is_less(1.0, std::abs(first * time.scale))) return;
  if (size_of(time.type) < 8) {
    throw Error("PointCloud2: the point times are neither seconds nor nanoseconds after the header's stamp");
  }
  // A sensor whose clock is not the host's is taken to have begun the sweep at the header's stamp.
  time.zero = std::abs(first * time.scale - time_) < 1.0 ? time_ / time.scale : first;
}

}  // namespace waymark
#endif
