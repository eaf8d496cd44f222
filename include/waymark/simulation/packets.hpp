#pragma once

#include <array>
#include <cstdint>

#include <waymark/simulation/options.hpp>
#include <waymark/velodyne/calibration.hpp>

namespace waymark::simulation {

/// A data packet that owns its bytes.
struct DataPacket {
  double time = 0.0;  ///< s, of its first shot
  std::array<std::uint8_t, velodyne::kDataPacketSize> bytes{};

  /// For a decoder or a capture file. It arrives without delay.
  velodyne::Packet view() const { return {bytes.data(), bytes.size(), time}; }
};

/// The calibration that turns the packets of a simulated sensor back into its points.
velodyne::Calibration packet_calibration(const LidarOptions& lidar);

}  // namespace waymark::simulation
