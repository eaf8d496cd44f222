#pragma once

#include <vector>

#include <waymark/core/cloud.hpp>
#include <waymark/simulation/packets.hpp>

#include "simulation/lidar.hpp"

namespace waymark::simulation {

/// Packs sweeps as a Velodyne does in strongest-return mode.
class PacketEncoder {
 public:
  explicit PacketEncoder(const LidarOptions& options);

  /// The fan to cast with: it fires at the real sensor's rate, for a whole number of packets in a turn.
  const Lidar& lidar() const { return lidar_; }

  /// `scan` comes from that fan, and `time` is its middle.
  std::vector<DataPacket> encode(const Scan& scan, double time) const;

  velodyne::Calibration calibration() const;

 private:
  /// A packet without returns.
  DataPacket blank(std::size_t first_column, double time) const;

  bool is_vlp16_;
  double period_;
  Lidar lidar_;
  std::vector<double> elevations_;
  std::vector<std::size_t> laser_of_ring_;
};

}  // namespace waymark::simulation
