#pragma once

#include <cstddef>

#include <waymark/descriptors/vfh.hpp>
#include <waymark/segmentation/clusters.hpp>

namespace waymark {

/// An object as association sees it: a detection in this scan, or a track predicted to it.
struct Appearance {
  OrientedBox box;                       ///< in the world
  Matrix2 covariance = Matrix2::Zero();  ///< of a track's predicted position
  std::size_t points = 0;                ///< at the latest sighting
  double confidence = 0.0;               ///< of a track
  Vfh shape{};                           ///< of a sample of its points, at the latest sighting
};

/// Assigns a detection to a track. Neither may occur twice.
struct Association {
  std::size_t track = 0;
  std::size_t detection = 0;
};

}  // namespace waymark
