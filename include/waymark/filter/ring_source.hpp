#pragma once

#include <cstdint>

namespace waymark {

/// Where the rows of a range image came from.
enum class RingSource : std::uint8_t {
  given,      ///< the points' ring values
  order,      ///< the points run ring by ring, as in KITTI's files
  elevation,  ///< the points' elevations fall into distinct beams
  none,       ///< no rings were found, so the rows are even slices of elevation
};

}  // namespace waymark
