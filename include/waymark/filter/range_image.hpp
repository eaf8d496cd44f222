#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <string>
#include <vector>

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/filter/detail/polar.hpp>
#include <waymark/filter/detail/rings.hpp>
#include <waymark/filter/ring_source.hpp>

namespace waymark {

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
  WAYMARK_API explicit RangeImageBuilder(const RangeImageOptions& options = {});

  /// The result lasts until the next call. Throws if a ring number is above 1023.
  WAYMARK_API const RangeImage& build(CloudView scan);

 private:
  /// Returns the number of points that are not finite.
  WAYMARK_API std::size_t load_polar(CloudView cloud);
  WAYMARK_API void fill_pixels();

  RangeImageOptions options_;
  detail::PolarScan scan_;
  detail::RingLayout layout_;
  RangeImage image_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(filter)
namespace waymark {

RangeImageBuilder::RangeImageBuilder(const RangeImageOptions& options) : options_(options) {
  detail::OptionCheck("RangeImageOptions")
      .between("columns", options.columns, 0, 16384)
      .between("min_range", options.min_range, 0.001, 1000);
}

const RangeImage& RangeImageBuilder::build(CloudView scan) {
  image_.dropped_points = load_polar(scan);
  detail::find_rings(scan_, scan.fields().ring, layout_);
  image_.ring_source = layout_.source;
  image_.rows = layout_.rows;
  image_.columns = options_.columns > 0 ? static_cast<std::size_t>(options_.columns) : layout_.columns;
  fill_pixels();
  return image_;
}

std::size_t RangeImageBuilder::load_polar(CloudView cloud) {
  const auto min_range = static_cast<float>(options_.min_range);
  constexpr std::size_t kBlock = 512;  // stays in the first cache from reading to converting
  scan_.count = cloud.size();
  for (auto* column : {&scan_.x, &scan_.y, &scan_.z, &scan_.slope})
    detail::resize_warm(*column, scan_.count + detail::kPolarPadding);
  for (auto* column : {&scan_.azimuth, &scan_.ring})
    detail::resize_warm(*column, scan_.count + detail::kPolarPadding);
  std::size_t dropped = 0;
  for (std::size_t i = 0; i < scan_.count; i += kBlock) {
    const std::size_t count = std::min(kBlock, scan_.count - i);
    detail::CloudAccess::read(
        cloud, i, count,
        {&scan_.x[i], &scan_.y[i], &scan_.z[i], nullptr, cloud.fields().ring ? &scan_.ring[i] : nullptr});
    dropped += detail::to_polar(&scan_.x[i], &scan_.y[i], &scan_.z[i], count, min_range, &scan_.slope[i],
                                &scan_.azimuth[i]);
  }
  return dropped;
}

void RangeImageBuilder::fill_pixels() {
  // A damaged sweep can show a finer step than the sensor has.
  detail::resize_ample(image_.pixels, image_.rows * image_.columns);
  RangePixel* pixels = image_.pixels.data();
  // A row is cleared when its first point comes, so that it is in the cache for the others.
  std::array<bool, detail::RingLayout::kMaxRings> cleared{};
  const std::size_t rows = image_.rows, columns = image_.columns, count = scan_.size();
  const float *x = scan_.x.data(), *y = scan_.y.data(), *z = scan_.z.data(), *slope = scan_.slope.data();
  const std::uint16_t *ring = scan_.ring.data(), *azimuth = scan_.azimuth.data();
  for (std::size_t i = 0; i < count; ++i) {
    if (detail::is_nan(slope[i])) continue;
    if (ring[i] >= detail::RingLayout::kMaxRings) {
      throw Error("point " + std::to_string(i) + " has ring " + std::to_string(ring[i]) +
                  ", but rings end at 1023");
    }
    const std::size_t row = layout_.row_of[ring[i]];
    if (row >= rows) continue;  // a ring of a few stray points
    if (!cleared[row]) {
      std::memset(static_cast<void*>(pixels + row * columns), 0xFF,
                  columns * sizeof(RangePixel));  // NaN and kEmpty
      cleared[row] = true;
    }
    RangePixel& pixel = pixels[row * columns + (azimuth[i] * columns >> 16U)];
    if (!detail::is_at_most(pixel.x * pixel.x + pixel.y * pixel.y, x[i] * x[i] + y[i] * y[i])) {
      pixel.x = x[i], pixel.y = y[i], pixel.z = z[i], pixel.index = static_cast<std::uint32_t>(i);
    }
  }
}

}  // namespace waymark
#endif
