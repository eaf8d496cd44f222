#include <algorithm>
#include <array>
#include <cmath>
#include <cstring>
#include <string>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/filter/range_image.hpp>

#include "core/buffers.hpp"
#include "filter/polar.hpp"
#include "filter/rings.hpp"

namespace waymark {
namespace {

/// Returns the number of points that are not finite.
std::size_t load_polar(CloudView cloud, float min_range, detail::PolarScan& scan) {
  constexpr std::size_t kBlock = 512;  // stays in the first cache from reading to converting
  scan.count = cloud.size();
  for (auto* column : {&scan.x, &scan.y, &scan.z, &scan.slope})
    detail::resize_warm(*column, scan.count + detail::kPolarPadding);
  for (auto* column : {&scan.azimuth, &scan.ring})
    detail::resize_warm(*column, scan.count + detail::kPolarPadding);
  std::size_t dropped = 0;
  for (std::size_t i = 0; i < scan.count; i += kBlock) {
    const std::size_t count = std::min(kBlock, scan.count - i);
    detail::CloudAccess::read(
        cloud, i, count,
        {&scan.x[i], &scan.y[i], &scan.z[i], nullptr, cloud.fields().ring ? &scan.ring[i] : nullptr});
    dropped += detail::to_polar(&scan.x[i], &scan.y[i], &scan.z[i], count, min_range, &scan.slope[i],
                                &scan.azimuth[i]);
  }
  return dropped;
}

void fill_pixels(const detail::PolarScan& scan, const detail::RingLayout& layout, RangeImage& image) {
  detail::resize_warm(image.pixels, image.rows * image.columns);
  RangePixel* pixels = image.pixels.data();
  // A row is cleared when its first point comes, so that it is in the cache for the others.
  std::array<bool, detail::RingLayout::kMaxRings> cleared{};
  const std::size_t rows = image.rows, columns = image.columns, count = scan.size();
  const float *x = scan.x.data(), *y = scan.y.data(), *z = scan.z.data(), *slope = scan.slope.data();
  const std::uint16_t *ring = scan.ring.data(), *azimuth = scan.azimuth.data();
  for (std::size_t i = 0; i < count; ++i) {
    if (std::isnan(slope[i])) continue;
    if (ring[i] >= detail::RingLayout::kMaxRings) {
      throw Error("point " + std::to_string(i) + " has ring " + std::to_string(ring[i]) +
                  ", but rings end at 1023");
    }
    const std::size_t row = layout.row_of[ring[i]];
    if (row >= rows) continue;  // a ring of a few stray points
    if (!cleared[row]) {
      std::memset(static_cast<void*>(pixels + row * columns), 0xFF,
                  columns * sizeof(RangePixel));  // NaN and kEmpty
      cleared[row] = true;
    }
    RangePixel& pixel = pixels[row * columns + (azimuth[i] * columns >> 16U)];
    if (!(pixel.x * pixel.x + pixel.y * pixel.y <= x[i] * x[i] + y[i] * y[i])) {
      pixel.x = x[i], pixel.y = y[i], pixel.z = z[i], pixel.index = static_cast<std::uint32_t>(i);
    }
  }
}

}  // namespace

struct RangeImageBuilder::State {
  RangeImageOptions options;
  detail::PolarScan scan;
  detail::RingLayout layout;
  RangeImage image;
};

RangeImageBuilder::RangeImageBuilder(const RangeImageOptions& options)
    : state_(detail::Pimpl<State>::make()) {
  detail::OptionCheck("RangeImageOptions")
      .between("columns", options.columns, 0, 16384)
      .between("min_range", options.min_range, 0.001, 1000);
  state_->options = options;
}

const RangeImage& RangeImageBuilder::build(CloudView scan) {
  detail::PolarScan& polar = state_->scan;
  detail::RingLayout& layout = state_->layout;
  RangeImage& image = state_->image;
  image.dropped_points = load_polar(scan, static_cast<float>(state_->options.min_range), polar);
  detail::find_rings(polar, scan.fields().ring, layout);
  image.ring_source = layout.source;
  image.rows = layout.rows;
  image.columns =
      state_->options.columns > 0 ? static_cast<std::size_t>(state_->options.columns) : layout.columns;
  fill_pixels(polar, layout, image);
  return image;
}

}  // namespace waymark
