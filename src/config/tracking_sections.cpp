#include <waymark/tracking/tracker.hpp>

#include "config/sections.hpp"

namespace waymark::detail::yaml {
namespace {

Choices<AssociatorKind> association_choices() {
  return {{"global", AssociatorKind::global}, {"histogram", AssociatorKind::histogram}};
}

void check_occupancy([[maybe_unused]] const OccupancyMapOptions& options) {
#if WAYMARK_HAS_OCCUPANCY
  const OccupancyMap stage(options);
#endif
}

Section tracker_section(Configuration& config) {
  auto& [max_range, own_radius, max_length, min_speed, acceleration, max_unseen, pose_error, threads,
         min_mover_points, max_clearance, min_mover_height] = config.tracker;
  return {
      "tracker",
      "Following objects: track",
      {field("max_range", max_range, "m: objects farther away are not tracked"),
       field("own_radius", own_radius,
             "m: flat things this near to the sensor are the vehicle's own bonnet and roof"),
       field("max_length", max_length, "m: anything longer is a building or a hedge, and is not tracked"),
       field("min_speed", min_speed, "m/s: anything slower does not count as moving"),
       field("acceleration", acceleration, "m/s^2: how sharply objects usually change their velocity"),
       field("max_unseen", max_unseen,
             "s for which a well-known mover outlives being hidden; others go sooner"),
       field("pose_error", pose_error, "m that the sensor's poses may drift within half a second"),
       field("min_mover_points", min_mover_points, "a cluster with fewer points is not confirmed as moving"),
       field("max_clearance", max_clearance,
             "m: a cluster that begins higher above the ground is foliage, and no mover"),
       field("min_mover_height", min_mover_height,
             "m: a cluster whose top is lower is a kerb or missed ground, and no mover"),
       field("association", config.association, association_choices())},
      checked_by<Tracker>(config.tracker)};
}

Section global_associator_section(Configuration& config) {
  auto& [gate, shape_weight] = config.global_associator;
  return {"global_associator",
          "With association: global",
          {field("gate", gate,
                 "m between two boxes, beyond three sigma of the prediction, that rules a pair out"),
           field("shape_weight", shape_weight,
                 "how much unlike histograms count against a pair; 0 ignores them")},
          checked_by<GlobalAssociator>(config.global_associator)};
}

Section histogram_associator_section(Configuration& config) {
  auto& [max_chi_squared, tie, max_distance] = config.histogram_associator;
  return {"histogram_associator",
          "With association: histogram",
          {field("max_chi_squared", max_chi_squared,
                 "0 to 1: a detection whose histogram is nearer than this is a candidate"),
           field("tie", tie, "0 to 1: maximum deviations within this of the least are tied"),
           field("max_distance", max_distance, "m from the prediction that rules a detection out")},
          checked_by<HistogramAssociator>(config.histogram_associator)};
}

Section ego_filter_section(Configuration& config) {
  auto& [T_imu_sensor, T_imu_vehicle, antenna, accelerometer_noise, gyro_noise, accelerometer_bias_sigma,
         gyro_bias_sigma, accelerometer_bias_walk, gyro_bias_walk, wheel_scale_sigma, slip_sigma,
         height_sigma_ratio, gravity, gate, recover_after, max_offset] = config.ego_filter;
  return {
      "ego_filter",
      "Poses from a drive's OXTS records: track. It reads no wheels, so the keys for those have no effect",
      {field("T_imu_sensor", config.T_imu_sensor,
             "the LiDAR, as 3 rows of 4 numbers; auto: the drive's calibration"),
       field("T_imu_vehicle", T_imu_vehicle, "for wheels: the rear axle's middle, as 3 rows of 4 numbers"),
       field("antenna", antenna, "[x, y, z] in m in the IMU's frame"),
       field("accelerometer_noise", accelerometer_noise, "m/s^2/sqrt(Hz)"),
       field("gyro_noise", gyro_noise, "rad/s/sqrt(Hz)"),
       field("accelerometer_bias_sigma", accelerometer_bias_sigma, "m/s^2, at the start"),
       field("gyro_bias_sigma", gyro_bias_sigma, "rad/s, at the start"),
       field("accelerometer_bias_walk", accelerometer_bias_walk, "m/s^2/sqrt(s)"),
       field("gyro_bias_walk", gyro_bias_walk, "rad/s/sqrt(s)"),
       field("wheel_scale_sigma", wheel_scale_sigma, "for wheels: of their speed's scale, at the start"),
       field("slip_sigma", slip_sigma,
             "for wheels: m/s with which the rear axle moves sideways, and up and down"),
       field("height_sigma_ratio", height_sigma_ratio, "a GNSS fix's vertical sigma over its horizontal one"),
       field("gravity", gravity, "m/s^2"),
       field("gate", gate, "a measurement at a larger squared Mahalanobis distance is rejected"),
       field("recover_after", recover_after, "s of rejections after which the filter doubts itself instead"),
       field("max_offset", max_offset, "s that a measurement or scan may lie from the latest IMU sample")},
      checked_by<EgoFilter>(config.ego_filter)};
}

Section occupancy_section(Configuration& config) {
  auto& [resolution, min_range, max_range, origin] = config.occupancy;
  return {"occupancy",
          "What stands still: track --occupancy",
          {field("resolution", resolution, "m: the side of a cell"),
           field("min_range", min_range, "m: nearer points are the vehicle itself"),
           field("max_range", max_range, "m: rays end here, and farther points occupy nothing"),
           field("origin", origin,
                 "[x, y, z] in m: the octree's centre; auto: the first position, rounded to 100 m")},
          [&config] { check_occupancy(config.occupancy); }};
}

Section super_frames_section(Configuration& config) {
  auto& [period, min_confidence] = config.super_frames;
  return {"super_frames",
          "Messages with the objects: track --super-frames",
          {field("period", period, "s of scan time between messages; 0 for one at every scan"),
           field("min_confidence", min_confidence, "0 to 1: other tracks are left out")},
          checked_by<SuperFrameEncoder>(config.super_frames)};
}

}  // namespace

std::vector<Section> tracking_sections(Configuration& config) {
  return {tracker_section(config),    global_associator_section(config), histogram_associator_section(config),
          ego_filter_section(config), occupancy_section(config),         super_frames_section(config)};
}

}  // namespace waymark::detail::yaml
