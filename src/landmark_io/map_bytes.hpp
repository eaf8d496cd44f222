#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include <waymark/core/detail/bytes.hpp>
#include <waymark/core/error.hpp>

// The numbers, bits and checksums that a map file is made of.
namespace waymark::detail::map_file {

constexpr std::array<std::uint32_t, 256> make_crc_table() {
  std::array<std::uint32_t, 256> table{};
  for (std::uint32_t byte = 0; byte < table.size(); ++byte) {
    table[byte] = byte;
    for (int bit = 0; bit < 8; ++bit) table[byte] = (table[byte] >> 1U) ^ ((table[byte] & 1U) * 0xEDB88320U);
  }
  return table;
}

/// The CRC-32 of zlib and PNG. `before` is that of the bytes that precede these.
inline std::uint32_t crc_of(std::string_view bytes, std::uint32_t before = 0) {
  static constexpr auto kTable = make_crc_table();
  std::uint32_t crc = ~before;
  for (const char byte : bytes) crc = kTable[(crc ^ static_cast<unsigned char>(byte)) & 0xFFU] ^ (crc >> 8U);
  return ~crc;
}

/// Seven bits to a byte, the lowest first (LEB128).
inline void append_varint(std::string& bytes, std::uint64_t value) {
  for (; value >= 0x80; value >>= 7U) bytes += static_cast<char>(value | 0x80U);
  bytes += static_cast<char>(value);
}

class Cursor {
 public:
  /// `overrun` is the error for reading past the end.
  Cursor(std::string_view bytes, const char* overrun) : rest_(bytes), overrun_(overrun) {}

  bool done() const { return rest_.empty(); }

  std::string_view take_bytes(std::uint64_t count) {
    if (count > rest_.size()) throw Error(overrun_);
    const std::string_view bytes = rest_.substr(0, count);
    rest_.remove_prefix(count);
    return bytes;
  }

  template <class Number>
  Number take() {
    return load_little<Number>(take_bytes(sizeof(Number)).data());
  }

  std::uint64_t take_varint() {
    std::uint64_t value = 0;
    for (unsigned shift = 0; shift < 63; shift += 7) {
      const std::uint64_t byte = take<std::uint8_t>();
      value |= (byte & 0x7FU) << shift;
      if (byte < 0x80) return value;
    }
    throw Error("a number is too long");
  }

 private:
  std::string_view rest_;
  const char* overrun_;
};

/// Writes bits, the highest of a number and of a byte first.
class BitWriter {
 public:
  void put(std::uint64_t value, unsigned width) {
    for (; width-- > 0; used_ = (used_ + 1) % 8) {
      if (used_ == 0) bytes_ += '\0';
      bytes_.back() =
          static_cast<char>(bytes_.back() | static_cast<int>((value >> width & 1U) << (7 - used_)));
    }
  }

  /// The exponential Golomb code of H.264: 0 takes one bit, 1 and 2 take three, and so on.
  void put_golomb(std::uint64_t value) {
    unsigned zeros = 0;
    while ((value + 1) >> (zeros + 1) != 0) ++zeros;
    put(0, zeros);
    put(value + 1, zeros + 1);
  }

  /// The same for 0, 1, -1, 2, -2 and so on.
  void put_signed_golomb(std::int64_t value) {
    put_golomb(static_cast<std::uint64_t>(value > 0 ? 2 * value - 1 : -2 * value));
  }

  const std::string& bytes() const { return bytes_; }

 private:
  std::string bytes_;
  unsigned used_ = 0;  // bits of the last byte
};

class BitReader {
 public:
  BitReader(std::string_view bytes, const char* overrun) : cursor_(bytes, overrun) {}

  bool done() const { return cursor_.done(); }

  /// `width` is 56 at most.
  std::uint64_t take(unsigned width) {
    for (; held_ < width; held_ += 8) bits_ = bits_ << 8U | cursor_.take<std::uint8_t>();
    held_ -= width;
    return bits_ >> held_ & ((std::uint64_t{1} << width) - 1);
  }

  std::int64_t take_golomb() {
    constexpr unsigned kMaxZeros = 34;  // enough for the difference of any two int32
    unsigned zeros = 0;
    while (take(1) == 0) {
      if (++zeros > kMaxZeros) throw Error("a number is too long");
    }
    return static_cast<std::int64_t>((std::uint64_t{1} << zeros | take(zeros)) - 1);
  }

  std::int64_t take_signed_golomb() {
    const std::int64_t code = take_golomb();
    return code % 2 == 1 ? (code + 1) / 2 : -code / 2;
  }

 private:
  Cursor cursor_;
  std::uint64_t bits_ = 0;
  unsigned held_ = 0;  // the lowest bits of bits_ that are still to be taken
};

}  // namespace waymark::detail::map_file
