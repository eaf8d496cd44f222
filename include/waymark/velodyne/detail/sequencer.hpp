#pragma once

#include <array>
#include <optional>

#include <waymark/velodyne/decoder.hpp>
#include <waymark/velodyne/detail/identify.hpp>
#include <waymark/velodyne/detail/wire.hpp>

namespace waymark::velodyne::decoding {

/// A packet's place in the stream.
struct Placement {
  bool dual = false;
  double rate = 0.0;                         ///< azimuth counts per second
  std::array<float, kBlocks> firing_time{};  ///< s into the packet
  double tick = 0.0;                         ///< s since the stream began; never steps
  double sensor_time = 0.0;                  ///< s past the hour in which the stream began
  bool clock_stepped = false;                ///< the sensor's clock was set just before this packet
  std::size_t lost_before = 0;
};

struct Arrival {
  DataPacket packet;
  std::optional<double> host_time;
  Placement placement;
  double time = 0.0;  ///< s, on the clock that the user chose
};

/// Checks stamps and azimuths against each other, to tell lost, repeated and misplaced packets from a blind
/// sector, a stray stamp or a clock that was set.
class Sequencer {
 public:
  enum class Verdict : std::uint8_t {
    placed,
    skip,
    wait,  ///< the packet after it has to decide
    swap,  ///< the packet after it comes first
  };

  explicit Sequencer(const Identity& identity);

  /// Fills the placement and counts into `status`. `following` is null if it has not come yet, or never will.
  Verdict place(Arrival& arrival, const Arrival* following, bool can_wait, DecoderStatus& status);

  const Schedule& schedule(bool dual) const { return schedules_[dual ? 1 : 0]; }

 private:
  /// Azimuths between which nothing was sent.
  struct Gap {
    int from = 0;
    int to = 0;
  };
  /// The last packet that was placed.
  struct Last {
    Placement placement;
    std::int64_t stamp = 0;
    std::optional<double> host_time;
    int azimuth = 0;    ///< of its last firing
    double span = 0.0;  ///< s until the next packet is due
  };

  double period() const { return schedule(last_.placement.dual).packet_period(); }
  double stamp_step(const DataPacket& packet) const;
  double slack() const;
  double blind_time(const DataPacket& packet) const;
  double host_step(const Arrival& arrival) const;
  bool turns_on(const DataPacket& packet) const;
  bool has_time_passed(const Arrival& arrival, double step) const;
  Verdict place_by_stamp(Arrival& arrival, const Arrival* following, bool can_wait, DecoderStatus& status);
  Verdict place_by_azimuth(Arrival& arrival, DecoderStatus& status);
  Verdict accept(Arrival& arrival, double step, double sensor_step, DecoderStatus& status);
  std::size_t count_lost(const DataPacket& packet, double missing_time, DecoderStatus& status);
  bool is_same(const Gap& gap, const std::optional<Gap>& other) const;
  void note_blind_sector(const Gap& gap, DecoderStatus& status);
  void measure(Arrival& arrival, DecoderStatus& status);

  Identity identity_;
  std::array<Schedule, 2> schedules_;
  bool started_ = false;
  Last last_;
  double mean_rate_ = 0.0;
  std::array<std::uint64_t, 16> recent_digests_{};
  std::size_t placed_ = 0;
  std::optional<Gap> blind_sector_;
  std::optional<Gap> last_gap_;
  std::size_t lost_in_last_gap_ = 0;
};

}  // namespace waymark::velodyne::decoding
