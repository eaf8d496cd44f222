// The kernels of block.hpp. Included once for each instruction set: see core/detail/kernel.hpp.

namespace waymark::velodyne::decoding::WAYMARK_ISA {
namespace hn = WAYMARK_LANES;

struct alignas(32) Echoes {
  Slots<std::int32_t> count, intensity;
};

struct alignas(32) Shots {
  Slots<float> x, y, z, intensity, time;
  Slots<std::uint32_t> ring_and_echo;
  Slots<std::uint32_t> advance;  ///< bytes: a point's size, or 0 to leave it out
};

WAYMARK_LANES_INLINE std::uint32_t pack_ring_and_echo(std::uint32_t ring, std::uint32_t echo) {
  return __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__ ? (ring << 16) | (echo << 8) : ring | (echo << 16);
}

WAYMARK_LANES_INLINE void unpack(const std::uint8_t* __restrict block, std::int32_t range_mask,
                                 Echoes& __restrict echoes) {
  const std::uint8_t* slots = block + 4;
  for (int j = 0; j < kSlots; ++j) {
    echoes.count[j] = (slots[3 * j] | (slots[3 * j + 1] << 8)) & range_mask;
    echoes.intensity[j] = slots[3 * j + 2];
  }
}

/// Leaves a lone echo, which is sent twice or in either half, in `first` only. Tells if any remains in
/// `last`.
WAYMARK_LANES_INLINE bool merge(Echoes& first, Echoes& last) {
  std::int32_t any = 0;
  for (int j = 0; j < kSlots; ++j) {
    const std::int32_t first_count = first.count[j];
    const std::int32_t last_count = last.count[j];
    const std::int32_t if_empty = first_count == 0 ? -1 : 0;
    first.count[j] = first_count | (last_count & if_empty);
    first.intensity[j] = (first.intensity[j] & ~if_empty) | (last.intensity[j] & if_empty);
    last.count[j] = last_count == first_count ? 0 : last_count & ~if_empty;
    any |= last.count[j];
  }
  return any != 0;
}

WAYMARK_LANES_INLINE float corrected_intensity(const Bank& bank, int j, float count, float intensity) {
  const float rest = 1.0F - count * static_cast<float>(1.0 / kMaxCount);
  const float raised = intensity + bank.focal_gain[j] * std::abs(bank.focal_term[j] - rest * rest);
  const float least = bank.min_intensity[j];
  const float most = bank.max_intensity[j];
  const float lifted = raised < least ? least : raised;
  return lifted > most ? most : lifted;
}

/// The manual's y is our x, and its x is our -y.
template <bool kGeometry, bool kIntensity>
WAYMARK_LANES_INLINE void measure(const Bank& bank, const Firing firing, const Echoes& echoes,
                                  std::uint32_t echo, Shots& __restrict shots) {
  constexpr float kTwoPointReach = 25.0F;
  for (int j = 0; j < kSlots; ++j) {
    const auto count = static_cast<float>(echoes.count[j]);
    const float range = count * firing.range_unit;
    const float cos = firing.cos_azimuth * bank.cos_aim[j] - firing.sin_azimuth * bank.sin_aim[j];
    const float sin = firing.sin_azimuth * bank.cos_aim[j] + firing.cos_azimuth * bank.sin_aim[j];
    const float ahead = bank.cos_elevation[j] * cos;
    const float right = bank.cos_elevation[j] * sin;
    float along = range;
    float x = range * ahead;
    float y = -range * right;
    if constexpr (kGeometry) {
      const float far = range + bank.distance[j];
      const float near_x = bank.x_base[j] + bank.x_slope[j] * std::abs(far * right);
      const float near_y = bank.y_base[j] + bank.y_slope[j] * std::abs(far * ahead);
      const float across = far + (range <= kTwoPointReach ? near_x : 0.0F);
      along = far + (range <= kTwoPointReach ? near_y : 0.0F);
      x = along * ahead + bank.horizontal_offset[j] * sin;
      y = bank.horizontal_offset[j] * cos - across * right;
    }
    auto intensity = static_cast<float>(echoes.intensity[j]);
    if constexpr (kIntensity) intensity = corrected_intensity(bank, j, count, intensity);
    shots.x[j] = x;
    shots.y[j] = y;
    shots.z[j] = along * bank.sin_elevation[j] + bank.vertical_offset[j];
    shots.intensity[j] = intensity;
    shots.time[j] = firing.time + bank.time[j];
    shots.ring_and_echo[j] = pack_ring_and_echo(bank.ring[j], echo);
    const std::int32_t margins =
        (echoes.count[j] - bank.min_count[j]) | (bank.max_count[j] - echoes.count[j]);
    shots.advance[j] = margins >= 0 ? std::uint32_t{sizeof(ScanPoint)} : 0U;
  }
}

/// Every slot is written and only some are kept, because a branch on missing returns cannot be predicted.
WAYMARK_LANES_INLINE ScanPoint* write_points(const Shots& shots, ScanPoint* out) {
  // A point is copied in two pieces, which are cheaper to gather from vectors than seven fields.
  constexpr std::size_t kHeadSize = 4 * sizeof(float);
  constexpr std::size_t kTailSize = 2 * sizeof(std::uint32_t);
  static_assert(offsetof(ScanPoint, ring) == kHeadSize && offsetof(ScanPoint, echo) == kHeadSize + 2 &&
                sizeof(ScanPoint) == kHeadSize + kTailSize);
  alignas(32) std::array<float, 4 * kSlots> heads;
  alignas(32) std::array<std::uint32_t, 2 * kSlots> tails;
  const hn::CappedTag<float, 8> d;
  const hn::RebindToUnsigned<decltype(d)> words;
  for (std::size_t j = 0; j < kSlots; j += hn::Lanes(d)) {
    hn::StoreInterleaved4(hn::Load(d, &shots.x[j]), hn::Load(d, &shots.y[j]), hn::Load(d, &shots.z[j]),
                          hn::Load(d, &shots.intensity[j]), d, &heads[4 * j]);
    hn::StoreInterleaved2(hn::Load(words, &shots.ring_and_echo[j]),
                          hn::BitCast(words, hn::Load(d, &shots.time[j])), words, &tails[2 * j]);
  }
  auto* bytes = reinterpret_cast<unsigned char*>(out);
#pragma GCC unroll 8
  for (int j = 0; j < kSlots; ++j) {
    std::memcpy(bytes, &heads[4 * j], kHeadSize);
    std::memcpy(bytes + kHeadSize, &tails[2 * j], kTailSize);
    bytes += shots.advance[j];
  }
  return reinterpret_cast<ScanPoint*>(bytes);
}

inline ScanPoint* emit(const Bank& bank, const Firing& firing, const Echoes& echoes, std::uint32_t echo,
                       ScanPoint* out) {
  Shots shots;
  if (firing.corrects_intensity) {
    measure<true, true>(bank, firing, echoes, echo, shots);
  } else if (firing.corrects_geometry) {
    measure<true, false>(bank, firing, echoes, echo, shots);
  } else {
    measure<false, false>(bank, firing, echoes, echo, shots);
  }
  return write_points(shots, out);
}

inline ScanPoint* project_block(const Bank& bank, const Firing& firing, const std::uint8_t* block,
                                const std::uint8_t* last_echoes, ScanPoint* out) {
  Echoes first;
  unpack(block, firing.range_mask, first);
  if (last_echoes == nullptr) return emit(bank, firing, first, 0, out);
  Echoes last;
  unpack(last_echoes, firing.range_mask, last);
  const bool has_two = merge(first, last);
  out = emit(bank, firing, first, 0, out);
  return has_two ? emit(bank, firing, last, 1, out) : out;
}

}  // namespace waymark::velodyne::decoding::WAYMARK_ISA
