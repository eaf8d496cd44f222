#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace waymark {

enum class PointClass : std::uint8_t {
  ground,
  obstacle,  ///< stands on the ground or hangs over it
  clutter,   ///< a reflection under the ground, or a return with nothing around it
  invalid,   ///< not finite
};

enum class GroundStatus : std::uint8_t {
  found,
  too_few_points,  ///< the cloud is empty, or too small to hold a surface
  no_ground,       ///< no surface in the cloud can be the ground
};

/// The status in words.
constexpr const char* to_string(GroundStatus status) {
  return status == GroundStatus::found       ? "found"
         : status == GroundStatus::no_ground ? "no ground"
                                             : "too few points";
}

/// What every ground stage gives. A ground stage is any type with `const GroundResult& segment(CloudView)`.
/// Unless the ground was found, every finite point is an obstacle of unknown height.
struct GroundResult {
  GroundStatus status = GroundStatus::too_few_points;
  std::vector<PointClass> classes;  ///< one for each point of the input, in its order
  std::vector<float> heights;       ///< m above the terrain, for each point; NaN where that is unknown
  std::size_t dropped_points = 0;   ///< points that were not finite
};

}  // namespace waymark
