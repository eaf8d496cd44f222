#include "velodyne/projector.hpp"

#include <algorithm>
#include <cmath>

namespace waymark::velodyne::decoding {
namespace {

// m; where the factory measures an HDL-64E's near and far distance corrections.
constexpr double kNearX = 2.40;
constexpr double kNearY = 1.93;
constexpr double kFar = 25.04;
constexpr float kTwoPointReach = 25.0F;
constexpr double kHdl64eMinRange = 0.9;
constexpr double kFocalScale = 131.0;  // m
constexpr double kMaxCount = 65535.0;

std::uint16_t ring_of(const std::vector<Laser>& lasers, std::size_t id) {
  std::uint16_t below = 0;
  for (std::size_t other = 0; other < lasers.size(); ++other) {
    if (std::pair(lasers[other].elevation, other) < std::pair(lasers[id].elevation, id)) ++below;
  }
  return below;
}

bool has_two_points(const Laser& laser) { return laser.distance_x != 0.0 || laser.distance_y != 0.0; }

}  // namespace

Projector::Projector(Model model, const Calibration& calibration, const DecoderOptions& options)
    : bank_count_(is_hdl64e(model) ? 2 : 1),
      pairs_banks_(model == Model::hdl64e),
      range_unit_(static_cast<float>(calibration.range_unit.value_or(0.0))) {
  const double min_range = std::max(options.min_range, is_hdl64e(model) ? kHdl64eMinRange : 0.0);
  for (int index = 0; index < bank_count_ * kSlots; ++index) {
    const std::size_t id = index % calibration.lasers.size();
    const Laser& laser = calibration.lasers[id];
    Bank& bank = banks_[index / kSlots];
    set_slot(bank, index % kSlots, laser, min_range, options.max_range);
    bank.ring[index % kSlots] = ring_of(calibration.lasers, id);
    has_corrections_ |= laser.distance != 0.0 || laser.horizontal_offset != 0.0 || has_two_points(laser);
    may_correct_intensity_ |=
        laser.focal_slope != 0.0 || laser.min_intensity > 0.0 || laser.max_intensity < 255.0;
  }
  may_correct_intensity_ &= options.correct_intensity;
  set_power_mode(false, false);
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
  const double x_slope = has_two_points(laser) ? (laser.distance - laser.distance_x) / (kFar - kNearX) : 0.0;
  const double y_slope = has_two_points(laser) ? (laser.distance - laser.distance_y) / (kFar - kNearY) : 0.0;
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
  const double least = std::ceil((min_range - laser.distance) / range_unit_ - kRounding);
  const double most = std::floor((max_range - laser.distance) / range_unit_ + kRounding);
  bank.min_count[slot] = static_cast<std::int32_t>(std::clamp(least, 1.0, kMaxCount + 1.0));
  bank.max_count[slot] = laser.enabled ? static_cast<std::int32_t>(std::clamp(most, 0.0, kMaxCount)) : 0;
}

void Projector::set_power_mode(bool power_in_range_bits, bool sensor_corrects_intensity) {
  range_mask_ = power_in_range_bits ? 0xFFF8 : 0xFFFF;
  corrects_intensity_ = may_correct_intensity_ && !sensor_corrects_intensity;
}

void Projector::aim(const Schedule& schedule, double rate) {
  schedule_ = schedule;
  const auto turn_rate = static_cast<float>(rate * kAzimuthUnit);
  for (int index = 0; index < bank_count_; ++index) {
    Bank& bank = banks_[index];
    for (int slot = 0; slot < kSlots; ++slot) {
      // The head turns about a degree at most during a firing, so two terms of each series are exact.
      const float angle = turn_rate * schedule_.slot_time[slot];
      const float cos = 1.0F - 0.5F * angle * angle;
      const float sin = angle - angle * angle * angle * (1.0F / 6.0F);
      bank.cos_aim[slot] = cos * bank.cos_rotation[slot] + sin * bank.sin_rotation[slot];
      bank.sin_aim[slot] = sin * bank.cos_rotation[slot] - cos * bank.sin_rotation[slot];
    }
  }
}

ScanPoint* Projector::project(const DataPacket& packet, int firing, float time, ScanPoint* out) const {
  const int start = firing * schedule_.blocks_per_firing();
  const auto azimuth = static_cast<float>(packet.azimuth(start) * kAzimuthUnit);
  const Firing head{std::cos(azimuth), std::sin(azimuth), time};
  // Of two echoes an HDL-64E sends the last one second, and all other sensors send it first.
  const int to_first = schedule_.dual && !pairs_banks_ ? 1 : 0;
  const int to_last = pairs_banks_ ? 2 : 0;
  for (int block = start; block < start + (pairs_banks_ ? 2 : 1); ++block) {
    const Bank& bank = banks_[packet.is_lower(block) ? 1 : 0];
    Echoes first;
    Echoes last;
    unpack(packet.block(block + to_first), first);
    if (schedule_.dual) unpack(packet.block(block + to_last), last);
    const bool has_two = schedule_.dual && merge(first, last);
    out = emit(bank, first, head, 0, out);
    if (has_two) out = emit(bank, last, head, 1, out);
  }
  return out;
}

void Projector::unpack(const std::uint8_t* block, Echoes& echoes) const {
  // Each word starts a byte before its slot, so that the last one ends with the block.
  Slots<std::uint32_t> words;
  for (int slot = 0; slot < kSlots; ++slot) words[slot] = load_u32(block + 3 + 3 * slot);
  const std::int32_t mask = range_mask_;
  for (int slot = 0; slot < kSlots; ++slot) {
    echoes.count[slot] = static_cast<std::int32_t>(words[slot] >> 8) & mask;
    echoes.intensity[slot] = static_cast<std::int32_t>(words[slot] >> 24);
  }
}

/// Leaves a lone echo, which is sent twice or in either half, in `first` only. Tells if any remains in
/// `last`.
bool Projector::merge(Echoes& first, Echoes& last) {
  std::int32_t any = 0;
  for (int slot = 0; slot < kSlots; ++slot) {
    const std::int32_t first_count = first.count[slot];
    const std::int32_t last_count = last.count[slot];
    const std::int32_t if_empty = first_count == 0 ? -1 : 0;
    first.count[slot] = first_count | (last_count & if_empty);
    first.intensity[slot] = (first.intensity[slot] & ~if_empty) | (last.intensity[slot] & if_empty);
    last.count[slot] = last_count == first_count ? 0 : last_count & ~if_empty;
    any |= last.count[slot];
  }
  return any != 0;
}

ScanPoint* Projector::emit(const Bank& bank, const Echoes& echoes, const Firing& firing, std::uint8_t echo,
                           ScanPoint* out) const {
  Slots<float> range, cos, sin, x, y, z, intensity, time;
  Slots<std::int32_t> keep;
  for (int j = 0; j < kSlots; ++j) {
    range[j] = static_cast<float>(echoes.count[j]) * range_unit_;
    cos[j] = firing.cos_azimuth * bank.cos_aim[j] - firing.sin_azimuth * bank.sin_aim[j];
    sin[j] = firing.sin_azimuth * bank.cos_aim[j] + firing.cos_azimuth * bank.sin_aim[j];
    intensity[j] = static_cast<float>(echoes.intensity[j]);
    time[j] = firing.time + schedule_.slot_time[j];
    keep[j] = static_cast<int>(echoes.count[j] >= bank.min_count[j]) &
              static_cast<int>(echoes.count[j] <= bank.max_count[j]);
  }
  // The manual's y is our x, and its x is our -y.
  if (has_corrections_) {
    for (int j = 0; j < kSlots; ++j) {
      const float far = range[j] + bank.distance[j];
      const float flat = far * bank.cos_elevation[j];
      const float is_near = range[j] <= kTwoPointReach ? 1.0F : 0.0F;
      const float across = far + is_near * (bank.x_base[j] + bank.x_slope[j] * std::abs(flat * sin[j]));
      const float along = far + is_near * (bank.y_base[j] + bank.y_slope[j] * std::abs(flat * cos[j]));
      x[j] = along * bank.cos_elevation[j] * cos[j] + bank.horizontal_offset[j] * sin[j];
      y[j] = bank.horizontal_offset[j] * cos[j] - across * bank.cos_elevation[j] * sin[j];
      z[j] = along * bank.sin_elevation[j] + bank.vertical_offset[j];
    }
  } else {
    for (int j = 0; j < kSlots; ++j) {
      const float flat = range[j] * bank.cos_elevation[j];
      x[j] = flat * cos[j];
      y[j] = -flat * sin[j];
      z[j] = range[j] * bank.sin_elevation[j] + bank.vertical_offset[j];
    }
  }
  if (corrects_intensity_) {
    for (int j = 0; j < kSlots; ++j) {
      const float rest = 1.0F - static_cast<float>(echoes.count[j]) * static_cast<float>(1.0 / kMaxCount);
      const float raised = intensity[j] + bank.focal_gain[j] * std::abs(bank.focal_term[j] - rest * rest);
      intensity[j] = std::min(std::max(raised, bank.min_intensity[j]), bank.max_intensity[j]);
    }
  }
  // Every slot is written and only some are kept, because a branch on missing returns cannot be predicted.
  for (int j = 0; j < kSlots; ++j) {
    *out = {x[j], y[j], z[j], intensity[j], bank.ring[j], echo, time[j]};
    out += keep[j];
  }
  return out;
}

}  // namespace waymark::velodyne::decoding
