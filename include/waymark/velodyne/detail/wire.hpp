#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include <waymark/velodyne/detail/units.hpp>
#include <waymark/velodyne/packet.hpp>

// The bytes of a data packet. Azimuths here are the sensor's: hundredths of a degree, clockwise.
namespace waymark::velodyne::decoding {

inline constexpr int kBlocks = 12;
inline constexpr int kBlockSize = 100;  // bytes
inline constexpr int kSlots = 32;       // shots in a block

inline int clockwise(int from, int to) { return to - from + (to < from ? kTurn : 0); }

/// How far the head turned between two azimuths. Encoder jitter may step back, which counts as standing.
inline int advance(int from, int to) {
  constexpr int kJitter = 50;  // counts
  const int step = clockwise(from, to);
  return step > kTurn - kJitter ? 0 : step;
}

/// The order of the blocks' bank flags.
enum class Banks : std::uint8_t { one, alternating, one_in_four };

struct DataPacket {
  std::array<std::uint8_t, kDataPacketSize> bytes;

  const std::uint8_t* block(int index) const { return bytes.data() + index * kBlockSize; }
  bool is_lower(int index) const { return block(index)[1] == 0xDD; }
  int azimuth(int index) const {
    const int sent = load_u16(block(index) + 2);
    return sent == kTurn ? 0 : sent;
  }
  std::int64_t stamp() const { return load_u32(&bytes[1200]); }
  std::uint8_t mode_or_status_type() const { return bytes[1204]; }
  std::uint8_t product_or_status_value() const { return bytes[1205]; }
};

/// Nothing if `packet` is not a valid data packet of a known sensor.
WAYMARK_API std::optional<Banks> banks_of(const Packet& packet);
WAYMARK_API Banks banks_of(Model model);

inline bool is_hdl64e(Model model) { return banks_of(model) != Banks::one; }
WAYMARK_API std::size_t laser_count(Model model);

/// Whether the blocks come as two echoes of each firing. Nothing for a resting HDL-64E, whose azimuths
/// are all equal.
WAYMARK_API std::optional<bool> is_dual(const DataPacket& packet, Banks banks);

/// When a packet's shots are fired. A firing is the run of blocks that share an azimuth.
struct Schedule {
  bool dual = false;
  int firings = kBlocks;
  double firing_period = 0.0;             ///< s
  std::array<float, kSlots> slot_time{};  ///< s into the firing

  int blocks_per_firing() const { return kBlocks / firings; }
  double packet_period() const { return firings * firing_period; }
};

/// `period_scale` multiplies the manual's times, for an HDL-64E that fires at another rate.
WAYMARK_API Schedule schedule_of(Model model, bool dual, double period_scale = 1.0);

}  // namespace waymark::velodyne::decoding

#if WAYMARK_DEFINES(velodyne)
namespace waymark::velodyne::decoding {

inline bool azimuths_come_in_runs(const DataPacket& packet, int length) {
  for (int block = 0; block < kBlocks; ++block) {
    if (packet.azimuth(block) != packet.azimuth(block - block % length)) return false;
  }
  return true;
}

/// The period of firings and, below, the time of each shot in one: from the timing tables of the manuals.
inline double firing_microseconds(Model model, bool dual) {
  switch (model) {
    case Model::vlp16:
    case Model::vlp16_hi_res:
      return 110.592;
    case Model::vlp32c:
      return 55.296;
    case Model::hdl32e:
      return 46.08;
    case Model::hdl64e_s1:
      return 32.0;  // the mean in a capture; no manual gives it
    case Model::hdl64e:
      break;
  }
  return dual ? 57.6 : 48.0;
}

inline double slot_microseconds(Model model, bool dual, int slot) {
  constexpr std::array<double, 4> kSingleGroup{0.0, 1.26, 2.46, 3.66};
  constexpr std::array<double, 4> kDualGroup{0.0, 1.3, 2.5, 3.7};
  const int sequence = slot / 16;
  const int pair = slot / 2;
  const int group = slot / 4;
  switch (model) {
    case Model::vlp16:
    case Model::vlp16_hi_res:
      return 55.296 * sequence + 2.304 * (slot % 16);
    case Model::vlp32c:
      return 2.304 * pair;
    case Model::hdl32e:
      return 1.152 * slot;
    case Model::hdl64e_s1:
      return 0.0;
    case Model::hdl64e:
      break;
  }
  return dual ? 7.2 * group + kDualGroup[slot % 4] : 6.0 * group + kSingleGroup[slot % 4];
}

std::optional<Banks> banks_of(const Packet& packet) {
  if (packet.data == nullptr || packet.size != kDataPacketSize) return std::nullopt;
  constexpr int kUpperFlag = 0xEEFF, kLowerFlag = 0xDDFF;
  unsigned lower = 0;  // a bit for each block
  int turned = 0;
  for (int index = 0; index < kBlocks; ++index) {
    const std::uint8_t* block = static_cast<const std::uint8_t*>(packet.data) + index * kBlockSize;
    const int flag = load_u16(block);
    // 36000 itself is not documented, but sensors send it.
    if ((flag != kUpperFlag && flag != kLowerFlag) || load_u16(block + 2) > kTurn) return std::nullopt;
    if (flag == kLowerFlag) lower |= 1U << index;
    if (index > 0) turned += advance(load_u16(block + 2 - kBlockSize), load_u16(block + 2));
  }
  if (turned >= kTurn) return std::nullopt;  // one azimuth is corrupt
  if (lower == 0) return Banks::one;
  if (lower == 0xAAA) return Banks::alternating;
  if (lower == 0x111 || lower == 0x222 || lower == 0x444 || lower == 0x888) return Banks::one_in_four;
  return std::nullopt;
}

Banks banks_of(Model model) {
  if (model == Model::hdl64e) return Banks::alternating;
  return model == Model::hdl64e_s1 ? Banks::one_in_four : Banks::one;
}

std::size_t laser_count(Model model) {
  if (model == Model::vlp16 || model == Model::vlp16_hi_res) return 16;
  return is_hdl64e(model) ? 64 : 32;
}

std::optional<bool> is_dual(const DataPacket& packet, Banks banks) {
  constexpr std::uint8_t kDualMode = 0x39;
  if (banks == Banks::one_in_four || !azimuths_come_in_runs(packet, banks == Banks::one ? 2 : 4))
    return false;
  if (!azimuths_come_in_runs(packet, kBlocks)) return true;
  if (banks == Banks::one) return packet.mode_or_status_type() == kDualMode;
  return std::nullopt;
}

Schedule schedule_of(Model model, bool dual, double period_scale) {
  Schedule schedule;
  schedule.dual = dual;
  schedule.firings = kBlocks / (model == Model::hdl64e ? 2 : 1) / (dual ? 2 : 1);
  schedule.firing_period = 1e-6 * period_scale * firing_microseconds(model, dual);
  for (int slot = 0; slot < kSlots; ++slot) {
    schedule.slot_time[slot] = static_cast<float>(1e-6 * period_scale * slot_microseconds(model, dual, slot));
  }
  return schedule;
}

}  // namespace waymark::velodyne::decoding
#endif
