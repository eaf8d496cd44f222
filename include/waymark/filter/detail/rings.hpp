#pragma once

#include <algorithm>
#include <array>
#include <bitset>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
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

/// A point in one of the narrow sectors of azimuth in which rings are examined.
struct RingSample {
  std::uint32_t key;  ///< the ring above the azimuth, 16 bits each
  float slope;
};

struct RingLayout {
  static constexpr std::size_t kMaxRings = 1024;
  RingSource source = RingSource::none;
  std::size_t rows = 0;
  std::size_t columns = 0;               ///< that suit the sensor's step in azimuth
  std::uint16_t row_of[kMaxRings] = {};  ///< by ring
  std::vector<RingSample> samples;       ///< work space
};

/// Ranks the rings by elevation. They are the first of these that are narrow cones: the given ones, those of
/// the points' order, and bands of elevation.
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

  /// As many even bands as a spinning sensor has beams, if it puts as many points into this share of a turn.
  void even_bands(double view, Bands& bands) const {
    constexpr std::size_t kColumnsPerRow = 32, kMaxRows = 64;
    const std::size_t outliers = total_ / 200;  // at either end
    const auto rows = std::clamp<std::size_t>(
        static_cast<std::size_t>(std::sqrt(static_cast<double>(total_) / kColumnsPerRow / view)), 1,
        kMaxRows);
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

inline void assign_bands(const SlopeHistogram::Bands& bands, PolarScan& scan) {
  for (std::size_t i = 0; i < scan.size(); ++i) {
    if (scan.valid(i)) scan.ring[i] = bands[SlopeHistogram::bin(scan.slope[i])];
  }
}

/// The share of the full circle that has points; never 0.
inline double share_of_turn(const PolarScan& scan) {
  std::bitset<64> seen;
  for (std::size_t i = 0; i < scan.size(); ++i) {
    if (scan.valid(i)) seen[scan.azimuth[i] * seen.size() / kTurn] = true;
  }
  return static_cast<double>(std::max<std::size_t>(seen.count(), 1)) / static_cast<double>(seen.size());
}

/// Sets the rows, and returns the number of points in the fullest.
inline std::size_t rank_rings(const PolarScan& scan, RingLayout& layout) {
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
  return fullest;
}

/// What the points of a few narrow sectors say about the rings, whatever their order.
struct RingShape {
  std::optional<float> scatter;  ///< of the slope within a ring: the median one
  float spacing = 0.0F;          ///< the mean step in slope between rings
  std::optional<float> step;     ///< the median one in azimuth between a ring's neighbouring shots
};

/// The RMS of the slope about its regression on the azimuth, which a tilted frame does not change.
inline float slope_scatter(const RingSample* first, const RingSample* last) {
  float su = 0.0F, sv = 0.0F, suu = 0.0F, suv = 0.0F, svv = 0.0F;
  for (const RingSample* sample = first; sample != last; ++sample) {
    const auto u = static_cast<float>(sample->key - first->key);
    const float v = sample->slope - first->slope;
    su += u, sv += v, suu += u * u, suv += u * v, svv += v * v;
  }
  const auto n = static_cast<float>(last - first);
  suu -= su * su / n, suv -= su * sv / n, svv -= sv * sv / n;
  return std::sqrt(std::max(svv - suv * suv / std::max(suu, 1.0F), 0.0F) / (n - 2.0F));
}

inline RingShape measure_rings(const PolarScan& scan, RingLayout& layout) {
  constexpr unsigned kSectors = 8, kPitch = kTurn / kSectors;
  constexpr std::size_t kShotsPerSector = 10, kSampledRows = 16;
  constexpr std::ptrdiff_t kMinShots = 4;  // for a regression
  constexpr std::uint32_t kSameShot = 2;   // steps of azimuth between two returns of a shot, by rounding
  const std::size_t width =
      std::min<std::size_t>(kShotsPerSector * layout.rows * kTurn / (scan.size() + 1), kPitch - 1);
  const std::size_t row_stride = layout.rows / kSampledRows + 1;
  std::array<float, kSectors> low{}, high{};
  low.fill(std::numeric_limits<float>::max());
  high.fill(std::numeric_limits<float>::lowest());
  std::vector<RingSample>& samples = layout.samples;
  samples.clear();
  samples.reserve(scan.x.capacity());
  const std::uint16_t* azimuth = scan.azimuth.data();
  for (std::size_t i = 0, count = scan.size(); i < count; ++i) {
    if (azimuth[i] % kPitch > width || !scan.valid(i) || scan.ring[i] >= RingLayout::kMaxRings) continue;
    const unsigned sector = azimuth[i] / kPitch;
    low[sector] = std::min(low[sector], scan.slope[i]);
    high[sector] = std::max(high[sector], scan.slope[i]);
    const std::size_t row = layout.row_of[scan.ring[i]];
    if (row < layout.rows && row % row_stride == 0)
      samples.push_back({std::uint32_t{scan.ring[i]} << 16U | azimuth[i], scan.slope[i]});
  }
  std::sort(samples.begin(), samples.end(), [](const RingSample& a, const RingSample& b) {
    return a.key != b.key ? a.key < b.key : a.slope < b.slope;
  });

  std::array<float, kSectors * kSampledRows> scatters{};
  std::array<float, 2 * kSectors * kSampledRows * kShotsPerSector> steps{};
  std::size_t scatter_count = 0, step_count = 0;
  for (const RingSample *first = samples.data(), *end = first + samples.size(); first != end;) {
    const RingSample* last = first + 1;
    for (; last != end && last->key / kPitch == first->key / kPitch; ++last) {
      const std::uint32_t step = last->key - last[-1].key;
      if (step > kSameShot && step_count < steps.size()) steps[step_count++] = static_cast<float>(step);
    }
    if (last - first >= kMinShots) scatters[scatter_count++] = slope_scatter(first, last);
    first = last;
  }
  const auto median = [](float* values, std::size_t count) {
    std::nth_element(values, values + count / 2, values + count);
    return values[count / 2];
  };
  float span = 1e-6F;
  for (unsigned sector = 0; sector < kSectors; ++sector) {
    if (low[sector] < high[sector]) span = std::max(span, high[sector] - low[sector]);
  }
  RingShape shape;
  shape.spacing = span / static_cast<float>(std::max<std::size_t>(layout.rows, 1));
  if (scatter_count > 0) shape.scatter = median(scatters.data(), scatter_count);
  if (step_count > 0) shape.step = median(steps.data(), step_count);
  return shape;
}

/// Lays out the scan's present rings, and returns whether they can be a spinning sensor's.
inline bool lay_out_rings(const PolarScan& scan, RingSource source, RingLayout& layout) {
  constexpr float kMaxScatter = 0.0044F;  // a quarter of a degree
  constexpr float kMaxShare = 0.18F;  // of the spacing; two beams in one ring give 0.25, and more give more
  layout.source = source;
  const std::size_t fullest = rank_rings(scan, layout);
  const RingShape shape = measure_rings(scan, layout);
  layout.columns = std::clamp<std::size_t>(
      shape.step ? static_cast<std::size_t>(kTurn / *shape.step) : fullest, kMinColumns, 4096);
  return shape.scatter ? *shape.scatter < std::min(kMaxScatter, kMaxShare * shape.spacing)
                       : source == RingSource::given;
}

void find_rings(PolarScan& scan, bool given, RingLayout& layout) {
  // Some drivers fill the ring field with zeros.
  const std::uint16_t* end = scan.ring.data() + scan.size();
  given = given && std::adjacent_find(end - scan.size(), end, std::not_equal_to<>()) != end;
  if (given && lay_out_rings(scan, RingSource::given, layout)) return;
  if (rings_from_order(scan) && lay_out_rings(scan, RingSource::order, layout)) return;
  const SlopeHistogram histogram(scan);
  SlopeHistogram::Bands bands{};
  if (histogram.bands_at_peaks(bands)) {
    assign_bands(bands, scan);
    lay_out_rings(scan, RingSource::elevation, layout);
    return;
  }
  const double view = share_of_turn(scan);
  histogram.even_bands(view, bands);
  assign_bands(bands, scan);
  layout.source = RingSource::none;
  const auto columns = static_cast<std::size_t>(static_cast<double>(rank_rings(scan, layout)) / view);
  layout.columns = std::clamp<std::size_t>(columns, kMinColumns, 2048);
}

}  // namespace waymark::detail
#endif
