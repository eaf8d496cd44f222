#pragma once

#include <cstddef>

namespace waymark::velodyne {

/// What a source of packets has met so far.
struct SourceCounters {
  std::size_t packets = 0;       ///< data and position packets that were handed on
  std::size_t foreign = 0;       ///< frames of other traffic
  std::size_t other_sensor = 0;  ///< data packets of sensors that were not chosen
  std::size_t clipped = 0;       ///< data packets of which the recorder kept only the start
  bool truncated = false;        ///< the file ended in the middle of a record
};

}  // namespace waymark::velodyne
