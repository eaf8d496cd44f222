#pragma once

#include <algorithm>
#include <cmath>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/segmentation/clusters.hpp>

namespace waymark::detail {

/// An oriented box with its axes precomputed. It uses no Eigen expressions, because every consumer of the
/// tracker compiles it.
struct BoxFrame {
  explicit BoxFrame(const OrientedBox& box)
      : centre(box.centre),
        along(std::cos(box.yaw), std::sin(box.yaw)),
        half(box.length / 2.0, box.width / 2.0, box.height / 2.0),
        radius(std::sqrt(half.x() * half.x() + half.y() * half.y())) {}

  Vector2 across() const { return {-along.y(), along.x()}; }
  /// Half its extent along a level unit vector.
  double reach(const Vector2& axis) const {
    return half.x() * std::abs(dot(along, axis.x(), axis.y())) +
           half.y() * std::abs(dot(across(), axis.x(), axis.y()));
  }
  /// How far the point lies outside, along the worst axis; negative inside.
  double outside(const Vector3& point) const {
    const double dx = point.x() - centre.x(), dy = point.y() - centre.y();
    return std::max({std::abs(dot(along, dx, dy)) - half.x(), std::abs(dot(across(), dx, dy)) - half.y(),
                     std::abs(point.z() - centre.z()) - half.z()});
  }
  /// Whether the bounding circles lie within `distance`.
  bool near(const BoxFrame& other, double distance) const {
    const double dx = other.centre.x() - centre.x(), dy = other.centre.y() - centre.y();
    const double limit = radius + other.radius + distance;
    return dx * dx + dy * dy < limit * limit;
  }
  /// The separating axis test: the widest gap along an axis of either box; negative if they overlap.
  double gap_to(const BoxFrame& other) const {
    const double dx = other.centre.x() - centre.x(), dy = other.centre.y() - centre.y();
    double gap = std::abs(other.centre.z() - centre.z()) - half.z() - other.half.z();
    for (const Vector2& axis : {along, across(), other.along, other.across()})
      gap = std::max(gap, std::abs(dot(axis, dx, dy)) - reach(axis) - other.reach(axis));
    return gap;
  }

  Vector3 centre;
  Vector2 along;  ///< the unit vector of its length
  Vector3 half;   ///< of its length, width and height
  double radius;  ///< of its bounding circle, seen from above

 private:
  static double dot(const Vector2& axis, double x, double y) { return axis.x() * x + axis.y() * y; }
};

}  // namespace waymark::detail
