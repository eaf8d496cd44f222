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
Calibration built_in_calibration(Model model);

/// Throws an Error that names the first value that no sensor can have.
void validate(const Calibration& calibration);

}  // namespace waymark::velodyne
