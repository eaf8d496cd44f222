#pragma once

#include <cstddef>
#include <cstdint>
#include <string_view>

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

  void add_field(std::string_view name, std::size_t offset, unsigned datatype);
  void check(std::size_t height, std::size_t bytes, bool big_endian);
  void choose_time_unit();

  const unsigned char* data_ = nullptr;
  std::size_t width_ = 0;
  std::size_t row_step_ = 0;
  std::size_t row_padding_ = 0;
  std::size_t size_ = 0;
  double time_ = 0.0;
  RawLayout layout_;
};

}  // namespace waymark
