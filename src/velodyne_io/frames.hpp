#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include <waymark/velodyne/packet.hpp>
#include <waymark/velodyne_io/source_counters.hpp>

// From link-layer frames to the payloads of one sensor.
namespace waymark::velodyne::frames {

/// What tells sensors apart: they differ in their own address, or in the port that they send to.
struct Sender {
  std::uint32_t address = 0;
  std::uint16_t port = 0;
};

struct UdpPayload {
  Sender sender;
  std::string_view bytes;
  bool clipped = false;  ///< a data packet whose end the recorder dropped
};

/// Whether frames of this libpcap link type can be taken apart.
bool is_known_link(int link_type);

/// The payload of a frame that holds UDP over IPv4.
std::optional<UdpPayload> udp_payload(int link_type, std::string_view frame);

/// The Ethernet frame in which a sensor with factory settings broadcasts a payload.
std::string ethernet_frame(std::string_view payload);

/// Whether the bytes have a data packet's size, and a bank flag before most of its blocks.
bool is_data_packet(std::string_view bytes);

/// A dotted IPv4 address, in host order.
std::optional<std::uint32_t> parse_address(const std::string& text);

/// Lets the packets of one sensor through, and counts the rest.
class SensorFilter {
 public:
  /// `choice` is empty, "ADDRESS", "PORT" or "ADDRESS:PORT".
  explicit SensorFilter(const std::string& choice);

  /// Throws at the first packet of a second sensor that fits the choice.
  bool admits(const UdpPayload& payload, SourceCounters& counters);

 private:
  bool admits_data(const Sender& sender, SourceCounters& counters);

  std::optional<std::uint32_t> address_;
  std::optional<std::uint16_t> port_;
  std::optional<Sender> followed_;
  bool reported_ = false;
};

inline Packet as_packet(std::string_view bytes, std::optional<double> host_time) {
  return {bytes.data(), bytes.size(), host_time};
}

}  // namespace waymark::velodyne::frames
