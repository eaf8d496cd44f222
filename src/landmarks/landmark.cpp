#include <waymark/landmarks/landmark.hpp>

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
