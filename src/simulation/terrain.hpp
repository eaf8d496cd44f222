#pragma once

#include <cmath>

#include <waymark/core/pose.hpp>

namespace waymark::simulation {

/// Rolling ground: a wave along x plus a wave along y. The waves are made of parabolas, which cost far less
/// than sines and have a known curvature.
struct Terrain {
  /// m. Long enough for a street, short enough for the smallest town to have a hill.
  static constexpr double kWavelengthX = 310.0;
  static constexpr double kWavelengthY = 230.0;

  Vector3 origin = Vector3::Zero();
  double axis_grade = 0.0;  ///< the steepest slope along either axis

  /// Where a position lies in each wave, from -0.5 to 0.5.
  Vector2 phase(const Vector2& position) const {
    const double x = (position.x() - origin.x()) / kWavelengthX;
    const double y = (position.y() - origin.y()) / kWavelengthY;
    return {x - std::floor(x + 0.5), y - std::floor(y + 0.5)};
  }
  double height(const Vector2& position) const {
    const Vector2 p = phase(position);
    return origin.z() + axis_grade * (kWavelengthX * p.x() * (1 - 2 * std::abs(p.x())) +
                                      kWavelengthY * p.y() * (1 - 2 * std::abs(p.y())));
  }
  Vector2 gradient(const Vector2& position) const {
    const Vector2 p = phase(position);
    return {axis_grade * (1 - 4 * std::abs(p.x())), axis_grade * (1 - 4 * std::abs(p.y()))};
  }
  /// A bound on the second derivative in any direction.
  double curvature() const { return 4 * axis_grade / kWavelengthY; }

  /// The pose of something that stands on the ground with its z straight up.
  Pose3 upright(const Pose2& place) const { return to_pose3(place, height(place.translation())); }

  /// The pose of something that tilts with the ground.
  Pose3 resting(const Pose2& place) const {
    const Vector2 slope = gradient(place.translation());
    const Vector2 heading(std::cos(place.yaw), std::sin(place.yaw));
    const Vector3 forward = Vector3(heading.x(), heading.y(), slope.dot(heading)).normalized();
    const Vector3 up = Vector3(-slope.x(), -slope.y(), 1).normalized();
    Pose3 pose = Pose3::Identity();
    pose.linear() << forward, up.cross(forward), up;
    pose.translation() << place.x, place.y, height(place.translation());
    return pose;
  }
};

}  // namespace waymark::simulation
