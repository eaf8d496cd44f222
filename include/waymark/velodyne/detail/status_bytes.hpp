#pragma once

#include <array>
#include <bitset>
#include <optional>
#include <string_view>

#include <waymark/core/error.hpp>
#include <waymark/velodyne/calibration.hpp>
#include <waymark/velodyne/detail/wire.hpp>

namespace waymark::velodyne::decoding {

/// CRC-16 with polynomial 0x8005, most significant bit first, continued from `crc`.
WAYMARK_API std::uint16_t status_crc(std::uint16_t crc, const std::uint8_t* bytes, std::size_t count);

/// Collects the status that an HDL-64E sends, one byte a packet: appendix E of the S3's manual.
///
/// The bytes repeat, so they go into a ring buffer by packet number. The calibration table is then complete
/// after one round from any start, and a lost packet's byte is filled in from the next round.
class StatusBytes {
 public:
  static constexpr std::size_t kRound = 4160;  // packets

  WAYMARK_API void add(const DataPacket& packet, std::size_t lost_before);

  const std::optional<Calibration>& calibration() const { return calibration_; }
  bool has_seen_table_start() const { return has_seen_table_start_; }
  std::optional<PpsState> pps() const { return pps_; }
  /// s since 1970, good to a second; only while the sensor has NMEA.
  std::optional<double> utc() const { return utc_; }
  bool power_in_range_bits() const { return power_mode_ && *power_mode_ != kAutomaticCorrected; }
  bool corrects_intensity() const { return power_mode_ == kAutomaticCorrected; }

 private:
  static constexpr std::uint8_t kAutomaticCorrected = 0xA8;  // a power mode
  static constexpr std::size_t kCycle = 16;  // packets: nine of time and state, then seven of the table
  static constexpr std::size_t kTableBytesPerCycle = 7;
  static constexpr std::size_t kTableSize = 1820;  // bytes, as are the next three
  static constexpr std::size_t kFirstRecord = 7;
  static constexpr std::size_t kRecordStride = 28;
  static constexpr std::size_t kRecordSize = 20;  // after the id
  static constexpr std::string_view kMarker = "UNIT#";

  struct Entry {
    std::uint8_t type = 0;
    std::uint8_t value = 0;
  };

  const Entry& at(std::size_t index) const { return ring_[index % kRound]; }
  WAYMARK_API void read_gps_state(std::size_t index);
  WAYMARK_API bool is_table_start(std::size_t index) const;
  WAYMARK_API std::optional<Calibration> read_table(std::size_t start) const;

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

#if WAYMARK_DEFINES(velodyne)
namespace waymark::velodyne::decoding {

/// A record holds angles in hundredths of a degree, and lengths in millimetres.
inline Laser laser_of_record(const std::uint8_t* record) {
  const auto word = [&](int index) { return static_cast<std::int16_t>(load_u16(record + 2 * index)); };
  Laser laser;
  laser.elevation = word(0) * kAzimuthUnit;
  laser.rotation = word(1) * kAzimuthUnit;
  laser.distance = word(2) * 1e-3;
  laser.distance_x = word(3) * 1e-3;
  laser.distance_y = word(4) * 1e-3;
  laser.vertical_offset = word(5) * 1e-3;
  laser.horizontal_offset = word(6) * 1e-3;
  laser.focal_distance = word(7) * 1e-3;
  laser.focal_slope = word(8) * 0.1;
  laser.min_intensity = record[18];
  laser.max_intensity = record[19];
  return laser;
}

inline bool is_plausible(const Calibration& calibration) {
  try {
    validate(calibration);
  } catch (const Error&) {
    return false;
  }
  // A unit that was never programmed sends the same bytes for every laser.
  return calibration.lasers.front().elevation != calibration.lasers.back().elevation;
}

std::uint16_t status_crc(std::uint16_t crc, const std::uint8_t* bytes, std::size_t count) {
  unsigned sum = crc;
  for (std::size_t i = 0; i < count; ++i) {
    sum ^= static_cast<unsigned>(bytes[i]) << 8;
    for (int bit = 0; bit < 8; ++bit) sum = (sum & 0x8000U) != 0 ? (sum << 1) ^ 0x8005U : sum << 1;
  }
  return static_cast<std::uint16_t>(sum);
}

void StatusBytes::add(const DataPacket& packet, std::size_t lost_before) {
  constexpr std::uint8_t kPowerModeType = 0xF8;
  position_ = (position_ + lost_before + 1) % kRound;
  const Entry entry{packet.mode_or_status_type(), packet.product_or_status_value()};
  const bool is_new = !filled_[position_];
  ring_[position_] = entry;
  filled_.set(position_);
  if (entry.type == 'G') read_gps_state(position_ + kRound);
  if (entry.type == kPowerModeType && (entry.value == 0xA0 || (entry.value & 0x0F) == 8))
    power_mode_ = entry.value;
  if (calibration_) return;

  // The marker may be completed by any of its bytes.
  for (std::size_t back = 0; back < kMarker.size(); ++back) {
    if (!is_table_start(position_ + kRound - back)) continue;
    table_start_ = position_ + kRound - back;
    has_seen_table_start_ = true;
  }
  if (has_seen_table_start_ && (is_new || position_ % kCycle == 0) && filled_.all()) {
    calibration_ = read_table(table_start_);
  }
}

void StatusBytes::read_gps_state(std::size_t index) {
  constexpr std::string_view kTypes = "HMSDNY";  // the entries before it, from hour to year
  const std::uint8_t state = at(index).value;
  // A: both PPS and NMEA. V: NMEA only. P: PPS only.
  pps_ = state == 'A' || state == 'P' ? PpsState::locked : PpsState::absent;
  utc_.reset();
  if (state != 'A' && state != 'V') return;
  std::array<int, kTypes.size()> values{};
  for (std::size_t i = 0; i < kTypes.size(); ++i) {
    const Entry& entry = at(index - kTypes.size() + i);
    if (static_cast<char>(entry.type) != kTypes[i]) return;
    values[i] = entry.value;
  }
  const auto [hour, minute, second, day, month, year] = values;
  if (const auto midnight = start_of_day(2000 + year, month, day)) {
    utc_ = *midnight + kHour * hour + 60.0 * minute + second;
  }
}

bool StatusBytes::is_table_start(std::size_t index) const {
  for (std::size_t i = 0; i < kMarker.size(); ++i) {
    if (static_cast<char>(at(index + i).value) != kMarker[i]) return false;
  }
  return true;
}

std::optional<Calibration> StatusBytes::read_table(std::size_t start) const {
  std::array<std::uint8_t, kTableSize> table{};
  for (std::size_t i = 0; i < kTableSize; ++i) {
    const std::size_t cycle = start + i / kTableBytesPerCycle * kCycle;
    if (at(cycle + kTableBytesPerCycle).type != 'H') return std::nullopt;
    table[i] = at(cycle + i % kTableBytesPerCycle).value;
  }
  Calibration calibration;
  std::uint16_t crc = 0;
  for (std::size_t id = 0; id < laser_count(Model::hdl64e); ++id) {
    const std::uint8_t* record = &table[kFirstRecord + id * kRecordStride];
    if (record[0] != id) return std::nullopt;
    crc = status_crc(crc, record + 1, kRecordSize);
    calibration.lasers.push_back(laser_of_record(record + 1));
  }
  // An S2 ends the table with its length, where later sensors put the checksum.
  const int last_word = load_u16(&table[kTableSize - 2]);
  if ((last_word != crc && last_word != static_cast<int>(kTableSize)) || !is_plausible(calibration))
    return std::nullopt;
  return calibration;
}

}  // namespace waymark::velodyne::decoding
#endif
