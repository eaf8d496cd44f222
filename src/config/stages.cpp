#include <waymark/config/configuration.hpp>

namespace waymark {

HoughMatcher make_hough(const Configuration& config) {
  HoughMatcherOptions options = config.hough;
  options.max_range = config.hough_range.value_or(config.registrar.max_range);
  return HoughMatcher(options);
}

NavigatorOptions navigator_options(const Configuration& config) {
  NavigatorOptions options;
  const Pose2& planar = config.localizer.T_vehicle_sensor;
  if (planar.x != 0.0 || planar.y != 0.0 || planar.yaw != 0.0) options.T_vehicle_sensor = to_pose3(planar);
  if (config.T_vehicle_sensor) options.T_vehicle_sensor = config.T_vehicle_sensor;
  options.T_sensor_imu = config.T_sensor_imu;
  options.localizer = config.localizer;
  options.odometry = config.lidar_odometry;
  options.surfaces = config.surface_matcher;
  options.extractor = config.extractor;
  options.matcher = config.matcher;
  options.tracker = config.tracker;
  return options;
}

Registrar make_registrar(const Configuration& config) {
  return {config.registrar, GridGround(config.ground), FloodFillClusterer(config.flood_fill),
          make_hough(config)};
}

Segmenter make_segmenter(const Configuration& config) {
  return Segmenter(GridGround(config.ground), TwoLevelClusterer(config.two_level));
}

}  // namespace waymark
