#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>

namespace waymark {

/// Where the rows of a range image came from.
enum class RingSource : std::uint8_t {
  given,      ///< the points' ring values
  order,      ///< the points run ring by ring, as in KITTI's files
  elevation,  ///< the points' elevations fall into distinct beams
  none,       ///< no rings were found, so the rows are even slices of elevation
};

/// The coordinates of an empty pixel are NaN.
struct RangePixel {
  static constexpr std::uint32_t kEmpty = std::numeric_limits<std::uint32_t>::max();
  float x = std::numeric_limits<float>::quiet_NaN();
  float y = std::numeric_limits<float>::quiet_NaN();
  float z = std::numeric_limits<float>::quiet_NaN();
  std::uint32_t index = kEmpty;  ///< of the point in the scan

  bool empty() const { return index == kEmpty; }
};

/// A scan as a picture. Row 0 is the lowest beam. Columns run anticlockwise from straight behind.
/// Where several points fall into a pixel, it holds the nearest.
struct RangeImage {
  std::size_t rows = 0;
  std::size_t columns = 0;
  std::vector<RangePixel> pixels;  ///< row by row
  RingSource ring_source = RingSource::none;
  std::size_t dropped_points = 0;  ///< points that were not finite

  const RangePixel& at(std::size_t row, std::size_t column) const { return pixels[row * columns + column]; }
};

struct RangeImageOptions {
  int columns = 0;         ///< pixels around the full circle; 0 follows the sensor's own step
  double min_range = 0.5;  ///< m: nearer points are left out, as are the zeros that mark missing returns
};

/// Arranges a sweep in the sensor's frame into a range image, with rings that are given or inferred.
class RangeImageBuilder {
 public:
  explicit RangeImageBuilder(const RangeImageOptions& options = {});

  /// The result lasts until the next call. Throws if a ring number is above 1023.
  const RangeImage& build(CloudView scan);

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
