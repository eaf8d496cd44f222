#pragma once

#include <cstddef>

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/finite.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/detail/point_cast.hpp>
#include <waymark/core/error.hpp>

namespace waymark {

// Each crop fills `out` with the points it keeps, in order and with all their fields, and returns how many
// points it dropped for not being finite. Bounds are inclusive and may be infinite. `out` keeps its memory,
// and may be the cloud itself.

/// Keeps the points in the axis-aligned box between the corners `low` and `high`.
WAYMARK_API std::size_t crop_box(CloudView cloud, const Vector3& low, const Vector3& high, Cloud& out);
WAYMARK_API std::size_t crop_box(CloudView cloud, const Vector3& low, const Vector3& high, Scan& out);

/// Keeps the points between `min_range` and `max_range` from `centre`.
WAYMARK_API std::size_t crop_range(CloudView cloud, const Vector3& centre, double min_range, double max_range,
                                   Cloud& out);
WAYMARK_API std::size_t crop_range(CloudView cloud, const Vector3& centre, double min_range, double max_range,
                                   Scan& out);

}  // namespace waymark

#if WAYMARK_DEFINES(filter)
namespace waymark {
namespace detail {

template <class Scalar, class Inside>
std::size_t crop_to(CloudView cloud, const Inside& inside, BasicCloud<Scalar>& out) {
  resize_warm(out.points, cloud.size());
  std::size_t kept = 0;
  std::size_t dropped_points = 0;
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    const CloudPoint p = cloud[i];
    const Vector3 position(p.x, p.y, p.z);
    if (!all_finite(position)) {
      ++dropped_points;
    } else if (inside(position)) {
      out[kept++] = point_cast<Scalar>(p);
    }
  }
  out.points.resize(kept);
  out.fields = cloud.fields();
  return dropped_points;
}

inline auto inside_box(const Vector3& low, const Vector3& high) {
  for (int axis = 0; axis < 3; ++axis) {
    if (!is_at_most(low[axis], high[axis])) throw Error("crop_box: low must not exceed high on any axis");
  }
  return
      [=](const Vector3& p) { return (p.array() >= low.array()).all() && (p.array() <= high.array()).all(); };
}

inline auto inside_range(const Vector3& centre, double min_range, double max_range) {
  if (!all_finite(centre)) throw Error("crop_range: the centre is not finite");
  if (!is_between(min_range, 0.0, max_range))
    throw Error("crop_range: min_range must lie between 0 and max_range");
  return [=](const Vector3& p) {
    const double squared = (p - centre).squaredNorm();
    return squared >= min_range * min_range && squared <= max_range * max_range;
  };
}

}  // namespace detail

std::size_t crop_box(CloudView cloud, const Vector3& low, const Vector3& high, Cloud& out) {
  return detail::crop_to(cloud, detail::inside_box(low, high), out);
}

std::size_t crop_box(CloudView cloud, const Vector3& low, const Vector3& high, Scan& out) {
  return detail::crop_to(cloud, detail::inside_box(low, high), out);
}

std::size_t crop_range(CloudView cloud, const Vector3& centre, double min_range, double max_range,
                       Cloud& out) {
  return detail::crop_to(cloud, detail::inside_range(centre, min_range, max_range), out);
}

std::size_t crop_range(CloudView cloud, const Vector3& centre, double min_range, double max_range,
                       Scan& out) {
  return detail::crop_to(cloud, detail::inside_range(centre, min_range, max_range), out);
}

}  // namespace waymark
#endif
