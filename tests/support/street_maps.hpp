#pragma once

#include <waymark/landmarks/landmark_map.hpp>

#include "support/random_landmarks.hpp"

namespace waymark::test {

/// The poles from `start` to `end` metres along a made-up street, moved by `T_map_street`.
inline LandmarkMap street_piece(double start, double end, const Pose2& T_map_street,
                                const MapFrame& frame = {}) {
  detail::Random random(7);
  std::vector<Landmark> poles;
  for (int i = 0; i < 200; ++i) {
    const Vector2 at{3.0 * i + random.uniform(0.0, 2.0), random.uniform(-15.0, 15.0)};
    if (at.x() >= start && at.x() < end)
      poles.push_back(point_landmark(LandmarkKind::pole, T_map_street * at));
  }
  return LandmarkMap(poles, frame);
}

/// The share of the wanted landmarks that the map has.
inline double share_found(const LandmarkMap& wanted, const LandmarkMap& map, double tolerance) {
  double found = 0.0;
  for (const Landmark& l : wanted.landmarks()) found += map.find(l.kind, l.position, tolerance) ? 1.0 : 0.0;
  return found / static_cast<double>(wanted.size());
}

}  // namespace waymark::test
