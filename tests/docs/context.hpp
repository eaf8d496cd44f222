#pragma once

#include <algorithm>
#include <vector>

#include <waymark/waymark.hpp>

// What the manual's code takes for granted. It is compiled and never linked, so declarations are enough.
namespace manual {

extern double time, now, previous_time, scan_time, host_time, speed, yaw_rate, compass, compass_sigma;
extern std::size_t i, size;
extern const char* bytes;
extern waymark::Vector2 gps, antenna_in_sensor_frame;
extern waymark::Vector3 velocity, acceleration, angular_rate;
extern waymark::Pose3 guess, T_map_sensor, T_world_sensor, T_vehicle_sensor, T_survey_scan, T_imu_lidar,
    T_world_imu;
extern waymark::Scan scan;
extern waymark::Cloud cloud, old_cloud, survey, map;
extern std::vector<waymark::ScanPoint> my_cloud;
extern std::vector<waymark::StampedScan> drive;
extern waymark::GnssFix fix;
extern std::vector<waymark::GnssFix> fixes;
extern waymark::Clusters clusters;
extern std::vector<waymark::Cluster> found;
extern waymark::Vfh wanted;
extern waymark::LandmarkMap monday, tuesday, town;
extern waymark::LandmarkExtractor extractor;
extern waymark::Localizer localizer;
extern waymark::LidarOdometry odometry;
extern waymark::Tracker tracker;

struct Sink {
  template <class... Anything>
  void operator()(const Anything&... /*unused*/) const {}
  void send(const std::string& message) const;
};
extern Sink use, draw, paint, keep, steer, avoid, stop, radio;

}  // namespace manual

using manual::town;
