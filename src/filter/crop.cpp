#include <waymark/core/error.hpp>
#include <waymark/filter/crop.hpp>

#include "core/buffers.hpp"
#include "core/point_cast.hpp"

namespace waymark {
namespace {

template <class Scalar, class Inside>
std::size_t crop_to(CloudView cloud, const Inside& inside, BasicCloud<Scalar>& out) {
  detail::resize_warm(out.points, cloud.size());
  std::size_t kept = 0;
  std::size_t dropped_points = 0;
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const CloudPoint p = cloud[i];
    const Vector3 position(p.x, p.y, p.z);
    if (!position.allFinite()) {
      ++dropped_points;
    } else if (inside(position)) {
      out[kept++] = detail::point_cast<Scalar>(p);
    }
  }
  out.points.resize(kept);
  out.fields = cloud.fields();
  return dropped_points;
}

auto inside_box(const Vector3& low, const Vector3& high) {
  if (!(low.array() <= high.array()).all()) throw Error("crop_box: low must not exceed high on any axis");
  return
      [=](const Vector3& p) { return (p.array() >= low.array()).all() && (p.array() <= high.array()).all(); };
}

auto inside_range(const Vector3& centre, double min_range, double max_range) {
  if (!centre.allFinite()) throw Error("crop_range: the centre is not finite");
  if (!(min_range >= 0.0 && min_range <= max_range))
    throw Error("crop_range: min_range must lie between 0 and max_range");
  return [=](const Vector3& p) {
    const double squared = (p - centre).squaredNorm();
    return squared >= min_range * min_range && squared <= max_range * max_range;
  };
}

}  // namespace

std::size_t crop_box(CloudView cloud, const Vector3& low, const Vector3& high, Cloud& out) {
  return crop_to(cloud, inside_box(low, high), out);
}

std::size_t crop_box(CloudView cloud, const Vector3& low, const Vector3& high, Scan& out) {
  return crop_to(cloud, inside_box(low, high), out);
}

std::size_t crop_range(CloudView cloud, const Vector3& centre, double min_range, double max_range,
                       Cloud& out) {
  return crop_to(cloud, inside_range(centre, min_range, max_range), out);
}

std::size_t crop_range(CloudView cloud, const Vector3& centre, double min_range, double max_range,
                       Scan& out) {
  return crop_to(cloud, inside_range(centre, min_range, max_range), out);
}

}  // namespace waymark
