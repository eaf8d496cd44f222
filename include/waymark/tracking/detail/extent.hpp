#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include <waymark/core/pose.hpp>
#include <waymark/tracking/detail/detection.hpp>

// Estimates the extent and the orientation of a track's box.
namespace waymark::detail::tracking {

inline constexpr double kUnknownYawSigma = 1.0;  // rad

/// How well a box shows its object's yaw: the more elongated the better, and a square not at all.
inline double yaw_sigma(const OrientedBox& box) {
  constexpr double kCornerSigma = 0.1;     // m
  constexpr double kMinElongation = 0.01;  // m
  constexpr double kMinYawSigma = 0.03;    // rad
  return std::min(kCornerSigma / (box.length - box.width + kMinElongation) + kMinYawSigma, kUnknownYawSigma);
}

/// The same box, described with that of its four possible yaws which is nearest to the direction of travel.
inline OrientedBox facing(OrientedBox box, const Vector2& velocity) {
  const double course = std::atan2(velocity.y(), velocity.x());
  if (std::abs(std::remainder(box.yaw - course, kPi)) > kPi / 4.0) box = quarter_turned(box);
  box.yaw = wrap_angle(course + std::remainder(box.yaw - course, kPi));
  return box;
}

/// Fits a mover's box to its points, at the given yaw and as near to `predicted` as they allow. The box keeps
/// its size on the sides that are now hidden. It widens by `max_growth` metres at most, or it would take in
/// all that it passes.
inline OrientedBox fit_moving_box(const OrientedBox& predicted, double yaw, const Detection& detection,
                                  double max_growth) {
  constexpr double kSizeRetention = 0.99;     // per scan
  constexpr double kLengthGrowthRatio = 3.0;  // It may lengthen so much faster than it widens.
  constexpr double kMaxTurnSine = 0.5;        // After a turn of over 30 degrees, the old size does not apply.
  const OrientedBox& detected = detection.appearance.box;
  const Matrix2 R_box_world = Pose2{0.0, 0.0, -yaw}.rotation();
  Vector2 low = Vector2::Constant(std::numeric_limits<double>::max()), high = -low;
  for (std::size_t i = 0; i < detection.points.size; ++i) {
    const Vector2 point = R_box_world * Vector2(detection.points.x[i], detection.points.y[i]);
    low = low.cwiseMin(point), high = high.cwiseMax(point);
  }
  Vector2 size = high - low;
  if (std::abs(std::sin(yaw - predicted.yaw)) <= kMaxTurnSine) {
    const Vector2 old_size(predicted.length, predicted.width);
    size = size.cwiseMax(kSizeRetention * old_size)
               .cwiseMin(old_size + Vector2(kLengthGrowthRatio, 1.0) * max_growth);
  }
  // The centre is clamped between the two at which the box is flush with the points.
  const Vector2 flush_high = high - size / 2.0, flush_low = low + size / 2.0;
  const Vector2 wanted = R_box_world * (predicted.centre - detected.centre).head<2>();
  const Vector2 centre =
      wanted.cwiseMax(flush_high.cwiseMin(flush_low)).cwiseMin(flush_high.cwiseMax(flush_low));
  OrientedBox box{detected.centre, yaw, size.x(), size.y(), detected.height};
  box.centre.head<2>() += R_box_world.transpose() * centre;
  return box;
}

}  // namespace waymark::detail::tracking
