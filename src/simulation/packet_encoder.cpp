#include "simulation/packet_encoder.hpp"

#include <algorithm>
#include <cmath>

#include <waymark/core/detail/option_check.hpp>

namespace waymark::simulation {
namespace {

constexpr std::size_t kSlotsInBlock = 32;
constexpr std::size_t kSlotsInPacket = 12 * kSlotsInBlock;
constexpr std::size_t kBlockBytes = 100;
constexpr std::size_t kTrailerAt = 1200;
constexpr float kRangeUnit = 0.002F;        // m
constexpr double kVlp16Firing = 55.296e-6;  // s, from one firing of all lasers to the next
constexpr double kHdl64eFiring = 48e-6;

/// When a real laser fires, as a share of the time between firings.
double firing_delay(bool is_vlp16, std::size_t laser) {
  if (is_vlp16) return 2.304e-6 * static_cast<double>(laser) / kVlp16Firing;
  constexpr std::array<double, 4> kWithinGroup = {0.0, 1.26e-6, 2.46e-6, 3.66e-6};
  const std::size_t group = laser % kSlotsInBlock / kWithinGroup.size();
  return (6e-6 * static_cast<double>(group) + kWithinGroup[laser % kWithinGroup.size()]) / kHdl64eFiring;
}

/// A simulated column fires all at once. Packets place that instant this far into the real firing.
double column_delay(bool is_vlp16) { return firing_delay(is_vlp16, is_vlp16 ? 15 : 31) / 2; }

LidarOptions at_firing_rate(LidarOptions options) {
  const bool is_vlp16 = options.model == SensorModel::vlp16;
  const double firings_in_packet = static_cast<double>(kSlotsInPacket) / (is_vlp16 ? 16 : 64);
  const double packet_period = firings_in_packet * (is_vlp16 ? kVlp16Firing : kHdl64eFiring);
  options.pattern = ScanPattern::spinning;  // The tables of lasers are sized for the model.
  options.azimuth_step = 2 * kPi / (firings_in_packet * std::round(options.period / packet_period));
  return options;
}

void store_little(DataPacket& packet, std::size_t at, std::size_t size, long long number) {
  for (std::size_t i = 0; i < size; ++i) packet.bytes[at + i] = static_cast<std::uint8_t>(number >> (8 * i));
}

}  // namespace

PacketEncoder::PacketEncoder(const LidarOptions& options)
    : is_vlp16_(options.model == SensorModel::vlp16),
      period_(options.period),
      lidar_(at_firing_rate(options)),
      elevations_(beam_elevations(options.model)),
      laser_of_ring_(elevations_.size()) {
  for (std::size_t laser = 0; laser < elevations_.size(); ++laser) {
    // An HDL-64E's lasers 0 to 31 are its upper half.
    laser_of_ring_[is_vlp16_ ? lidar_.firing_order[laser] : laser ^ kSlotsInBlock] = laser;
  }
}

DataPacket PacketEncoder::blank(std::size_t first_column, double time) const {
  constexpr long long kTurn = 36000;         // hundredths of a degree
  constexpr long long kHour = 3600000000LL;  // microseconds
  const std::size_t lasers = elevations_.size();
  const auto turned = [&](std::size_t column) {
    return (static_cast<double>(column) + 0.5 - column_delay(is_vlp16_)) /
           static_cast<double>(lidar_.sines.size());
  };
  DataPacket packet;
  packet.time = time + period_ * (turned(first_column) - 0.5);
  for (std::size_t slot = 0; slot < kSlotsInPacket; slot += kSlotsInBlock) {
    const std::size_t at = slot / kSlotsInBlock * kBlockBytes;
    store_little(packet, at, 2, slot % lasers == 0 ? 0xEEFF : 0xDDFF);
    store_little(packet, at + 2, 2,
                 std::llround(kTurn * (0.5 + turned(first_column + slot / lasers))) % kTurn);
  }
  store_little(packet, kTrailerAt, 4, (std::llround(packet.time * 1e6) % kHour + kHour) % kHour);
  // Strongest return and the VLP-16's product id; an HDL-64E's status bytes are left empty.
  if (is_vlp16_) store_little(packet, kTrailerAt + 4, 2, 0x2237);
  return packet;
}

std::vector<DataPacket> PacketEncoder::encode(const Scan& scan, double time) const {
  const std::size_t lasers = elevations_.size();
  const std::size_t columns = lidar_.sines.size();
  std::vector<DataPacket> packets;
  for (std::size_t column = 0; column < columns; column += kSlotsInPacket / lasers)
    packets.push_back(blank(column, time));
  for (const ScanPoint& p : scan) {
    const long count = std::lround(std::sqrt(p.x * p.x + p.y * p.y + p.z * p.z) / kRangeUnit);
    if (count > 0xFFFF) continue;
    const double turned = 0.5 - std::atan2(p.y, p.x) / (2 * kPi);
    const auto column = static_cast<std::size_t>(turned * static_cast<double>(columns));
    const std::size_t slot = column * lasers + laser_of_ring_[p.ring];
    const std::size_t at = slot % kSlotsInPacket / kSlotsInBlock * kBlockBytes + 4 + slot % kSlotsInBlock * 3;
    DataPacket& packet = packets[slot / kSlotsInPacket];
    store_little(packet, at, 2, count);
    packet.bytes[at + 2] = static_cast<std::uint8_t>(std::min(p.intensity, 255.0F));
  }
  return packets;
}

velodyne::Calibration PacketEncoder::calibration() const {
  const double step = 2 * kPi / static_cast<double>(lidar_.sines.size());
  velodyne::Calibration calibration;
  calibration.lasers.resize(elevations_.size());
  for (std::size_t ring = 0; ring < elevations_.size(); ++ring) {
    const std::size_t id = laser_of_ring_[ring];
    calibration.lasers[id].elevation = elevations_[ring];
    // Takes back the turn that a decoder adds for the laser's delay.
    calibration.lasers[id].rotation = step * (firing_delay(is_vlp16_, id) - column_delay(is_vlp16_));
  }
  // A VLP-16's table without any offset would be given the real sensor's.
  calibration.lasers[0].vertical_offset = 1e-9;
  return calibration;
}

velodyne::Calibration packet_calibration(const LidarOptions& lidar) {
  waymark::detail::OptionCheck("LidarOptions").between("period", lidar.period, 0.01, 0.5);
  return PacketEncoder(lidar).calibration();
}

}  // namespace waymark::simulation
