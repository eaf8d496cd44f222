#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/pose.hpp>

namespace waymark {

enum class LandmarkKind : std::uint8_t {
  pole,    ///< a post, lamp or trunk
  corner,  ///< an upright edge where a wall turns or ends
  wall,    ///< a straight piece of an upright surface
};

/// "pole", "corner" or "wall".
WAYMARK_API const char* to_string(LandmarkKind kind);

/// Something upright that stays where it is, seen from above. Scans and maps hold the same type.
struct Landmark {
  LandmarkKind kind = LandmarkKind::pole;
  /// m: a pole's axis, a corner's edge, a wall's middle.
  Vector2 position = Vector2::Zero();
  /// Of the position; for a wall, of its offset along the normal at the middle (m) and its direction (rad).
  Matrix2 covariance = Matrix2::Identity() * 0.01;
  double direction = 0.0;       ///< rad, along a wall, with the face that was seen on the left
  double length = 0.0;          ///< m, of a wall
  double radius = 0.0;          ///< m, of a pole; 0 if unknown
  double elevation = NAN;       ///< m, z of the ground at its foot, roughly; NaN if unknown
  bool two_sided = false;       ///< a wall that may be seen from either side
  std::uint32_t sightings = 1;  ///< how many scans it was seen in

  /// The unit vector along a wall.
  Vector2 tangent() const { return {std::cos(direction), std::sin(direction)}; }
  /// The unit vector out of a wall's face.
  Vector2 normal() const { return {-std::sin(direction), std::cos(direction)}; }
};

/// A wall from `start` to `end` whose face is on the left, and whose ends are each good to `sigma` metres.
WAYMARK_API Landmark make_wall(const Vector2& start, const Vector2& end, double sigma = 0.1);

/// The landmark of frame b, with its covariance, in frame a.
WAYMARK_API Landmark transformed(const Pose2& T_a_b, const Landmark& landmark);

/// The landmarks observed in one scan, in the level (gravity-aligned) frame: the sensor's origin and heading,
/// with z pointing straight up.
struct Sightings {
  std::vector<Landmark> landmarks;
  double roll = 0.0;               ///< rad, of the sensor in the level frame
  double pitch = 0.0;              ///< rad
  std::size_t dropped_points = 0;  ///< points that were not finite
};

}  // namespace waymark

#if WAYMARK_DEFINES(landmarks)
namespace waymark {

const char* to_string(LandmarkKind kind) {
  return kind == LandmarkKind::pole ? "pole" : kind == LandmarkKind::corner ? "corner" : "wall";
}

Landmark make_wall(const Vector2& start, const Vector2& end, double sigma) {
  const Vector2 span = end - start;
  Landmark wall;
  wall.kind = LandmarkKind::wall;
  wall.position = (start + end) / 2.0;
  wall.direction = std::atan2(span.y(), span.x());
  wall.length = span.norm();
  wall.covariance << sigma * sigma / 2.0, 0.0, 0.0, 2.0 * sigma * sigma / span.squaredNorm();
  return wall;
}

Landmark transformed(const Pose2& T_a_b, const Landmark& landmark) {
  const Matrix2 rotation = T_a_b.rotation();
  Landmark moved = landmark;
  moved.position = rotation * landmark.position + T_a_b.translation();
  if (landmark.kind == LandmarkKind::wall) {
    moved.direction = wrap_angle(landmark.direction + T_a_b.yaw);
  } else {
    moved.covariance = rotation * landmark.covariance * rotation.transpose();
  }
  return moved;
}

}  // namespace waymark
#endif
