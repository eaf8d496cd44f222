#pragma once

#include <array>

#include <waymark/core/cloud.hpp>
#include <waymark/velodyne/decoder.hpp>
#include <waymark/velodyne/detail/block.hpp>

namespace waymark::velodyne::decoding {

/// Turns a calibration into tables, and with them the firings of a packet into points.
class Projector {
 public:
  static constexpr std::size_t kMaxPointsPerFiring = 4 * kSlots;

  /// `calibration` fits the model and has its range unit.
  Projector(Model model, const Calibration& calibration, const DecoderOptions& options);

  /// An HDL-64E S3 may put the laser's power into the low bits of a range, or correct intensities itself.
  void set_power_mode(bool power_in_range_bits, bool sensor_corrects_intensity);

  /// Prepares for a packet in which the head turns at `rate` azimuth counts per second.
  void aim(const Schedule& schedule, double rate);

  /// Writes a firing's points, and gives their end. There must be room for kMaxPointsPerFiring.
  ScanPoint* project(const DataPacket& packet, int firing, float time, ScanPoint* out);

 private:
  struct Direction {
    float cos, sin;
  };
  /// An azimuth is the sum of a coarse and a fine one, which keeps their tables in the nearest cache.
  static constexpr unsigned kFineAzimuths = 256;

  void set_slot(Bank& bank, int slot, const Laser& laser, double min_range, double max_range) const;

  std::array<Bank, 2> banks_{};
  std::array<Direction, kTurn / kFineAzimuths + 1> coarse_{};
  std::array<Direction, kFineAzimuths> fine_{};
  int bank_count_;
  bool pairs_banks_;  ///< a firing has a block of each bank
  bool may_correct_intensity_ = false;
  bool dual_ = false;
  int blocks_per_firing_ = 1;
  Firing firing_;
};

}  // namespace waymark::velodyne::decoding
