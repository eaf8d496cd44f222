#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <waymark/filter/range_image.hpp>

namespace waymark::detail {

/// A scan in polar form, one array for each value. Points that are left out have the slope NaN.
struct PolarScan {
  std::vector<float> x, y, z;
  std::vector<float> slope;            ///< tangent of the elevation
  std::vector<std::uint16_t> azimuth;  ///< 65536 to the turn, anticlockwise from straight behind
  std::vector<std::uint16_t> ring;
  std::size_t count = 0;  ///< the arrays are longer

  std::size_t size() const { return count; }
  bool valid(std::size_t i) const { return slope[i] == slope[i]; }
};

struct RingLayout {
  static constexpr std::size_t kMaxRings = 1024;
  RingSource source = RingSource::none;
  std::size_t rows = 0;
  std::size_t columns = 0;               ///< that suit the sensor's step in azimuth
  std::uint16_t row_of[kMaxRings] = {};  ///< by ring
};

/// Fills in the rings unless they are given, and ranks them by elevation.
void find_rings(PolarScan& scan, bool given, RingLayout& layout);

}  // namespace waymark::detail
