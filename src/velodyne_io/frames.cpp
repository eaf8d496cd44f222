#include "velodyne_io/frames.hpp"

#include <algorithm>
#include <charconv>

#include <arpa/inet.h>
#include <pcap/dlt.h>

#include <waymark/core/error.hpp>

#include "io/text.hpp"

namespace waymark::velodyne::frames {
namespace {

constexpr std::uint32_t kEtherTypeIpv4 = 0x0800;
constexpr std::uint32_t kProtocolUdp = 17;
constexpr std::size_t kIpHeaderSize = 20;
constexpr std::size_t kUdpHeaderSize = 8;

/// The big-endian number of `size` bytes at `offset`.
std::uint32_t network_number(std::string_view bytes, std::size_t offset, std::size_t size) {
  std::uint32_t number = 0;
  for (const char byte : bytes.substr(offset, size)) number = number << 8U | static_cast<std::uint8_t>(byte);
  return number;
}

void append_network(std::string& bytes, std::size_t number, unsigned size) {
  while (size-- > 0) bytes += static_cast<char>(number >> (8 * size));
}

struct LinkHeader {
  std::size_t size;
  std::optional<std::size_t> ether_type_at;
};

std::optional<LinkHeader> link_header(int link_type) {
  switch (link_type) {
    case DLT_EN10MB:
      return LinkHeader{14, 12};
    case DLT_LINUX_SLL:
      return LinkHeader{16, 14};
    case DLT_LINUX_SLL2:
      return LinkHeader{20, 0};
    case DLT_NULL:
    case DLT_LOOP:
      return LinkHeader{4, std::nullopt};
    case DLT_RAW:
    case DLT_IPV4:
      return LinkHeader{0, std::nullopt};
    default:
      return std::nullopt;
  }
}

/// What follows the link's header and any VLAN tags; empty if they say that it is not IPv4.
std::string_view ip_packet(int link_type, std::string_view frame) {
  constexpr std::size_t kTagSize = 4;
  const auto header = link_header(link_type);
  if (!header || frame.size() < header->size) return {};
  std::uint32_t type = kEtherTypeIpv4;
  if (header->ether_type_at) type = network_number(frame, *header->ether_type_at, 2);
  frame.remove_prefix(header->size);
  while ((type == 0x8100 || type == 0x88A8 || type == 0x9100) && frame.size() >= kTagSize) {
    type = network_number(frame, 2, 2);
    frame.remove_prefix(kTagSize);
  }
  return type == kEtherTypeIpv4 ? frame : std::string_view();
}

std::string describe(const Sender& sender) {
  std::string text;
  for (const unsigned shift : {24U, 16U, 8U, 0U})
    text += std::to_string(sender.address >> shift & 0xFFU) + (shift > 0 ? '.' : ':');
  return text + std::to_string(sender.port);
}

std::optional<std::uint16_t> parse_port(std::string_view text) {
  std::uint16_t port = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), port);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return port;
}

}  // namespace

bool is_known_link(int link_type) { return link_header(link_type).has_value(); }

std::optional<UdpPayload> udp_payload(int link_type, std::string_view frame) {
  constexpr std::uint32_t kFragmentBits = 0x3FFF;
  const std::string_view ip = ip_packet(link_type, frame);
  if (ip.size() < kIpHeaderSize || network_number(ip, 0, 1) >> 4U != 4) return std::nullopt;
  if (network_number(ip, 9, 1) != kProtocolUdp || (network_number(ip, 6, 2) & kFragmentBits) != 0)
    return std::nullopt;
  const std::size_t header = std::size_t{4} * (network_number(ip, 0, 1) & 0xFU);
  if (header < kIpHeaderSize || ip.size() < header + kUdpHeaderSize) return std::nullopt;
  // Only UDP's own length counts: older VLP-16s give position packets the IP length of data packets.
  const std::string_view udp = ip.substr(header);
  const std::size_t length = network_number(udp, 4, 2);
  if (length < kUdpHeaderSize) return std::nullopt;
  const bool clipped = length > udp.size();
  if (clipped && length != kUdpHeaderSize + kDataPacketSize) return std::nullopt;
  return UdpPayload{{network_number(ip, 12, 4), static_cast<std::uint16_t>(network_number(udp, 2, 2))},
                    udp.substr(kUdpHeaderSize, length - kUdpHeaderSize),
                    clipped};
}

std::string ethernet_frame(std::string_view payload) {
  constexpr std::uint32_t kFactoryAddress = 0xC0A801C9;  // 192.168.1.201
  const std::size_t port = payload.size() == kDataPacketSize ? kDataPort : kPositionPort;
  const std::size_t udp_size = kUdpHeaderSize + payload.size();
  const auto ip_header = [&](std::uint32_t checksum) {
    std::string ip;
    append_network(ip, 0x4500, 2);  // version 4, without options
    append_network(ip, kIpHeaderSize + udp_size, 2);
    append_network(ip, 0x4000, 4);  // not to be fragmented
    append_network(ip, 0xFF00 | kProtocolUdp, 2);
    append_network(ip, checksum, 2);
    append_network(ip, kFactoryAddress, 4);
    return ip.append(4, '\xFF');
  };
  const std::string unchecked = ip_header(0);
  std::uint32_t sum = 0;
  for (std::size_t at = 0; at < kIpHeaderSize; at += 2) sum += network_number(unchecked, at, 2);

  std::string frame(6, '\xFF');
  frame.append("\x60\x76\x88").append(3, '\0');  // Velodyne's hardware addresses start like this
  append_network(frame, kEtherTypeIpv4, 2);
  frame += ip_header(0xFFFF - sum % 0xFFFF);
  for (const std::size_t field : {port, port, udp_size, std::size_t{0}}) append_network(frame, field, 2);
  return frame.append(payload);
}

bool is_data_packet(std::string_view bytes) {
  constexpr std::size_t kBlockCount = 12;
  constexpr std::size_t kBlockBytes = 100;
  if (bytes.size() != kDataPacketSize) return false;
  std::size_t flagged = 0;
  for (std::size_t block = 0; block < kBlockCount; ++block) {
    const std::uint32_t flag = network_number(bytes, block * kBlockBytes, 2);
    if (flag == 0xFFEE || flag == 0xFFDD) ++flagged;
  }
  return 2 * flagged >= kBlockCount;
}

std::optional<std::uint32_t> parse_address(const std::string& text) {
  in_addr address{};
  if (::inet_pton(AF_INET, text.c_str(), &address) != 1) return std::nullopt;
  return ntohl(address.s_addr);
}

SensorFilter::SensorFilter(const std::string& choice) {
  if (choice.empty()) return;
  const std::size_t colon = choice.find(':');
  address_ = parse_address(choice.substr(0, colon));
  port_ = parse_port(colon == std::string::npos ? choice : choice.substr(colon + 1));
  if (colon == std::string::npos ? !address_ && !port_ : !address_ || !port_) {
    throw Error("a sensor is chosen by address, port or both, as in 192.168.1.201:2368, not by " +
                detail::in_quotes(choice));
  }
}

bool SensorFilter::admits(const UdpPayload& payload, SourceCounters& counters) {
  bool admitted = false;
  if (payload.clipped) {
    ++counters.clipped;
  } else if (is_data_packet(payload.bytes)) {
    admitted = admits_data(payload.sender, counters);
  } else if (payload.bytes.size() != kPositionPacketSize) {
    ++counters.foreign;
  } else if (followed_) {
    // Before the first data packet, nothing says whose a position packet is. The next one repeats it.
    admitted = payload.sender.address == followed_->address;
    if (!admitted) ++counters.foreign;
  }
  if (admitted) ++counters.packets;
  return admitted;
}

bool SensorFilter::admits_data(const Sender& sender, SourceCounters& counters) {
  if (address_.value_or(sender.address) != sender.address || port_.value_or(sender.port) != sender.port) {
    ++counters.other_sensor;
    return false;
  }
  if (!followed_) followed_ = sender;
  if (sender.address == followed_->address && sender.port == followed_->port) return true;
  ++counters.other_sensor;
  if (reported_) return false;
  reported_ = true;
  throw Error("there are packets of two sensors, " + describe(*followed_) + " and " + describe(sender) +
              ": choose one with the option 'sensor'");
}

}  // namespace waymark::velodyne::frames
