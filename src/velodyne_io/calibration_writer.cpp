#include <string>
#include <utility>

#include <waymark/velodyne_io/calibration_file.hpp>

#include "io/file.hpp"
#include "io/text.hpp"

namespace waymark::velodyne {

void write_calibration(const std::filesystem::path& path, const Calibration& calibration) {
  validate(calibration);
  std::string text = "num_lasers: " + std::to_string(calibration.lasers.size()) + "\n";
  if (calibration.range_unit) detail::append_exact(text += "distance_resolution: ", *calibration.range_unit);
  text += "\nlasers:\n";
  for (std::size_t id = 0; id < calibration.lasers.size(); ++id) {
    const Laser& laser = calibration.lasers[id];
    if (!laser.enabled)
      throw Error(path.string() + ": this format cannot disable laser " + std::to_string(id));
    text += "- {laser_id: " + std::to_string(id);
    for (const auto& [key, value] : {std::pair{"vert_correction", laser.elevation},
                                     {"rot_correction", laser.rotation},
                                     {"dist_correction", laser.distance},
                                     {"dist_correction_x", laser.distance_x},
                                     {"dist_correction_y", laser.distance_y},
                                     {"vert_offset_correction", laser.vertical_offset},
                                     {"horiz_offset_correction", laser.horizontal_offset},
                                     {"focal_distance", laser.focal_distance},
                                     {"focal_slope", laser.focal_slope},
                                     {"min_intensity", laser.min_intensity},
                                     {"max_intensity", laser.max_intensity}}) {
      detail::append_exact(text.append(", ").append(key).append(": "), value);
    }
    if (laser.distance_x != 0.0 || laser.distance_y != 0.0) text += ", two_pt_correction_available: true";
    text += "}\n";
  }
  detail::write_file(path, text);
}

}  // namespace waymark::velodyne
