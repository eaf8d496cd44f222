#include <string>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/filter/range_image.hpp>

#include "core/fast_math.hpp"
#include "filter/rings.hpp"

namespace waymark {
namespace {

/// Returns the number of points that are not finite.
std::size_t load_polar(CloudView cloud, float min_range, detail::PolarScan& scan) {
  constexpr float kMaxRange = 1e4F;  // No LiDAR sees this far, and sums of squares stay finite.
  const std::size_t size = cloud.size();
  for (auto* column : {&scan.x, &scan.y, &scan.z, &scan.slope}) detail::resize_warm(*column, size);
  for (auto* column : {&scan.azimuth, &scan.ring}) detail::resize_warm(*column, size);
  detail::CloudAccess::read(cloud, 0, size,
                            {scan.x.data(), scan.y.data(), scan.z.data(), nullptr,
                             cloud.fields().ring ? scan.ring.data() : nullptr});
  const float* xs = scan.x.data();
  const float* ys = scan.y.data();
  const float* zs = scan.z.data();
  float* slope = scan.slope.data();
  std::uint16_t* azimuth = scan.azimuth.data();
  unsigned finite = 0;
  for (std::size_t i = 0; i < size; ++i) {
    const float reach = std::sqrt(xs[i] * xs[i] + ys[i] * ys[i]);
    const bool usable = (reach >= min_range) & (reach + std::abs(zs[i]) < kMaxRange);
    const float turn = (detail::fast_atan2(ys[i], xs[i]) + 3.1415927F) * (65535.0F / 6.2831855F);
    const float rise = zs[i] / reach;
    slope[i] = usable ? rise : NAN;
    azimuth[i] = static_cast<std::uint16_t>(static_cast<int>(usable ? turn : 0.0F));
    finite += static_cast<unsigned>(detail::is_finite(xs[i], ys[i], zs[i]));
  }
  return size - finite;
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
  image.pixels.clear();
  detail::resize_warm(image.pixels, image.rows * image.columns);

  const std::size_t rows = image.rows;
  const std::size_t columns = image.columns;
  for (std::size_t i = 0; i < polar.size(); ++i) {
    if (!polar.valid(i)) continue;
    if (polar.ring[i] >= detail::RingLayout::kMaxRings) {
      throw Error("point " + std::to_string(i) + " has ring " + std::to_string(polar.ring[i]) +
                  ", but rings end at 1023");
    }
    const std::size_t row = layout.row_of[polar.ring[i]];
    if (row >= rows) continue;  // a ring of a few stray points
    RangePixel& pixel = image.pixels[row * columns + (polar.azimuth[i] * columns >> 16U)];
    const RangePixel point{polar.x[i], polar.y[i], polar.z[i], static_cast<std::uint32_t>(i)};
    if (pixel.empty() || point.x * point.x + point.y * point.y < pixel.x * pixel.x + pixel.y * pixel.y)
      pixel = point;
  }
  return image;
}

}  // namespace waymark
