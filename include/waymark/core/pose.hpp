#pragma once

#include <algorithm>
#include <cmath>

#include <Eigen/Geometry>

#include <waymark/core/algebra.hpp>
#include <waymark/core/detail/linkage.hpp>

namespace waymark {

/// A rigid transform in space. It converts to and from Eigen::Isometry3d; start from Pose3::Identity().
using Pose3 = Eigen::Transform<double, 3, Eigen::Isometry, Eigen::DontAlign>;

/// A rigid transform in the ground plane.
struct Pose2 {
  double x = 0.0;    ///< m
  double y = 0.0;    ///< m
  double yaw = 0.0;  ///< rad, anticlockwise from the x axis

  Vector2 translation() const { return {x, y}; }
  Matrix2 rotation() const {
    const double c = std::cos(yaw);
    const double s = std::sin(yaw);
    return (Matrix2() << c, -s, s, c).finished();
  }
  Vector2 operator*(const Vector2& point) const { return rotation() * point + translation(); }
  Pose2 operator*(const Pose2& other) const {
    const Vector2 origin = *this * other.translation();
    return {origin.x(), origin.y(), wrap_angle(yaw + other.yaw)};
  }
  Pose2 inverse() const {
    const Vector2 origin = -(rotation().transpose() * translation());
    return {origin.x(), origin.y(), -yaw};
  }
};

/// The velocity of a body, in its own frame.
struct Twist {
  Vector3 linear = Vector3::Zero();   ///< m/s
  Vector3 angular = Vector3::Zero();  ///< rad/s
};

/// The pose with this translation and the rotation Rz(yaw) Ry(pitch) Rx(roll).
WAYMARK_API Pose3 make_pose(const Vector3& translation, double roll, double pitch, double yaw);

/// The angles that make_pose takes.
WAYMARK_API Vector3 roll_pitch_yaw(const Matrix3& rotation);

/// Position and heading, seen from above.
WAYMARK_API Pose2 to_pose2(const Pose3& pose);

/// The level pose at height `z`.
WAYMARK_API Pose3 to_pose3(const Pose2& pose, double z = 0.0);

/// The rotation about this vector by its length.
WAYMARK_API Matrix3 rotation_exp(const Vector3& rotation_vector);

/// The inverse of rotation_exp.
WAYMARK_API Vector3 rotation_log(const Matrix3& rotation);

/// Where a body ends up after `duration` at a constant twist, as T_start_end.
WAYMARK_API Pose3 integrate(const Twist& twist, double duration);

/// The constant twist that leads from one pose to the other in `duration`.
WAYMARK_API Twist twist_between(const Pose3& from, const Pose3& to, double duration);

/// The pose at `share` (0 to 1) of the constant-twist path between two poses.
WAYMARK_API Pose3 interpolate(const Pose3& from, const Pose3& to, double share);

}  // namespace waymark

#if WAYMARK_DEFINES(core)
namespace waymark {
namespace detail {

/// The matrix that takes a twist's linear part to the translation, for a turn by `w`.
inline Matrix3 left_jacobian(const Vector3& w) {
  const Matrix3 cross = (Matrix3() << 0, -w.z(), w.y(), w.z(), 0, -w.x(), -w.y(), w.x(), 0).finished();
  const double angle = w.norm();
  const bool tiny = angle < 1e-4;  // rad; below this, the quotients lose their digits
  const double a = tiny ? 0.5 : (1.0 - std::cos(angle)) / (angle * angle);
  const double b = tiny ? 1.0 / 6.0 : (angle - std::sin(angle)) / (angle * angle * angle);
  return Matrix3::Identity() + a * cross + b * cross * cross;
}

}  // namespace detail

Pose3 make_pose(const Vector3& translation, double roll, double pitch, double yaw) {
  Pose3 pose = Pose3::Identity();
  pose.linear() = rotation_exp({0, 0, yaw}) * rotation_exp({0, pitch, 0}) * rotation_exp({roll, 0, 0});
  pose.translation() = translation;
  return pose;
}

Vector3 roll_pitch_yaw(const Matrix3& rotation) {
  return {std::atan2(rotation(2, 1), rotation(2, 2)), std::asin(std::clamp(-rotation(2, 0), -1.0, 1.0)),
          std::atan2(rotation(1, 0), rotation(0, 0))};
}

Pose2 to_pose2(const Pose3& pose) { return {pose(0, 3), pose(1, 3), std::atan2(pose(1, 0), pose(0, 0))}; }

Pose3 to_pose3(const Pose2& pose, double z) { return make_pose({pose.x, pose.y, z}, 0.0, 0.0, pose.yaw); }

Matrix3 rotation_exp(const Vector3& rotation_vector) {
  const double angle = rotation_vector.norm();
  if (angle == 0.0) return Matrix3::Identity();
  return Eigen::AngleAxisd(angle, rotation_vector / angle).toRotationMatrix();
}

Vector3 rotation_log(const Matrix3& rotation) {
  const Eigen::AngleAxisd turn{Eigen::Quaternion<double, Eigen::DontAlign>(rotation)};
  return turn.angle() * turn.axis();
}

Pose3 integrate(const Twist& twist, double duration) {
  const Vector3 turn = twist.angular * duration;
  Pose3 pose = Pose3::Identity();
  pose.linear() = rotation_exp(turn);
  pose.translation() = detail::left_jacobian(turn) * twist.linear * duration;
  return pose;
}

Twist twist_between(const Pose3& from, const Pose3& to, double duration) {
  const Vector3 turn = rotation_log(from.linear().transpose() * to.linear());
  const Vector3 shift = from.linear().transpose() * (to.translation() - from.translation());
  return {detail::left_jacobian(turn).inverse() * shift / duration, turn / duration};
}

Pose3 interpolate(const Pose3& from, const Pose3& to, double share) {
  return from * integrate(twist_between(from, to, 1.0), share);
}

}  // namespace waymark
#endif
