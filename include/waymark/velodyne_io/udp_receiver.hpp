#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include <waymark/core/detail/pimpl.hpp>
#include <waymark/velodyne/packet.hpp>
#include <waymark/velodyne_io/source_counters.hpp>

namespace waymark::velodyne {

struct UdpReceiverOptions {
  std::string address = "0.0.0.0";  ///< of this host, to listen on; only the default also gets broadcasts
  std::uint16_t port = kDataPort;   ///< of data packets; 0 for any that is free
  std::optional<std::uint16_t> position_port;  ///< of position packets, if wanted; 8308 from the factory
  std::string sensor;                          ///< the address of the sensor to take, if there are several
};

/// Receives one sensor's packets from the network.
class UdpReceiver {
 public:
  /// Throws if a port cannot be opened.
  explicit UdpReceiver(const UdpReceiverOptions& options = {});

  /// The next data or position packet, valid until the next call; nothing if none comes within `timeout`
  /// seconds. Throws once if a second sensor turns up that the options do not rule out; further calls go on
  /// with the first.
  std::optional<Packet> next(double timeout);

  /// The port on which data packets are expected.
  std::uint16_t port() const;

  const SourceCounters& counters() const;

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark::velodyne
