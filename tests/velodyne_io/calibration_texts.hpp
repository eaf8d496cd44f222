#pragma once

#include <string>

// Calibration files whose lasers are listed backwards. Laser n looks up by n / 10 degrees (XML) or n / 100
// rad.
namespace waymark::velodyne::streams {

inline std::string db_xml(int enabled = 64) {
  std::string flags, minima, points;
  for (int id = 0; id < 64; ++id) {
    const std::string number = std::to_string(id);
    flags += id < enabled ? "<item>1</item>" : "<item>0</item>";
    minima += "<item>" + number + "</item>";
    std::string item = "<item><px><id_>" + number;
    item += ".0</id_><rotCorrection_>-2</rotCorrection_><vertCorrection_>" + number;
    item += "e-1</vertCorrection_>";
    item +=
        id < enabled ? "<distCorrection_> 150\n</distCorrection_>" : "<distCorrection_>0</distCorrection_>";
    item +=
        "<distCorrectionX_>155</distCorrectionX_><distCorrectionY_>152</distCorrectionY_>"
        "<vertOffsetCorrection_>20</vertOffsetCorrection_><horizOffsetCorrection_>2.6</"
        "horizOffsetCorrection_>"
        "<focalDistance_>1200</focalDistance_><focalSlope_>1.4</focalSlope_></px></item>\n";
    points.insert(0, item);
  }
  return "<?xml version=\"1.0\"?>\n<!DOCTYPE boost_serialization>\n<boost_serialization><DB>"
         "<distLSB_>0.2</distLSB_><enabled_>" +
         flags + "</enabled_><minIntensity_><count>64</count>" + minima + "</minIntensity_><points_>" +
         points + "</points_></DB></boost_serialization>\n";
}

inline std::string ros_yaml(int lasers = 64) {
  std::string text = "distance_resolution: 0.002\nnum_lasers: " + std::to_string(lasers) + "\nlasers:\n";
  for (int id = lasers - 1; id >= 0; --id) {
    text += "- {laser_id: " + std::to_string(id) + ", vert_correction: " + std::to_string(id) +
            "e-2, rot_correction: 0, dist_correction: 1.5, dist_correction_x: 1.6, dist_correction_y: 1.6, "
            "min_intensity: 40.0}\n";
  }
  return text;
}

}  // namespace waymark::velodyne::streams
