#pragma once

#include <cmath>

#include <Eigen/Geometry>

#include <waymark/core/algebra.hpp>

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
Pose3 make_pose(const Vector3& translation, double roll, double pitch, double yaw);

/// The angles that make_pose takes.
Vector3 roll_pitch_yaw(const Matrix3& rotation);

/// Position and heading, seen from above.
Pose2 to_pose2(const Pose3& pose);

/// The level pose at height `z`.
Pose3 to_pose3(const Pose2& pose, double z = 0.0);

/// The rotation about this vector by its length.
Matrix3 rotation_exp(const Vector3& rotation_vector);

/// The inverse of rotation_exp.
Vector3 rotation_log(const Matrix3& rotation);

/// Where a body ends up after `duration` at a constant twist, as T_start_end.
Pose3 integrate(const Twist& twist, double duration);

/// The constant twist that leads from one pose to the other in `duration`.
Twist twist_between(const Pose3& from, const Pose3& to, double duration);

/// The pose at `share` (0 to 1) of the constant-twist path between two poses.
Pose3 interpolate(const Pose3& from, const Pose3& to, double share);

}  // namespace waymark
