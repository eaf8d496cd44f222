#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include <waymark/velodyne/packet.hpp>

// The bytes of a data packet. Azimuths here are the sensor's: hundredths of a degree, clockwise.
namespace waymark::velodyne::decoding {

inline constexpr int kBlocks = 12;
inline constexpr int kBlockSize = 100;
inline constexpr int kSlots = 32;
inline constexpr int kTurn = 36000;
inline constexpr double kDegree = 3.141592653589793 / 180.0;
inline constexpr double kAzimuthUnit = kDegree / 100.0;
inline constexpr double kHour = 3600.0;

inline int load_u16(const std::uint8_t* bytes) { return bytes[0] | (bytes[1] << 8); }

inline std::uint32_t load_u32(const std::uint8_t* bytes) {
  return static_cast<std::uint32_t>(load_u16(bytes)) |
         (static_cast<std::uint32_t>(load_u16(bytes + 2)) << 16);
}

inline int clockwise(int from, int to) { return to - from + (to < from ? kTurn : 0); }

/// How far the head turned between two azimuths. Encoder jitter may step back, which counts as standing.
inline int advance(int from, int to) {
  constexpr int kJitter = 50;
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

/// Nothing if `packet` is not a sound data packet of a known sensor.
std::optional<Banks> banks_of(const Packet& packet);
Banks banks_of(Model model);

inline bool is_hdl64e(Model model) { return banks_of(model) != Banks::one; }
std::size_t laser_count(Model model);

/// Whether the blocks come as two echoes of each firing. Nothing if a resting HDL-64E hides it.
std::optional<bool> is_dual(const DataPacket& packet, Banks banks);

/// When a packet's shots are fired. A firing is the run of blocks that share an azimuth.
struct Schedule {
  bool dual = false;
  int firings = kBlocks;
  double firing_period = 0.0;             ///< s
  std::array<float, kSlots> slot_time{};  ///< s into the firing

  int blocks_per_firing() const { return kBlocks / firings; }
  double packet_period() const { return firings * firing_period; }
};

/// `pace` stretches the manual's times, for an HDL-64E that keeps other ones.
Schedule schedule_of(Model model, bool dual, double pace = 1.0);

/// s since 1970 of a day's start in the Gregorian calendar. Nothing for a date that does not exist.
std::optional<double> start_of_day(int year, int month, int day);

}  // namespace waymark::velodyne::decoding
