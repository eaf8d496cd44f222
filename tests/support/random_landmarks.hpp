#pragma once

#include <vector>

#include <waymark/core/detail/random.hpp>
#include <waymark/landmarks/landmark.hpp>

namespace waymark::test {

inline const Vector2 kUtmOrigin(455400.0, 5425700.0);

inline Landmark point_landmark(LandmarkKind kind, const Vector2& position, double sigma = 0.03) {
  return {kind, position, Matrix2::Identity() * sigma * sigma};
}

/// Poles, corners and walls in turn, in a square of this side around kUtmOrigin.
inline std::vector<Landmark> scattered_landmarks(detail::Random& random, int count, double side) {
  std::vector<Landmark> landmarks;
  for (int i = 0; i < count; ++i) {
    const Vector2 at = kUtmOrigin + side * Vector2{random.uniform(-0.5, 0.5), random.uniform(-0.5, 0.5)};
    const Vector2 span{random.normal(5), random.normal(5)};
    landmarks.push_back(i % 3 == 2 ? make_wall(at, at + span, 0.04)
                                   : point_landmark(static_cast<LandmarkKind>(i % 3), at));
  }
  return landmarks;
}

}  // namespace waymark::test
