#pragma once

#include <cstddef>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/finite.hpp>
#include <waymark/core/error.hpp>
#include <waymark/core/pose.hpp>

namespace waymark {

/// Fills `out`, a Cloud or a Scan, with the cloud's points in frame `a`, in order and with all their fields.
/// `out` keeps its memory, and may be the cloud itself. Use a Cloud for a frame whose origin is far away: at
/// UTM coordinates, a Scan's floats are half a metre apart. Throws if the pose is not finite.
template <class Scalar>
void transform(CloudView cloud, const Pose3& T_a_cloud, BasicCloud<Scalar>& out) {
  if (!detail::all_finite(T_a_cloud.matrix())) throw Error("transform: the pose is not finite");
  detail::resize_warm(out.points, cloud.size());
  for (std::size_t i = 0; i < cloud.size(); ++i) {
    CloudPoint point = cloud[i];
    const Vector3 moved = T_a_cloud.linear() * Vector3(point.x, point.y, point.z) + T_a_cloud.translation();
    point.x = moved.x(), point.y = moved.y(), point.z = moved.z();
    out[i] = detail::point_cast<Scalar>(point);
  }
  out.fields = cloud.fields();
}

/// The same as a new cloud, in doubles.
WAYMARK_API Cloud transform(CloudView cloud, const Pose3& T_a_cloud);

}  // namespace waymark

#if WAYMARK_DEFINES(filter)
namespace waymark {

Cloud transform(CloudView cloud, const Pose3& T_a_cloud) {
  Cloud out;
  transform(cloud, T_a_cloud, out);
  return out;
}

}  // namespace waymark
#endif
