#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include <waymark/core/detail/finite.hpp>
#include <waymark/core/detail/linkage.hpp>
#include <waymark/filter/ring_source.hpp>

namespace waymark::detail {

/// A scan in polar form, one array for each value. Points that are left out have the slope NaN.
struct PolarScan {
  std::vector<float> x, y, z;
  std::vector<float> slope;            ///< tangent of the elevation
  std::vector<std::uint16_t> azimuth;  ///< 65536 to the turn, anticlockwise from straight behind
  std::vector<std::uint16_t> ring;
  std::size_t count = 0;  ///< the arrays are longer

  std::size_t size() const { return count; }
  bool valid(std::size_t i) const { return !is_nan(slope[i]); }
};

struct RingLayout {
  static constexpr std::size_t kMaxRings = 1024;
  RingSource source = RingSource::none;
  std::size_t rows = 0;
  std::size_t columns = 0;               ///< that suit the sensor's step in azimuth
  std::uint16_t row_of[kMaxRings] = {};  ///< by ring
};

/// Fills in the rings unless they are given, and ranks them by elevation.
WAYMARK_API void find_rings(PolarScan& scan, bool given, RingLayout& layout);

}  // namespace waymark::detail

#if WAYMARK_DEFINES(filter)
namespace waymark::detail {

inline constexpr std::size_t kMaxInferredRings = 256;  // twice the beams of the densest spinning sensor
inline constexpr int kTurn = 65536;                    // steps of PolarScan::azimuth
inline constexpr std::size_t kMinColumns = 64;

/// Points that run ring by ring wind around the sensor once for each ring.
inline bool rings_from_order(PolarScan& scan) {
  // Deskewing and the beams' offsets let the azimuth step back by up to 30 degrees within a ring.
  constexpr int kBackStep = kTurn / 12;
  constexpr std::size_t kSenseStride = 61;  // a prime, so that the samples fall on every beam
  constexpr int kMinRings = 3;
  int anticlockwise = 0;
  for (std::size_t i = 1; i < scan.size(); i += kSenseStride) {
    const auto step = static_cast<std::int16_t>(scan.azimuth[i] - scan.azimuth[i - 1]);
    anticlockwise += static_cast<int>(step > 0) - static_cast<int>(step < 0);
  }
  const int sense = anticlockwise >= 0 ? 1 : -1;
  int wound = 0;
  int previous = -1;
  const float* slope = scan.slope.data();
  const std::uint16_t* azimuth = scan.azimuth.data();
  std::uint16_t* rings = scan.ring.data();
  for (std::size_t i = 0, count = scan.size(); i < count; ++i) {
    if (is_nan(slope[i])) continue;
    const int now = sense * azimuth[i] & 0xFFFF;
    if (previous >= 0) wound += ((now - previous + kBackStep) & 0xFFFF) - kBackStep;
    previous = now;
    if (wound >= static_cast<int>(kMaxInferredRings) * kTurn || wound < -kTurn) return false;
    rings[i] = static_cast<std::uint16_t>(std::max(wound, 0) >> 16);
  }
  return wound > kMinRings * kTurn;
}

/// Counts points by slope, from 45 degrees down to 45 degrees up in steps of about 0.06 degrees.
class SlopeHistogram {
 public:
  static constexpr std::size_t kBins = 2048;
  using Bands = std::array<std::uint16_t, kBins>;

  explicit SlopeHistogram(const PolarScan& scan) {
    for (std::size_t i = 0; i < scan.size(); ++i) {
      if (scan.valid(i)) ++counts_[bin(scan.slope[i])], ++total_;
    }
  }

  static std::size_t bin(float slope) {
    return static_cast<std::size_t>(std::clamp((slope + 1.0F) * (kBins / 2.0F), 0.0F, kBins - 1.0F));
  }

  /// One band for each peak. Fails unless there are several and no peak is too full to be one beam.
  bool bands_at_peaks(Bands& bands) const {
    const std::size_t least_peak = total_ / 2000 + 3;  // points; a lower peak is noise
    constexpr std::size_t kContrast = 4;               // between a peak and the valleys beside it
    constexpr std::size_t kMinBeams = 6;               // so no beam holds more than a sixth of the points
    std::size_t band = 0, peak = 0, valley = 0, valley_bin = 0, in_band = 0;
    bool falling = false;
    for (std::size_t b = 1; b + 1 < kBins; ++b) {
      const std::size_t count = counts_[b - 1] + counts_[b] + counts_[b + 1];
      if (falling && count >= least_peak && count > kContrast * valley) {
        if (++band == kMaxInferredRings) return false;
        std::fill(&bands[(valley_bin + b) / 2], &bands[b], static_cast<std::uint16_t>(band));
        falling = false;
        peak = in_band = 0;
      }
      peak = std::max(peak, count);
      if (falling ? count < valley : peak >= least_peak && kContrast * count < peak) {
        falling = true;
        valley = count;
        valley_bin = b;
      }
      bands[b] = static_cast<std::uint16_t>(band);
      if ((in_band += counts_[b]) > total_ / kMinBeams) return false;
    }
    bands.back() = static_cast<std::uint16_t>(band);
    return true;
  }

  /// As many even bands as a spinning sensor with this many points has beams.
  void even_bands(Bands& bands) const {
    constexpr std::size_t kColumnsPerRow = 32, kMaxRows = 64;
    const std::size_t outliers = total_ / 200;  // at either end
    const auto rows =
        std::clamp<std::size_t>(static_cast<std::size_t>(std::sqrt(total_ / kColumnsPerRow)), 1, kMaxRows);
    const std::size_t low = quantile_bin(outliers);
    const std::size_t high = quantile_bin(total_ - outliers - 1) + 1;
    for (std::size_t b = 0; b < kBins; ++b) {
      bands[b] = static_cast<std::uint16_t>((std::clamp(b, low, high - 1) - low) * rows / (high - low));
    }
  }

 private:
  std::size_t quantile_bin(std::size_t rank) const {
    std::size_t b = 0;
    for (std::size_t seen = counts_[0]; seen <= rank && b + 1 < kBins;) seen += counts_[++b];
    return b;
  }

  std::array<std::uint32_t, kBins> counts_{};
  std::size_t total_ = 0;
};

inline RingSource rings_from_elevation(PolarScan& scan) {
  const SlopeHistogram histogram(scan);
  SlopeHistogram::Bands bands{};
  const bool distinct = histogram.bands_at_peaks(bands);
  if (!distinct) histogram.even_bands(bands);
  for (std::size_t i = 0; i < scan.size(); ++i) {
    if (scan.valid(i)) scan.ring[i] = bands[SlopeHistogram::bin(scan.slope[i])];
  }
  return distinct ? RingSource::elevation : RingSource::none;
}

/// The sensor's step is the median one between a ring's successive points. In a shuffled scan those steps
/// are meaningless and large, and the size of the fullest ring tells.
inline std::size_t columns_for(const PolarScan& scan, std::size_t fullest_ring) {
  constexpr std::size_t kSamples = 511;
  constexpr std::size_t kLookAhead = 260;  // points: two returns of 128 beams lie between those of one ring
  std::array<int, kSamples> steps{};
  std::size_t count = 0;
  for (std::size_t i = 0; i < scan.size() && count < kSamples; i += scan.size() / kSamples + 1) {
    for (std::size_t j = i + 1; scan.valid(i) && j < std::min(scan.size(), i + kLookAhead); ++j) {
      if (!scan.valid(j) || scan.ring[j] != scan.ring[i] || scan.azimuth[j] == scan.azimuth[i]) continue;
      steps[count++] = std::abs(static_cast<std::int16_t>(scan.azimuth[j] - scan.azimuth[i]));
      break;
    }
  }
  std::nth_element(&steps[0], &steps[count / 2], steps.data() + count);
  const std::size_t from_step = count == 0 ? 0 : static_cast<std::size_t>(kTurn / steps[count / 2]);
  // Two returns a shot double a ring's size, but not its resolution.
  return std::clamp<std::size_t>(3 * from_step > fullest_ring ? from_step : fullest_ring, kMinColumns, 4096);
}

void find_rings(PolarScan& scan, bool given, RingLayout& layout) {
  // Some drivers fill the ring field with zeros.
  const std::uint16_t* end = scan.ring.data() + scan.size();
  given = given && std::adjacent_find(end - scan.size(), end, std::not_equal_to<>()) != end;
  layout.source = given                    ? RingSource::given
                  : rings_from_order(scan) ? RingSource::order
                                           : rings_from_elevation(scan);

  // Beams start above the sensor's origin, which bends the slope of near points: far ones weigh more.
  struct Tally {
    float rise = 0.0F, reach = 0.0F;
    std::size_t points = 0;
  };
  std::array<Tally, RingLayout::kMaxRings> tallies{};
  const std::size_t stride = scan.size() > 20000 ? 23 : 1;  // a prime, to sample every beam
  constexpr float kMaxWeight = 100.0F;                      // m of range
  for (std::size_t i = 0; i < scan.size(); i += stride) {
    if (!scan.valid(i) || scan.ring[i] >= RingLayout::kMaxRings) continue;
    Tally& tally = tallies[scan.ring[i]];
    const float reach = std::min(std::abs(scan.x[i]) + std::abs(scan.y[i]), kMaxWeight);
    tally.rise += scan.slope[i] * reach;
    tally.reach += reach;
    tally.points += stride;
  }
  std::array<std::pair<float, std::uint16_t>, RingLayout::kMaxRings> order;
  std::size_t fullest = 0;
  layout.rows = 0;
  for (std::uint16_t ring = 0; ring < RingLayout::kMaxRings; ++ring) {
    layout.row_of[ring] = RingLayout::kMaxRings;
    if (tallies[ring].points == 0) continue;
    order[layout.rows++] = {tallies[ring].rise / tallies[ring].reach, ring};
    fullest = std::max(fullest, tallies[ring].points);
  }
  std::sort(order.data(), order.data() + layout.rows);
  for (std::size_t row = 0; row < layout.rows; ++row)
    layout.row_of[order[row].second] = static_cast<std::uint16_t>(row);
  layout.columns = layout.source == RingSource::none ? std::clamp<std::size_t>(fullest, kMinColumns, 2048)
                                                     : columns_for(scan, fullest);
}

}  // namespace waymark::detail
#endif
