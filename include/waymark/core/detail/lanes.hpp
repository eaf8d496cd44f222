#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <limits>
#include <type_traits>
#include <utility>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <waymark/core/detail/finite.hpp>

// The part of Highway's interface that the kernels use, on the 16-byte vectors that GCC and Clang offer for
// every processor. Names and meanings are Highway's; its quick reference describes them.
namespace waymark::detail::lanes {

template <class T, std::size_t N>
struct Tag {};

template <class T, std::size_t N>
struct RawVector {
  typedef T Type __attribute__((vector_size(N * sizeof(T))));  // NOLINT(modernize-use-using): GCC needs it
};

template <class T, std::size_t N>
struct Vector {
  using Raw = typename RawVector<T, N>::Type;
  Raw raw;
};

template <class T>
using SignedOf = std::conditional_t<sizeof(T) == 4, std::int32_t,
                                    std::conditional_t<sizeof(T) == 2, std::int16_t, std::int8_t>>;

/// A mask is a vector of integers whose bits are all set or all clear.
template <class T, std::size_t N>
using MaskOf = Vector<SignedOf<T>, N>;

template <class D>
struct TagTraits;
template <class T, std::size_t N>
struct TagTraits<Tag<T, N>> {
  using Lane = T;
  static constexpr std::size_t kLanes = N;
};
template <class D>
using LaneOf = typename TagTraits<std::remove_const_t<D>>::Lane;
template <class D>
inline constexpr std::size_t kLanesOf = TagTraits<std::remove_const_t<D>>::kLanes;

template <class T, std::size_t Most>
using CappedTag = Tag<T, std::min(Most, 16 / sizeof(T))>;
template <class T, class D>
using Rebind = Tag<T, kLanesOf<D>>;
template <class D>
using RebindToSigned = Rebind<SignedOf<LaneOf<D>>, D>;
template <class D>
using RebindToUnsigned = Rebind<std::make_unsigned_t<SignedOf<LaneOf<D>>>, D>;
template <class D>
using Twice = Tag<LaneOf<D>, 2 * kLanesOf<D>>;
template <class D>
using Vec = Vector<LaneOf<D>, kLanesOf<D>>;
template <class D>
using Mask = MaskOf<LaneOf<D>, kLanesOf<D>>;

// One line for each operation reads best as a table.
// clang-format off
// NOLINTBEGIN(bugprone-macro-parentheses)
#define WAYMARK_BY_TAG template <class D> inline __attribute__((always_inline))
#define WAYMARK_BY_VECTOR template <class V> inline __attribute__((always_inline))
#define WAYMARK_BY_LANE template <class T, std::size_t N> inline __attribute__((always_inline))
// NOLINTEND(bugprone-macro-parentheses)

template <class D, class Function, std::size_t... I>
inline Vec<D> generate(const Function& lane, std::index_sequence<I...>) { return {typename Vec<D>::Raw{static_cast<LaneOf<D>>(lane(I))...}}; }
template <class D, class Function>
inline Vec<D> generate(D, const Function& lane) { return generate<D>(lane, std::make_index_sequence<kLanesOf<D>>()); }

// Making, loading and storing
template <class D> constexpr std::size_t Lanes(D) { return kLanesOf<D>; }
WAYMARK_BY_TAG Vec<D> Zero(D) { return Vec<D>{}; }
WAYMARK_BY_TAG Vec<D> Set(D d, LaneOf<D> value) { return generate(d, [=](std::size_t) { return value; }); }
WAYMARK_BY_TAG Vec<D> Iota(D d, LaneOf<D> first) { return {generate(d, [](std::size_t i) { return i; }).raw + first}; }
WAYMARK_BY_TAG Vec<D> LoadU(D, const LaneOf<D>* from) { Vec<D> v; std::memcpy(&v.raw, from, sizeof v); return v; }
WAYMARK_BY_TAG Vec<D> Load(D d, const LaneOf<D>* from) { return LoadU(d, from); }
WAYMARK_BY_TAG void StoreU(Vec<D> v, D, LaneOf<D>* to) { std::memcpy(to, &v.raw, sizeof v); }
WAYMARK_BY_TAG void Store(Vec<D> v, D d, LaneOf<D>* to) { StoreU(v, d, to); }
WAYMARK_BY_TAG Vec<D> GatherIndex(D d, const LaneOf<D>* base, Mask<D> at) { return generate(d, [=](std::size_t i) { return base[at.raw[i]]; }); }
WAYMARK_BY_LANE T GetLane(Vector<T, N> v) { return v.raw[0]; }

// Conversions
template <class D, class V> inline Vec<D> BitCast(D, V v) { return {reinterpret_cast<typename Vec<D>::Raw>(v.raw)}; }
template <class D, class V> inline Vec<D> ConvertTo(D, V v) { return {__builtin_convertvector(v.raw, typename Vec<D>::Raw)}; }
template <class D, class V> inline Vec<D> PromoteTo(D d, V v) { return ConvertTo(d, v); }
template <class D, class M> inline M RebindMask(D, M mask) { return mask; }
WAYMARK_BY_LANE auto bits_of(Vector<T, N> v) { return BitCast(Tag<SignedOf<T>, N>(), v).raw; }

// Bits and selection
WAYMARK_BY_VECTOR V And(V a, V b) { return {a.raw & b.raw}; }
WAYMARK_BY_VECTOR V Or(V a, V b) { return {a.raw | b.raw}; }
WAYMARK_BY_VECTOR V Xor(V a, V b) { return {a.raw ^ b.raw}; }
WAYMARK_BY_VECTOR V AndNot(V negated, V b) { return {~negated.raw & b.raw}; }
template <int Bits, class V> inline V ShiftLeft(V v) { return {v.raw << Bits}; }
template <int Bits, class V> inline V ShiftRight(V v) { return {v.raw >> Bits}; }
WAYMARK_BY_LANE Vector<T, N> IfThenElse(MaskOf<T, N> m, Vector<T, N> yes, Vector<T, N> no) {
  return BitCast(Tag<T, N>(), MaskOf<T, N>{(m.raw & bits_of(yes)) | (~m.raw & bits_of(no))});
}
WAYMARK_BY_LANE Vector<T, N> IfThenElseZero(MaskOf<T, N> m, Vector<T, N> yes) { return IfThenElse(m, yes, Vector<T, N>{}); }
WAYMARK_BY_LANE Vector<T, N> IfThenZeroElse(MaskOf<T, N> m, Vector<T, N> no) { return IfThenElse(m, Vector<T, N>{}, no); }

// Comparisons. As in finite.hpp, those with NaN are false under -ffast-math too.
WAYMARK_BY_LANE auto magnitudes(Vector<T, N> v) {
  auto bits = bits_of(v);
  if constexpr (kFiniteMathOnly) __asm__("" : "+m"(bits));
  return bits & INT32_MAX;
}
inline constexpr auto kFloatInfinity = static_cast<std::int32_t>(kInfinityBits<float>);
WAYMARK_BY_LANE MaskOf<T, N> IsFinite(Vector<T, N> v) { return {magnitudes(v) < kFloatInfinity}; }
WAYMARK_BY_LANE MaskOf<T, N> ordered(MaskOf<T, N> m, [[maybe_unused]] Vector<T, N> a, [[maybe_unused]] Vector<T, N> b) {
  if constexpr (kFiniteMathOnly && std::is_same_v<T, float>) m.raw &= (magnitudes(a) <= kFloatInfinity) & (magnitudes(b) <= kFloatInfinity);
  return m;
}
WAYMARK_BY_VECTOR auto Eq(V a, V b) { return ordered({a.raw == b.raw}, a, b); }
WAYMARK_BY_VECTOR auto Lt(V a, V b) { return ordered({a.raw < b.raw}, a, b); }
WAYMARK_BY_VECTOR auto Le(V a, V b) { return ordered({a.raw <= b.raw}, a, b); }
WAYMARK_BY_VECTOR auto Gt(V a, V b) { return Lt(b, a); }
WAYMARK_BY_VECTOR auto Ge(V a, V b) { return Le(b, a); }

// Masks
WAYMARK_BY_LANE unsigned mask_bits(Vector<T, N> mask) {
#ifdef __SSE2__
  if constexpr (sizeof(T) == 4 && N == 4) return static_cast<unsigned>(_mm_movemask_ps(reinterpret_cast<__m128>(mask.raw)));
#endif
  unsigned bits = 0;
  for (std::size_t i = 0; i < N; ++i) bits |= static_cast<unsigned>(mask.raw[i]) & 1U << i;
  return bits;
}
WAYMARK_BY_TAG Mask<D> FirstN(D, std::size_t count) {
  const RebindToSigned<D> d;
  return Lt(Iota(d, 0), Set(d, static_cast<LaneOf<decltype(d)>>(std::min(count, Lanes(d)))));
}
WAYMARK_BY_TAG bool AllFalse(D, Mask<D> mask) { return mask_bits(mask) == 0; }
WAYMARK_BY_TAG bool AllTrue(D d, Mask<D> mask) { return mask_bits(mask) + 1 == 1U << Lanes(d); }
WAYMARK_BY_TAG int FindFirstTrue(D, Mask<D> mask) { return __builtin_ffs(static_cast<int>(mask_bits(mask))) - 1; }
WAYMARK_BY_TAG void StoreMaskBits(D, Mask<D> mask, std::uint8_t* to) { *to = static_cast<std::uint8_t>(mask_bits(mask)); }
WAYMARK_BY_TAG std::size_t CountTrue(D, Mask<D> mask) {
  static_assert(kLanesOf<D> <= 4);
  return 0x4332322132212110U >> (4 * mask_bits(mask)) & 7U;  // The digits are the bit counts of 15 down to 0.
}

// Arithmetic
WAYMARK_BY_VECTOR V Add(V a, V b) { return {a.raw + b.raw}; }
WAYMARK_BY_VECTOR V Sub(V a, V b) { return {a.raw - b.raw}; }
WAYMARK_BY_VECTOR V Mul(V a, V b) { return {a.raw * b.raw}; }
WAYMARK_BY_VECTOR V Div(V a, V b) { return {a.raw / b.raw}; }
WAYMARK_BY_VECTOR V MulAdd(V a, V b, V c) { return {a.raw * b.raw + c.raw}; }
WAYMARK_BY_VECTOR V NegMulAdd(V a, V b, V c) { return {c.raw - a.raw * b.raw}; }
WAYMARK_BY_VECTOR V Min(V a, V b) { return {a.raw < b.raw ? a.raw : b.raw}; }
WAYMARK_BY_VECTOR V Max(V a, V b) { return {a.raw > b.raw ? a.raw : b.raw}; }
WAYMARK_BY_LANE Vector<T, N> Abs(Vector<T, N> v) { return BitCast(Tag<T, N>(), MaskOf<T, N>{bits_of(v) & INT32_MAX}); }
WAYMARK_BY_LANE Vector<T, N> CopySign(Vector<T, N> v, Vector<T, N> sign) { return IfThenElse(Set(Tag<std::int32_t, N>(), INT32_MIN), sign, v); }
WAYMARK_BY_LANE Vector<T, N> SaturatedAdd(Vector<T, N> a, Vector<T, N> b) {
#ifdef __SSE2__
  if constexpr (sizeof(T) == 2 && N == 8) return BitCast(Tag<T, N>(), Vector<long long, 2>{_mm_adds_epu16(reinterpret_cast<__m128i>(a.raw), reinterpret_cast<__m128i>(b.raw))});
#endif
  return Add(a, Min(b, Vector<T, N>{~a.raw}));
}
WAYMARK_BY_LANE Vector<T, N> Sqrt(Vector<T, N> v) {
#ifdef __SSE2__
  if constexpr (N == 4) return {_mm_sqrt_ps(v.raw)};
#endif
  return generate(Tag<T, N>(), [=](std::size_t i) { return std::sqrt(v.raw[i]); });
}
WAYMARK_BY_LANE Vector<std::int32_t, N> NearestInt(Vector<T, N> v) {
#ifdef __SSE2__
  if constexpr (N == 4) return BitCast(Tag<std::int32_t, N>(), Vector<long long, 2>{_mm_cvtps_epi32(v.raw)});
#endif
  return generate(Tag<std::int32_t, N>(), [=](std::size_t i) { return std::rint(v.raw[i]); });
}
/// Only for values that an int32 holds.
WAYMARK_BY_LANE Vector<T, N> Floor(Vector<T, N> v) {
  const Tag<T, N> d;
  const auto whole = ConvertTo(Tag<std::int32_t, N>(), v);
  return ConvertTo(d, Add(whole, Gt(ConvertTo(d, whole), v)));  // A set mask is -1.
}
template <class D, class T, std::size_t N> inline Vec<D> DemoteTo(D d, Vector<T, N> v) {
  using Limits = std::numeric_limits<LaneOf<D>>;
  return ConvertTo(d, Min(Max(v, Set(Tag<T, N>(), Limits::min())), Set(Tag<T, N>(), Limits::max())));
}

// Across lanes
template <class D, class Operation> inline Vec<D> reduce(D d, Vec<D> v, const Operation& operation) {
  Vec<D> all = Set(d, v.raw[0]);
  for (std::size_t i = 1; i < Lanes(d); ++i) all = operation(all, Set(d, v.raw[i]));
  return all;
}
WAYMARK_BY_TAG Vec<D> SumOfLanes(D d, Vec<D> v) { return reduce(d, v, [](auto a, auto b) { return Add(a, b); }); }
WAYMARK_BY_TAG Vec<D> MinOfLanes(D d, Vec<D> v) { return reduce(d, v, [](auto a, auto b) { return Min(a, b); }); }
WAYMARK_BY_TAG Vec<D> MaxOfLanes(D d, Vec<D> v) { return reduce(d, v, [](auto a, auto b) { return Max(a, b); }); }
WAYMARK_BY_TAG Vec<D> LowerHalf(D d, Vec<Twice<D>> v) { return LoadU(d, reinterpret_cast<const LaneOf<D>*>(&v)); }
WAYMARK_BY_TAG Vec<D> UpperHalf(D d, Vec<Twice<D>> v) { return LoadU(d, reinterpret_cast<const LaneOf<D>*>(&v) + Lanes(d)); }
WAYMARK_BY_TAG const std::int32_t* SetTableIndices(D, const std::int32_t* indices) { return indices; }
WAYMARK_BY_LANE Vector<T, N> TableLookupLanes(Vector<T, N> v, const std::int32_t* at) { return generate(Tag<T, N>(), [=](std::size_t i) { return v.raw[at[i]]; }); }

/// Lanes `First` and `First + 1` of both vectors, taken in turn.
template <std::size_t First, class T> inline Vector<T, 4> zip(Vector<T, 4> a, Vector<T, 4> b) {
  return {typename Vector<T, 4>::Raw{a.raw[First], b.raw[First], a.raw[First + 1], b.raw[First + 1]}};
}
WAYMARK_BY_VECTOR void transpose(V& a, V& b, V& c, V& d) {
  const V low_ac = zip<0>(a, c), low_bd = zip<0>(b, d), high_ac = zip<2>(a, c), high_bd = zip<2>(b, d);
  a = zip<0>(low_ac, low_bd), b = zip<2>(low_ac, low_bd), c = zip<0>(high_ac, high_bd), d = zip<2>(high_ac, high_bd);
}
WAYMARK_BY_TAG void LoadInterleaved4(D d, const LaneOf<D>* from, Vec<D>& a, Vec<D>& b, Vec<D>& c, Vec<D>& e) {
  a = LoadU(d, from), b = LoadU(d, from + 4), c = LoadU(d, from + 8), e = LoadU(d, from + 12);
  transpose(a, b, c, e);
}
WAYMARK_BY_TAG void StoreInterleaved2(Vec<D> a, Vec<D> b, D d, LaneOf<D>* to) { StoreU(zip<0>(a, b), d, to), StoreU(zip<2>(a, b), d, to + 4); }
WAYMARK_BY_TAG void StoreInterleaved4(Vec<D> a, Vec<D> b, Vec<D> c, Vec<D> e, D d, LaneOf<D>* to) {
  transpose(a, b, c, e);
  StoreU(a, d, to), StoreU(b, d, to + 4), StoreU(c, d, to + 8), StoreU(e, d, to + 12);
}

#undef WAYMARK_BY_TAG
#undef WAYMARK_BY_VECTOR
#undef WAYMARK_BY_LANE
// clang-format on

}  // namespace waymark::detail::lanes
