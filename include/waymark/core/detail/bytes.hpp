#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <string>

#include <waymark/core/detail/linkage.hpp>

namespace waymark::detail {

inline constexpr bool kBigEndianHost = __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__;

/// The little-endian number at `bytes`, which need not be aligned.
template <class Number>
Number load_little(const char* bytes) {
  std::array<char, sizeof(Number)> raw;
  std::memcpy(raw.data(), bytes, raw.size());
  if constexpr (kBigEndianHost) std::reverse(raw.begin(), raw.end());
  Number number;
  std::memcpy(&number, raw.data(), raw.size());
  return number;
}

template <class Number>
void store_little(char* bytes, Number number) {
  std::memcpy(bytes, &number, sizeof number);
  if constexpr (kBigEndianHost) std::reverse(bytes, bytes + sizeof number);
}

template <class Number>
void append_little(std::string& bytes, Number number) {
  std::array<char, sizeof(Number)> raw;
  store_little(raw.data(), number);
  bytes.append(raw.data(), raw.size());
}

}  // namespace waymark::detail
