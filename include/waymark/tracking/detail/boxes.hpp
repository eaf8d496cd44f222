#pragma once

#include <algorithm>
#include <cmath>

#include <waymark/segmentation/clusters.hpp>

namespace waymark::detail {

/// A box with its axes at hand.
struct BoxFrame {
  explicit BoxFrame(const OrientedBox& box)
      : centre(box.centre),
        along(std::cos(box.yaw), std::sin(box.yaw)),
        half(box.length / 2.0, box.width / 2.0, box.height / 2.0),
        radius(half.head<2>().norm()) {}

  Vector2 across() const { return {-along.y(), along.x()}; }
  /// Half its extent along a level unit vector.
  double reach(const Vector2& axis) const {
    return half.x() * std::abs(axis.dot(along)) + half.y() * std::abs(axis.dot(across()));
  }
  /// How far the point lies outside, along the worst axis; negative inside.
  double outside(const Vector3& point) const {
    const Vector3 d = point - centre;
    return std::max({std::abs(along.dot(d.head<2>())) - half.x(),
                     std::abs(across().dot(d.head<2>())) - half.y(), std::abs(d.z()) - half.z()});
  }
  /// Whether the other may lie within `distance`, seen from above.
  bool near(const BoxFrame& other, double distance) const {
    const double limit = radius + other.radius + distance;
    return (centre - other.centre).head<2>().squaredNorm() < limit * limit;
  }
  /// The widest gap between the two along an axis of either; negative if they overlap.
  double gap_to(const BoxFrame& other) const {
    const Vector3 d = other.centre - centre;
    double gap = std::abs(d.z()) - half.z() - other.half.z();
    for (const Vector2& axis : {along, across(), other.along, other.across()}) {
      gap = std::max(gap, std::abs(axis.dot(d.head<2>())) - reach(axis) - other.reach(axis));
    }
    return gap;
  }

  Vector3 centre;
  Vector2 along;
  Vector3 half;
  double radius;
};

}  // namespace waymark::detail
