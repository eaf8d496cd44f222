// The kernels of places.hpp. Included once for each instruction set: see core/detail/kernel.hpp.

namespace waymark::detail::ground::WAYMARK_ISA {
namespace hn = WAYMARK_LANES;

inline bool locate(const float* xs, const float* ys, const float* zs, std::size_t count,
                   const GridFrame& frame, Places& out) {
  const hn::CappedTag<float, 16> d;
  const hn::RebindToSigned<decltype(d)> di;
  const hn::Rebind<std::uint16_t, decltype(d)> narrow;
  const auto scale = hn::Set(d, frame.steps_per_metre);
  const auto window_x = hn::Set(di, frame.window_x);
  const auto window_y = hn::Set(di, frame.window_y);
  const auto zero_step = hn::Set(di, kZeroStep);
  const auto step_mask = hn::Set(di, (1 << kStepBits) - 1);
  bool outside = false;
  for (std::size_t i = 0; i < count; i += hn::Lanes(d)) {
    const auto x = hn::LoadU(d, xs + i);
    const auto y = hn::LoadU(d, ys + i);
    const auto z = hn::LoadU(d, zs + i);
    const auto usable = hn::Lt(hn::Add(hn::Add(hn::Abs(x), hn::Abs(y)), hn::Abs(z)), hn::Set(d, kMaxReach));
    const auto step_x =
        hn::IfThenElseZero(hn::RebindMask(di, usable),
                           hn::Add(hn::NearestInt(hn::IfThenElseZero(usable, hn::Mul(x, scale))), zero_step));
    const auto step_y = hn::Add(hn::NearestInt(hn::IfThenElseZero(usable, hn::Mul(y, scale))), zero_step);
    hn::StoreU(step_x, di, out.step_x + i);
    hn::StoreU(step_y, di, out.step_y + i);

    const auto column = hn::Sub(hn::ShiftRight<kStepBits>(step_x), window_x);
    const auto row = hn::Sub(hn::ShiftRight<kStepBits>(step_y), window_y);
    const auto inside = hn::Eq(hn::ShiftRight<kWindowBits>(hn::Or(column, row)), hn::Zero(di));
    const auto slot = hn::Or(hn::ShiftLeft<kWindowBits>(column), row);
    hn::StoreU(hn::IfThenElse(inside, slot, hn::Set(di, std::int32_t{kNoSlot})), di, out.slot + i);
    outside |= !hn::AllTrue(di, inside);

    const auto offset =
        hn::Or(hn::ShiftLeft<kStepBits>(hn::And(step_x, step_mask)), hn::And(step_y, step_mask));
    hn::StoreU(hn::DemoteTo(narrow, offset), narrow, out.offset + i);
    const auto layer = hn::NearestInt(hn::IfThenElseZero(usable, hn::Mul(z, hn::Set(d, kLayersPerMetre))));
    hn::StoreU(hn::And(layer, hn::Set(di, 63)), di, out.layer + i);
    const auto bits = hn::BitCast(di, z);
    hn::StoreU(hn::Xor(bits, hn::And(hn::ShiftRight<31>(bits), hn::Set(di, INT32_MAX))), di, out.rank + i);
  }
  return outside;
}

template <class D>
WAYMARK_LANES_INLINE void subtract_lanes(D d, const CellPlane* planes, const std::uint32_t* slots,
                                         const std::uint16_t* offsets, float* z) {
  static_assert(sizeof(CellPlane) == 4 * sizeof(float));
  const hn::RebindToSigned<D> di;
  const auto slot = hn::BitCast(di, hn::LoadU(hn::RebindToUnsigned<D>(), slots));
  const auto at = hn::ShiftLeft<2>(slot);
  const auto offset = hn::PromoteTo(di, hn::LoadU(hn::Rebind<std::uint16_t, D>(), offsets));
  const auto x = hn::ConvertTo(d, hn::ShiftRight<kStepBits>(offset));
  const auto y = hn::ConvertTo(d, hn::And(offset, hn::Set(di, (1 << kStepBits) - 1)));
  auto terrain = hn::GatherIndex(d, &planes->level, at);
  terrain = hn::MulAdd(hn::GatherIndex(d, &planes->rise_x, at), x, terrain);
  terrain = hn::MulAdd(hn::GatherIndex(d, &planes->rise_y, at), y, terrain);
  hn::StoreU(hn::Sub(hn::LoadU(d, z), terrain), d, z);
}

inline void subtract_terrain(const CellPlane* planes, const std::uint32_t* slots,
                             const std::uint16_t* offsets, std::size_t count, float* z) {
  const hn::CappedTag<float, 16> d;
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d))
    subtract_lanes(d, planes, slots + i, offsets + i, z + i);
  for (; i < count; ++i) subtract_lanes(hn::CappedTag<float, 1>(), planes, slots + i, offsets + i, z + i);
}

WAYMARK_LANES_INLINE std::uint64_t select_word(const float* values, std::size_t count, float low,
                                               float high) {
  const hn::CappedTag<float, 8> d;
  std::uint64_t selected = 0;
  std::size_t i = 0;
  for (; i + hn::Lanes(d) <= count; i += hn::Lanes(d)) {
    const auto value = hn::LoadU(d, values + i);
    std::uint8_t bits[8] = {};
    hn::StoreMaskBits(d, hn::And(hn::Ge(value, hn::Set(d, low)), hn::Le(value, hn::Set(d, high))), bits);
    selected |= std::uint64_t{bits[0]} << i;
  }
  for (; i < count; ++i) selected |= static_cast<std::uint64_t>(is_between(values[i], low, high)) << i;
  return selected;
}

inline void select_between(const float* values, std::size_t count, float low, float high,
                           std::uint64_t* words) {
  constexpr std::size_t kWord = 64;
  for (; count >= kWord; count -= kWord, values += kWord) *words++ = select_word(values, kWord, low, high);
  if (count > 0) *words = select_word(values, count, low, high);
}

/// A plain loop, which the compiler vectorizes for each instruction set.
inline bool classify(const float* __restrict heights, std::size_t count, float bottom, float top,
                     PointClass* __restrict classes) {
  int unknown = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const float height = heights[i];
    const int low =
        height >= bottom ? static_cast<int>(PointClass::ground) : static_cast<int>(PointClass::clutter);
    unknown |= static_cast<int>(is_nan(height));
    classes[i] = static_cast<PointClass>(height > top ? static_cast<int>(PointClass::obstacle) : low);
  }
  return unknown != 0;
}

}  // namespace waymark::detail::ground::WAYMARK_ISA
