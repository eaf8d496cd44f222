#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

namespace waymark::velodyne {

inline constexpr std::size_t kDataPacketSize = 1206;     ///< bytes of UDP payload
inline constexpr std::size_t kPositionPacketSize = 512;  ///< bytes of UDP payload
inline constexpr std::uint16_t kDataPort = 2368;         ///< as set in the factory
inline constexpr std::uint16_t kPositionPort = 8308;     ///< as set in the factory

/// The payload of one UDP datagram. It does not own its bytes.
struct Packet {
  const void* data = nullptr;
  std::size_t size = 0;
  std::optional<double> host_time = std::nullopt;  ///< s; when it arrived, if that is known
};

enum class Model : std::uint8_t {
  vlp16,         ///< also sold as Puck and Puck LITE
  vlp16_hi_res,  ///< Puck Hi-Res
  vlp32c,        ///< Ultra Puck
  hdl32e,
  hdl64e_s1,
  hdl64e,  ///< S2, S2.1 and S3, which send the same packets
};

/// The name on the sensor's label, such as "VLP-16".
const char* to_string(Model model);

/// The state of the sensor's pulse-per-second input. Only when it is locked does the sensor keep GPS time.
enum class PpsState : std::uint8_t { absent, synchronizing, locked, error };

/// What a position packet says.
struct Position {
  double past_hour = 0.0;           ///< s; the sensor's clock
  PpsState pps = PpsState::absent;  ///< an HDL-32E may say `absent` although it is locked
  std::string nmea;                 ///< the receiver's last sentence, without its line end; may be empty
  std::optional<double> utc;       ///< s since 1970, from a valid RMC sentence; trails the clock by up to 2 s
  std::optional<double> latitude;  ///< degrees north, from a valid RMC or GGA sentence
  std::optional<double> longitude;  ///< degrees east
};

/// Nothing if `packet` is not a position packet.
std::optional<Position> parse_position(const Packet& packet);

}  // namespace waymark::velodyne
