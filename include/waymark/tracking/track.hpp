#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <waymark/segmentation/clusters.hpp>

namespace waymark {

/// An object that is followed from scan to scan, in the world's frame and at the scan's time.
struct Track {
  std::uint64_t id = 0;  ///< from 1, and never used again
  /// The box of a moving object has its yaw in the direction of travel, from -pi to pi, and its length along
  /// that.
  OrientedBox box;
  Vector2 velocity = Vector2::Zero();  ///< m/s; zero until there is evidence of motion
  /// Of x, y, z, vx, vy and yaw; the position is that of what was seen.
  Matrix6 covariance = Matrix6::Identity();
  double confidence = 0.0;      ///< 0 to 1: rises with each sighting, and decays without
  bool moving = false;          ///< its speed is significant, and for a cluster free space confirms it
  std::size_t points = 0;       ///< at the latest sighting
  std::uint32_t sightings = 0;  ///< scans that saw it (observations, hits)
  double unseen_for = 0.0;      ///< s since the latest of those; 0 if this scan saw it
};

/// What the tracker knows after one scan.
struct TrackingResult {
  double time = 0.0;               ///< s
  std::vector<Track> tracks;       ///< in order of id
  std::size_t dropped_points = 0;  ///< points that were not finite
};

}  // namespace waymark
