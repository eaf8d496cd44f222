#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include <waymark/core/detail/linkage.hpp>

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
WAYMARK_API const char* to_string(Model model);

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
WAYMARK_API std::optional<Position> parse_position(const Packet& packet);

}  // namespace waymark::velodyne

#if WAYMARK_DEFINES(velodyne)
#include <algorithm>

#include <waymark/velodyne/detail/nmea.hpp>

namespace waymark::velodyne {

const char* to_string(Model model) {
  switch (model) {
    case Model::vlp16:
      return "VLP-16";
    case Model::vlp16_hi_res:
      return "VLP-16 Hi-Res";
    case Model::vlp32c:
      return "VLP-32C";
    case Model::hdl32e:
      return "HDL-32E";
    case Model::hdl64e_s1:
      return "HDL-64E S1";
    case Model::hdl64e:
      return "HDL-64E";
  }
  return "unknown";
}

std::optional<Position> parse_position(const Packet& packet) {
  constexpr std::size_t kStampOffset = 198;
  constexpr std::size_t kPpsOffset = 202;
  constexpr std::size_t kNmeaOffset = 206;
  if (packet.data == nullptr || packet.size != kPositionPacketSize) return std::nullopt;
  const auto* bytes = static_cast<const std::uint8_t*>(packet.data);
  if (bytes[kPpsOffset] > static_cast<std::uint8_t>(PpsState::error)) return std::nullopt;
  Position position;
  position.past_hour = 1e-6 * decoding::load_u32(bytes + kStampOffset);
  position.pps = static_cast<PpsState>(bytes[kPpsOffset]);
  if (bytes[kNmeaOffset] == '$') {
    const auto is_printable = [](std::uint8_t letter) { return letter >= ' ' && letter <= '~'; };
    position.nmea.assign(bytes + kNmeaOffset,
                         std::find_if_not(bytes + kNmeaOffset, bytes + packet.size, is_printable));
    const decoding::NmeaFix fix = decoding::read_nmea(position.nmea);
    position.utc = fix.utc;
    position.latitude = fix.latitude;
    position.longitude = fix.longitude;
  }
  return position;
}

}  // namespace waymark::velodyne
#endif
