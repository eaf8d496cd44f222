#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <type_traits>

#include <waymark/core/detail/linkage.hpp>

// Tests for NaN and infinity that survive -ffast-math, under which the compiler removes std::isnan and
// std::isfinite, and turns !(a < b) into a >= b. Without that flag they are the plain operations.
namespace waymark::detail {

#if defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__
inline constexpr bool kFiniteMathOnly = true;
#else
inline constexpr bool kFiniteMathOnly = false;
#endif

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

/// The bits of |value|. They sort as the magnitudes do, then comes infinity, and then every NaN.
template <class Float>
auto magnitude_bits(Float value) {
  static_assert(std::is_same_v<Float, float> || std::is_same_v<Float, double>);
  std::conditional_t<sizeof(Float) == 4, std::uint32_t, std::uint64_t> bits;
  std::memcpy(&bits, &value, sizeof bits);
  __asm__("" : "+r"(bits));  // Hides from the optimizer that the bits are a float's.
  return bits << 1U >> 1U;
}

template <class Float>
inline constexpr std::uint64_t kInfinityBits = sizeof(Float) == 4 ? 0x7F800000U : 0x7FF0000000000000U;

template <class Float>
bool is_nan(Float value) {
  if constexpr (kFiniteMathOnly) return magnitude_bits(value) > kInfinityBits<Float>;
  return std::isnan(value);
}

template <class... Floats>
bool is_finite(Floats... values) {
  if constexpr (kFiniteMathOnly) return ((magnitude_bits(values) < kInfinityBits<Floats>)&&...);
  return (std::isfinite(values) && ...);
}

/// Whether the value is plus infinity, which in options stands for no limit.
inline bool is_unlimited(double value) { return !is_finite(value) && !is_nan(value) && value > 0.0; }

/// Whether every coefficient of an Eigen matrix is finite.
template <class Dense>
bool all_finite(const Dense& matrix) {
  for (int column = 0; column < matrix.cols(); ++column) {
    for (int row = 0; row < matrix.rows(); ++row) {
      if (!is_finite(matrix(row, column))) return false;
    }
  }
  return true;
}

/// a < b, and false if either is NaN.
template <class Float>
bool is_less(Float a, Float b) {
  return !(kFiniteMathOnly && (is_nan(a) || is_nan(b))) && a < b;
}

/// a <= b, and false if either is NaN.
template <class Float>
bool is_at_most(Float a, Float b) {
  return !(kFiniteMathOnly && (is_nan(a) || is_nan(b))) && a <= b;
}

/// low <= value <= high, and false if any is NaN.
template <class Float>
bool is_between(Float value, Float low, Float high) {
  return is_at_most(low, value) && is_at_most(value, high);
}

}  // namespace waymark::detail
