#include <string>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/strided_cloud.hpp>

#include "core/point_cast.hpp"

namespace waymark {
namespace {

template <class Scalar>
BasicCloud<Scalar> copy_of(CloudView cloud) {
  BasicCloud<Scalar> copy;
  copy.fields = cloud.fields();
  copy.points.reserve(cloud.size());
  for (std::size_t i = 0; i < cloud.size(); ++i) copy.points.push_back(detail::point_cast<Scalar>(cloud[i]));
  return copy;
}

}  // namespace

Scan to_scan(CloudView cloud) { return copy_of<float>(cloud); }

Cloud to_cloud(CloudView cloud) { return copy_of<double>(cloud); }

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
