#pragma once

#include <cstdint>
#include <string_view>

#include <waymark/core/detail/linkage.hpp>

namespace waymark::detail {

/// CRC-32, as in zlib.
inline std::uint32_t crc32_of(std::string_view bytes) {
  std::uint32_t sum = 0xFFFFFFFFU;
  for (const char byte : bytes) {
    sum ^= static_cast<std::uint8_t>(byte);
    for (int bit = 0; bit < 8; ++bit) sum = (sum >> 1U) ^ ((sum & 1U) * 0xEDB88320U);
  }
  return ~sum;
}

}  // namespace waymark::detail
