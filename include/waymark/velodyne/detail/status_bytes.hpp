#pragma once

#include <array>
#include <bitset>
#include <optional>

#include <waymark/velodyne/calibration.hpp>
#include <waymark/velodyne/detail/wire.hpp>

namespace waymark::velodyne::decoding {

/// CRC-16 with polynomial 0x8005, most significant bit first, continued from `crc`.
std::uint16_t status_crc(std::uint16_t crc, const std::uint8_t* bytes, std::size_t count);

/// Gathers what an HDL-64E tells, one byte a packet: appendix E of the S3's manual.
///
/// The bytes repeat, so they go into a ring by packet number. The table is then whole after one round from
/// any start, and a lost packet's byte is made good in the next round.
class StatusBytes {
 public:
  static constexpr std::size_t kRound = 4160;

  void add(const DataPacket& packet, std::size_t lost_before);

  const std::optional<Calibration>& calibration() const { return calibration_; }
  bool has_seen_table_start() const { return has_seen_table_start_; }
  std::optional<PpsState> pps() const { return pps_; }
  /// s since 1970, good to a second; only while the sensor has NMEA.
  std::optional<double> utc() const { return utc_; }
  bool power_in_range_bits() const { return power_mode_ && *power_mode_ != kAutomaticCorrected; }
  bool corrects_intensity() const { return power_mode_ == kAutomaticCorrected; }

 private:
  static constexpr std::uint8_t kAutomaticCorrected = 0xA8;
  struct Entry {
    std::uint8_t type = 0;
    std::uint8_t value = 0;
  };

  const Entry& at(std::size_t index) const { return ring_[index % kRound]; }
  void read_gps_state(std::size_t index);
  bool is_table_start(std::size_t index) const;
  std::optional<Calibration> read_table(std::size_t start) const;

  std::array<Entry, kRound> ring_{};
  std::bitset<kRound> filled_;
  std::size_t position_ = 0;
  std::size_t table_start_ = 0;
  bool has_seen_table_start_ = false;
  std::optional<Calibration> calibration_;
  std::optional<PpsState> pps_;
  std::optional<double> utc_;
  std::optional<std::uint8_t> power_mode_;
};

}  // namespace waymark::velodyne::decoding
