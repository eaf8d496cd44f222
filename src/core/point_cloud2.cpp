#include <algorithm>
#include <cmath>
#include <string>

#include <waymark/core/point_cloud2.hpp>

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
  for (std::size_t i = 0; i < size_ && !(std::isfinite(first) && first != 0.0); ++i) first = (*this)[i].time;

  const bool whole = time.type != ScalarType::float32 && time.type != ScalarType::float64;
  if (whole || first > 1e11) time.scale = 1e-9;
  if (!(std::abs(first * time.scale) > 1.0)) return;
  if (size_of(time.type) < 8) {
    throw Error("PointCloud2: the point times are neither seconds nor nanoseconds after the header's stamp");
  }
  // A sensor whose clock is not the host's is taken to have begun the sweep at the header's stamp.
  time.zero = std::abs(first * time.scale - time_) < 1.0 ? time_ / time.scale : first;
}

}  // namespace waymark
