#pragma once

#include <optional>
#include <vector>

#include <waymark/velodyne/packet.hpp>

namespace waymark::velodyne {

/// One laser's corrections, with the signs of Velodyne's files, in metres and radians.
struct Laser {
  double elevation = 0.0;        ///< rad, up
  double rotation = 0.0;         ///< rad, counter-clockwise from the head's azimuth
  double distance = 0.0;         ///< m, added to every range
  double distance_x = 0.0;       ///< m, in its place at 2.40 m to the side; unused if this and the next are 0
  double distance_y = 0.0;       ///< m, in its place at 1.93 m ahead
  double vertical_offset = 0.0;  ///< m, up
  double horizontal_offset = 0.0;  ///< m, to the left of the beam
  double focal_distance = 0.0;     ///< m, for the intensity correction
  double focal_slope = 0.0;        ///< its strength; 0 for none
  double min_intensity = 0.0;      ///< corrected intensities are clamped to this and the next
  double max_intensity = 255.0;
  bool enabled = true;  ///< a disabled laser gives no points
};

struct Calibration {
  std::vector<Laser> lasers;         ///< by laser id: 16, 32 or 64
  std::optional<double> range_unit;  ///< m per count; the model's own if empty
};

/// The table that all units of a model share. Throws for an HDL-64E, where every unit has its own.
WAYMARK_API Calibration built_in_calibration(Model model);

/// Throws an Error that names the first value that no sensor can have.
WAYMARK_API void validate(const Calibration& calibration);

}  // namespace waymark::velodyne

#if WAYMARK_DEFINES(velodyne)
#include <array>
#include <cmath>
#include <string>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/velodyne/detail/units.hpp>

namespace waymark::velodyne::decoding {

// The manuals' tables by laser id, in degrees and millimetres.
inline constexpr std::array<double, 16> kVlp16Elevation{-15, 1, -13, 3,  -11, 5,  -9, 7,
                                                        -7,  9, -5,  11, -3,  13, -1, 15};
inline constexpr std::array<double, 16> kVlp16Offset{11.2, -0.7, 9.7, -2.2, 8.1, -3.7, 6.6, -5.1,
                                                     5.1,  -6.6, 3.7, -8.1, 2.2, -9.7, 0.7, -11.2};
inline constexpr std::array<double, 16> kHiResElevation{-10,   0.67, -8.67, 2,    -7.33, 3.33, -6,    4.67,
                                                        -4.67, 6,    -3.33, 7.33, -2,    8.67, -0.67, 10};
inline constexpr std::array<double, 16> kHiResOffset{7.4, -0.9, 6.5, -1.8, 5.5, -2.7, 4.6, -3.7,
                                                     3.7, -4.6, 2.7, -5.5, 1.8, -6.5, 0.9, -7.4};
inline constexpr std::array<double, 32> kHdl32eElevation{
    -30.67, -9.33,  -29.33, -8,     -28,    -6.67, -26.67, -5.33,  -25.33, -4,     -24,
    -2.67,  -22.67, -1.33,  -21.33, 0,      -20,   1.33,   -18.67, 2.67,   -17.33, 4,
    -16,    5.33,   -14.67, 6.67,   -13.33, 8,     -12,    9.33,   -10.67, 10.67};
inline constexpr std::array<double, 32> kVlp32cElevation{
    -25,    -1,     -1.667, -15.639, -11.31, 0,      -0.667, -8.843, -7.254, 0.333,  -0.333,
    -6.148, -5.333, 1.333,  0.667,   -4,     -4.667, 1.667,  1,      -3.667, -3.333, 3.333,
    2.333,  -2.667, -3,     7,       4.667,  -2.333, -2,     15,     10.333, -1.333};
inline constexpr std::array<double, 32> kVlp32cRotation{
    -1.4, 4.2, -1.4, 1.4, -1.4, 1.4, -4.2, 1.4, -1.4, 4.2, -1.4, 1.4, -4.2, 1.4, -4.2, 1.4,
    -1.4, 4.2, -1.4, 4.2, -4.2, 1.4, -1.4, 1.4, -1.4, 1.4, -1.4, 4.2, -4.2, 1.4, -1.4, 1.4};

/// m per count.
inline double range_unit_of(Model model) { return model == Model::vlp32c ? 0.004 : 0.002; }

template <std::size_t N>
Calibration from_tables(Model model, const std::array<double, N>& elevation,
                        const std::array<double, N>& rotation, const std::array<double, N>& offset) {
  Calibration calibration{std::vector<Laser>(N), range_unit_of(model)};
  for (std::size_t id = 0; id < N; ++id) {
    calibration.lasers[id].elevation = elevation[id] * kDegree;
    calibration.lasers[id].rotation = rotation[id] * kDegree;
    calibration.lasers[id].vertical_offset = offset[id] * 1e-3;
  }
  return calibration;
}

/// The beams of an HDL-32E cross the height of its origin at a lens in front of the axis.
inline Calibration hdl32e_calibration() {
  constexpr double kAxisToLens = 0.02896;  // m
  Calibration calibration = from_tables(Model::hdl32e, kHdl32eElevation, {}, {});
  for (Laser& laser : calibration.lasers) laser.vertical_offset = -kAxisToLens * std::tan(laser.elevation);
  return calibration;
}

}  // namespace waymark::velodyne::decoding

namespace waymark::velodyne {

Calibration built_in_calibration(Model model) {
  switch (model) {
    case Model::vlp16:
      return decoding::from_tables(model, decoding::kVlp16Elevation, {}, decoding::kVlp16Offset);
    case Model::vlp16_hi_res:
      return decoding::from_tables(model, decoding::kHiResElevation, {}, decoding::kHiResOffset);
    case Model::vlp32c:
      return decoding::from_tables(model, decoding::kVlp32cElevation, decoding::kVlp32cRotation, {});
    case Model::hdl32e:
      return decoding::hdl32e_calibration();
    case Model::hdl64e_s1:
    case Model::hdl64e:
      break;
  }
  throw Error("an HDL-64E has no built-in calibration: each unit comes with its own, in a file named db.xml");
}

void validate(const Calibration& calibration) {
  // Far beyond any unit's values, yet tight enough to catch degrees for radians and centimetres for metres.
  constexpr double kMaxAngle = 1.0;      // rad
  constexpr double kMaxDistance = 10.0;  // m
  constexpr double kMaxOffset = 1.0;     // m
  const std::size_t count = calibration.lasers.size();
  if (count != 16 && count != 32 && count != 64) {
    throw Error("a calibration has 16, 32 or 64 lasers, but this one has " + std::to_string(count));
  }
  if (calibration.range_unit) {
    detail::OptionCheck("Calibration").between("range_unit", *calibration.range_unit, 1e-4, 0.05);
  }
  for (std::size_t id = 0; id < count; ++id) {
    const Laser& laser = calibration.lasers[id];
    const std::string owner = "lasers[" + std::to_string(id) + "]";
    detail::OptionCheck(owner.c_str())
        .between("elevation", laser.elevation, -kMaxAngle, kMaxAngle)
        .between("rotation", laser.rotation, -kMaxAngle, kMaxAngle)
        .between("distance", laser.distance, -kMaxDistance, kMaxDistance)
        .between("distance_x", laser.distance_x, -kMaxDistance, kMaxDistance)
        .between("distance_y", laser.distance_y, -kMaxDistance, kMaxDistance)
        .between("vertical_offset", laser.vertical_offset, -kMaxOffset, kMaxOffset)
        .between("horizontal_offset", laser.horizontal_offset, -kMaxOffset, kMaxOffset)
        .between("focal_distance", laser.focal_distance, -1e4, 1e4)
        .between("focal_slope", laser.focal_slope, -1e4, 1e4)
        .between("min_intensity", laser.min_intensity, 0.0, 255.0)
        .between("max_intensity", laser.max_intensity, 0.0, 255.0);
  }
}

}  // namespace waymark::velodyne
#endif
