#include <waymark/core/error.hpp>

#include "io/bytes.hpp"
#include "io/cloud_formats.hpp"

namespace waymark::detail {

template <class Scalar>
void parse_kitti_bin(std::string_view bytes, BasicCloud<Scalar>& out) {
  constexpr std::size_t kPointSize = 4 * sizeof(float);
  if (bytes.size() % kPointSize != 0) {
    throw Error("the file is truncated, or no KITTI scan: its " + std::to_string(bytes.size()) +
                " bytes are not a whole number of 16-byte points");
  }
  out.fields = {};
  out.fields.intensity = true;
  out.points.resize(bytes.size() / kPointSize);
  const char* at = bytes.data();
  for (auto& point : out.points) {
    point = {load_little<float>(at), load_little<float>(at + 4), load_little<float>(at + 8),
             load_little<float>(at + 12)};
    at += kPointSize;
  }
}

template void parse_kitti_bin(std::string_view, Scan&);
template void parse_kitti_bin(std::string_view, Cloud&);

}  // namespace waymark::detail
