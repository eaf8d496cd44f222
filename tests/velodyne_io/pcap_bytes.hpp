#pragma once

#include <cstdint>
#include <string>
#include <vector>

// Frames and capture files, put together from their specifications and without the library.
namespace waymark::test {

inline std::string big(std::uint64_t number, int size) {
  std::string bytes;
  while (size-- > 0) bytes += static_cast<char>(number >> (8 * size));
  return bytes;
}

inline std::string little(std::uint64_t number, int size) {
  const std::string bytes = big(number, size);
  return {bytes.rbegin(), bytes.rend()};
}

/// A data packet that can be told from others by `mark`.
inline std::string data_payload(char mark) {
  std::string bytes;
  for (int block = 0; block < 12; ++block) bytes += "\xFF\xEE" + std::string(98, mark);
  return bytes + std::string(6, mark);
}

/// From 192.168.1.`host`. Its IP length is always that of a data packet, as from an older VLP-16.
inline std::string udp_over_ip(const std::string& payload, int host = 201, int port = 2368) {
  return big(0x4500, 2) + big(1234, 2) + big(0x4000, 4) + big(0xFF11, 2) + big(0, 2) +
         big(0xC0A80100 + host, 4) + big(0xFFFFFFFF, 4) + big(443, 2) + big(port, 2) +
         big(payload.size() + 8, 2) + big(0, 2) + payload;
}

inline std::string on_ethernet(const std::string& packet, int type = 0x0800) {
  return std::string(12, '\xFF') + big(type, 2) + packet;
}

/// Frame i arrives at 1000.25 + i seconds.
inline std::string pcap_of(const std::vector<std::string>& frames, int link = 1,
                           bool big_nanoseconds = false) {
  const auto put = big_nanoseconds ? big : little;
  std::string file = put(big_nanoseconds ? 0xA1B23C4D : 0xA1B2C3D4, 4) + put(2, 2) + put(4, 2) + put(0, 8) +
                     put(65535, 4) + put(link, 4);
  std::uint64_t second = 1000;
  for (const std::string& frame : frames) {
    file += put(second++, 4) + put(big_nanoseconds ? 250000000 : 250000, 4) + put(frame.size(), 4) +
            put(frame.size(), 4) + frame;
  }
  return file;
}

inline std::string pcapng_of(const std::vector<std::string>& frames) {
  const auto block = [](std::uint32_t type, std::string body) {
    body.resize((body.size() + 3) / 4 * 4);
    return little(type, 4) + little(body.size() + 12, 4) + body + little(body.size() + 12, 4);
  };
  std::string file = block(0x0A0D0D0A, little(0x1A2B3C4D, 4) + little(1, 4) + std::string(8, '\xFF')) +
                     block(1, little(1, 4) + little(65535, 4));
  std::uint64_t time = 1000250000;
  for (const std::string& frame : frames) {
    file +=
        block(6, little(0, 8) + little(time, 4) + little(frame.size(), 4) + little(frame.size(), 4) + frame);
    time += 1000000;
  }
  return file;
}

}  // namespace waymark::test
