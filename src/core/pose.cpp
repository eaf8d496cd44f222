#include <algorithm>

#include <waymark/core/pose.hpp>

namespace waymark {
namespace {

using Quaternion = Eigen::Quaternion<double, Eigen::DontAlign>;

/// The matrix that takes a twist's linear part to the translation, for a turn by `w`.
Matrix3 left_jacobian(const Vector3& w) {
  const Matrix3 cross = (Matrix3() << 0, -w.z(), w.y(), w.z(), 0, -w.x(), -w.y(), w.x(), 0).finished();
  const double angle = w.norm();
  const bool tiny = angle < 1e-4;
  const double a = tiny ? 0.5 : (1.0 - std::cos(angle)) / (angle * angle);
  const double b = tiny ? 1.0 / 6.0 : (angle - std::sin(angle)) / (angle * angle * angle);
  return Matrix3::Identity() + a * cross + b * cross * cross;
}

}  // namespace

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
  const Eigen::AngleAxisd turn{Quaternion(rotation)};
  return turn.angle() * turn.axis();
}

Pose3 integrate(const Twist& twist, double duration) {
  const Vector3 turn = twist.angular * duration;
  Pose3 pose = Pose3::Identity();
  pose.linear() = rotation_exp(turn);
  pose.translation() = left_jacobian(turn) * twist.linear * duration;
  return pose;
}

Twist twist_between(const Pose3& from, const Pose3& to, double duration) {
  const Vector3 turn = rotation_log(from.linear().transpose() * to.linear());
  const Vector3 shift = from.linear().transpose() * (to.translation() - from.translation());
  return {left_jacobian(turn).inverse() * shift / duration, turn / duration};
}

Pose3 interpolate(const Pose3& from, const Pose3& to, double share) {
  return from * integrate(twist_between(from, to, 1.0), share);
}

}  // namespace waymark
