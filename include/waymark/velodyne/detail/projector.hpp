#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include <waymark/core/cloud.hpp>
#include <waymark/velodyne/decoder_options.hpp>
#include <waymark/velodyne/detail/block.hpp>

namespace waymark::velodyne::decoding {

/// Turns a calibration into tables, and with them the firings of a packet into points.
class Projector {
 public:
  static constexpr std::size_t kMaxPointsPerFiring = 4 * kSlots;

  /// `calibration` fits the model and has its range unit.
  WAYMARK_API Projector(Model model, const Calibration& calibration, const DecoderOptions& options);

  /// An HDL-64E S3 may put the laser's power into the low bits of a range, or correct intensities itself.
  WAYMARK_API void set_power_mode(bool power_in_range_bits, bool sensor_corrects_intensity);

  /// Prepares for a packet in which the head turns at `rate` azimuth counts per second.
  WAYMARK_API void start_packet(const Schedule& schedule, double rate);

  /// Writes a firing's points, and gives their end. There must be room for kMaxPointsPerFiring.
  WAYMARK_API ScanPoint* project(const DataPacket& packet, int firing, float time, ScanPoint* out);

 private:
  struct Direction {
    float cos, sin;
  };
  /// An azimuth is the sum of a coarse and a fine one, which keeps their tables in the L1 cache.
  static constexpr unsigned kFineAzimuths = 256;

  WAYMARK_API void set_slot(Bank& bank, int slot, const Laser& laser, double min_range,
                            double max_range) const;

  std::vector<Bank> banks_;  ///< on the heap, so that a Decoder needs no special alignment
  std::array<Direction, kTurn / kFineAzimuths + 1> coarse_{};
  std::array<Direction, kFineAzimuths> fine_{};
  bool pairs_banks_;  ///< a firing has a block of each bank
  bool may_correct_intensity_ = false;
  bool dual_ = false;
  int blocks_per_firing_ = 1;
  Firing firing_;
};

}  // namespace waymark::velodyne::decoding

#if WAYMARK_DEFINES(velodyne)
namespace waymark::velodyne::decoding {

// m; where the factory measures an HDL-64E's near and far distance corrections.
inline constexpr double kNearX = 2.40;
inline constexpr double kNearY = 1.93;
inline constexpr double kFar = 25.04;
inline constexpr double kHdl64eMinRange = 0.9;  // m: the manual rejects nearer returns
inline constexpr double kFocalScale = 131.0;    // m, from the manual's formula for intensities

/// The laser's rank by elevation.
inline std::uint16_t ring_of(const std::vector<Laser>& lasers, std::size_t id) {
  std::uint16_t below = 0;
  for (std::size_t other = 0; other < lasers.size(); ++other) {
    if (std::pair(lasers[other].elevation, other) < std::pair(lasers[id].elevation, id)) ++below;
  }
  return below;
}

inline bool has_near_corrections(const Laser& laser) {
  return laser.distance_x != 0.0 || laser.distance_y != 0.0;
}

Projector::Projector(Model model, const Calibration& calibration, const DecoderOptions& options)
    : banks_(is_hdl64e(model) ? 2 : 1), pairs_banks_(model == Model::hdl64e) {
  firing_.range_unit = static_cast<float>(calibration.range_unit.value_or(0.0));
  const double min_range = std::max(options.min_range, is_hdl64e(model) ? kHdl64eMinRange : 0.0);
  for (int index = 0; index < static_cast<int>(banks_.size()) * kSlots; ++index) {
    const std::size_t id = index % calibration.lasers.size();
    const Laser& laser = calibration.lasers[id];
    Bank& bank = banks_[index / kSlots];
    set_slot(bank, index % kSlots, laser, min_range, options.max_range);
    bank.ring[index % kSlots] = ring_of(calibration.lasers, id);
    firing_.corrects_geometry |=
        laser.distance != 0.0 || laser.horizontal_offset != 0.0 || has_near_corrections(laser);
    may_correct_intensity_ |=
        laser.focal_slope != 0.0 || laser.min_intensity > 0.0 || laser.max_intensity < 255.0;
  }
  may_correct_intensity_ &= options.correct_intensity;
  set_power_mode(false, false);

  const auto direction = [](unsigned azimuth) {
    return Direction{static_cast<float>(std::cos(azimuth * kAzimuthUnit)),
                     static_cast<float>(std::sin(azimuth * kAzimuthUnit))};
  };
  for (unsigned i = 0; i < coarse_.size(); ++i) coarse_[i] = direction(i * kFineAzimuths);
  for (unsigned i = 0; i < fine_.size(); ++i) fine_[i] = direction(i);
}

void Projector::set_slot(Bank& bank, int slot, const Laser& laser, double min_range, double max_range) const {
  const auto set = [slot](Slots<float>& values, double value) { values[slot] = static_cast<float>(value); };
  set(bank.cos_elevation, std::cos(laser.elevation));
  set(bank.sin_elevation, std::sin(laser.elevation));
  set(bank.cos_rotation, std::cos(laser.rotation));
  set(bank.sin_rotation, std::sin(laser.rotation));
  set(bank.vertical_offset, laser.vertical_offset);
  set(bank.horizontal_offset, laser.horizontal_offset);

  // Each near correction is a line over the point's distance along its axis.
  const double x_slope =
      has_near_corrections(laser) ? (laser.distance - laser.distance_x) / (kFar - kNearX) : 0.0;
  const double y_slope =
      has_near_corrections(laser) ? (laser.distance - laser.distance_y) / (kFar - kNearY) : 0.0;
  set(bank.distance, laser.distance);
  set(bank.x_slope, x_slope);
  set(bank.y_slope, y_slope);
  set(bank.x_base, -x_slope * kFar);
  set(bank.y_base, -y_slope * kFar);

  set(bank.focal_term, std::pow(1.0 - laser.focal_distance / kFocalScale, 2));
  set(bank.focal_gain, 256.0 * laser.focal_slope);
  set(bank.min_intensity, laser.min_intensity);
  set(bank.max_intensity, laser.max_intensity);

  constexpr double kRounding = 0.01;  // counts; keeps a range that is exactly at a limit
  const double least = std::ceil((min_range - laser.distance) / firing_.range_unit - kRounding);
  const double most = std::floor((max_range - laser.distance) / firing_.range_unit + kRounding);
  bank.min_count[slot] = static_cast<std::int32_t>(std::clamp(least, 1.0, kMaxCount + 1.0));
  bank.max_count[slot] = laser.enabled ? static_cast<std::int32_t>(std::clamp(most, 0.0, kMaxCount)) : 0;
}

void Projector::set_power_mode(bool power_in_range_bits, bool sensor_corrects_intensity) {
  firing_.range_mask = power_in_range_bits ? 0xFFF8 : 0xFFFF;
  firing_.corrects_intensity = may_correct_intensity_ && !sensor_corrects_intensity;
}

void Projector::start_packet(const Schedule& schedule, double rate) {
  dual_ = schedule.dual;
  blocks_per_firing_ = schedule.blocks_per_firing();
  const auto turn_rate = static_cast<float>(rate * kAzimuthUnit);
  for (Bank& bank : banks_) {
    bank.time = schedule.slot_time;
    for (int slot = 0; slot < kSlots; ++slot) {
      // The head turns about a degree at most during a firing, so two terms of each series are exact.
      const float angle = turn_rate * bank.time[slot];
      const float cos = 1.0F - 0.5F * angle * angle;
      const float sin = angle - angle * angle * angle * (1.0F / 6.0F);
      bank.cos_aim[slot] = cos * bank.cos_rotation[slot] + sin * bank.sin_rotation[slot];
      bank.sin_aim[slot] = sin * bank.cos_rotation[slot] - cos * bank.sin_rotation[slot];
    }
  }
}

ScanPoint* Projector::project(const DataPacket& packet, int firing, float time, ScanPoint* out) {
  const int start = firing * blocks_per_firing_;
  const auto azimuth = static_cast<unsigned>(packet.azimuth(start));
  const Direction coarse = coarse_[azimuth / kFineAzimuths];
  const Direction fine = fine_[azimuth % kFineAzimuths];
  firing_.cos_azimuth = coarse.cos * fine.cos - coarse.sin * fine.sin;
  firing_.sin_azimuth = coarse.sin * fine.cos + coarse.cos * fine.sin;
  firing_.time = time;
  // Of two echoes an HDL-64E sends the last one second, and all other sensors send it first.
  const int to_first = dual_ && !pairs_banks_ ? 1 : 0;
  const int to_last = pairs_banks_ ? 2 : 0;
  for (int block = start; block < start + (pairs_banks_ ? 2 : 1); ++block) {
    out = project_block(banks_[packet.is_lower(block) ? 1 : 0], firing_, packet.block(block + to_first),
                        dual_ ? packet.block(block + to_last) : nullptr, out);
  }
  return out;
}

}  // namespace waymark::velodyne::decoding
#endif
