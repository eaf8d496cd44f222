#pragma once

#include <waymark/segmentation/clusters.hpp>

namespace waymark {

/// An object that your own detector found in one scan.
struct DetectedBox {
  /// In the sensor's frame at the scan's time. It holds the whole object, hidden sides included, and its
  /// centre is at half its height. Any yaw will do, and the width may exceed the length.
  OrientedBox box;
  double score = 1.0;            ///< 0 to 1: the track's confidence tends to it
  double position_sigma = 0.15;  ///< m: the noise of the centre, along each axis
};

}  // namespace waymark
