#pragma once

#include <array>

#include <waymark/core/cloud.hpp>
#include <waymark/velodyne/decoder.hpp>

#include "velodyne/wire.hpp"

namespace waymark::velodyne::decoding {

/// Turns the ranges of a firing into points: appendix F of the HDL-64E S3's manual.
/// Everything is laid out by slot, so that the compiler vectorizes the loops over a block.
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
  ScanPoint* project(const DataPacket& packet, int firing, float time, ScanPoint* out) const;

 private:
  template <class T>
  using Slots = std::array<T, kSlots>;

  /// The lasers of one kind of block.
  struct Bank {
    Slots<float> cos_elevation, sin_elevation, cos_rotation, sin_rotation;
    Slots<float> cos_aim, sin_aim;  ///< of a shot's azimuth less the block's
    Slots<float> distance, x_base, x_slope, y_base, y_slope;
    Slots<float> vertical_offset, horizontal_offset;
    Slots<float> focal_term, focal_gain, min_intensity, max_intensity;
    Slots<std::int32_t> min_count, max_count;
    Slots<std::uint16_t> ring;
  };
  struct Echoes {
    Slots<std::int32_t> count, intensity;
  };
  struct Firing {
    float cos_azimuth, sin_azimuth, time;
  };

  void set_slot(Bank& bank, int slot, const Laser& laser, double min_range, double max_range) const;
  void unpack(const std::uint8_t* block, Echoes& echoes) const;
  static bool merge(Echoes& first, Echoes& last);
  ScanPoint* emit(const Bank& bank, const Echoes& echoes, const Firing& firing, std::uint8_t echo,
                  ScanPoint* out) const;

  std::array<Bank, 2> banks_{};
  int bank_count_;
  bool pairs_banks_;  ///< a firing has a block of each bank
  float range_unit_;
  bool has_corrections_ = false;
  bool may_correct_intensity_ = false;
  bool corrects_intensity_ = false;
  std::int32_t range_mask_ = 0xFFFF;
  Schedule schedule_;
};

}  // namespace waymark::velodyne::decoding
