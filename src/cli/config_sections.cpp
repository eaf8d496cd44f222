#include <waymark/core/detail/option_check.hpp>
#include <waymark/filter/voxel_filter.hpp>
#include <waymark/tracking/tracker.hpp>

#include "cli/config_field.hpp"
#include "cli/drive_input.hpp"

// Each section binds all the members of its struct, so that a new one stops the build until it is listed.
// Those without a key have a section of their own, or come from `threads`, --crs and --origin.
namespace waymark::cli {
namespace {

void check_occupancy([[maybe_unused]] const OccupancyMapOptions& options) {
#if WAYMARK_HAS_OCCUPANCY
  const OccupancyMap stage(options);
#endif
}

template <class Stage, class Options>
std::function<void()> checked_by(const Options& options) {
  return [&options] { const Stage stage(options); };
}

Section cloud_section(Config& config) {
  return {"cloud",
          "The merged cloud: slam --cloud",
          {field("voxel_size", config.cloud_voxel, "m: its resolution")},
          [&config] { const VoxelFilter stage({config.cloud_voxel}); }};
}

Section drive_section(Config& config) {
  auto& [scan_rate, decoder, keep_partial, sensor] = config.drive;
  return {
      "drive",
      "Reading a drive",
      {field("scan_rate", scan_rate, "Hz, for a drive that records no times; its first scan is at time 0"),
       field("keep_partial", keep_partial, "also use the sweeps of a capture that are less than a turn"),
       field("sensor", sensor, "which of several in a capture: IP, PORT or IP:PORT")},
      [&config] { detail::OptionCheck("Drive").positive("scan_rate", config.drive.scan_rate); }};
}

Section decoder_section(Config& config) {
  auto& [model, calibration, cut_azimuth, min_range, max_range, clock, correct_intensity] =
      config.drive.decoder;
  return {
      "decoder",
      "Decoding a packet capture",
      {field("model", model, model_choices()),
       field("calibration", config.calibration_file, "the sensor's db.xml or YAML, from this file's folder"),
       field("cut_azimuth", cut_azimuth, "rad, counter-clockwise from x; where one sweep meets the next"),
       field("min_range", min_range, "m: nearer points are dropped"),
       field("max_range", max_range, "m: farther points are dropped"), field("clock", clock, clock_choices()),
       field("correct_intensity", correct_intensity, "apply the calibration's focal term and limits")},
      checked_by<velodyne::Decoder>(config.drive.decoder)};
}

Section gnss_section(Config& config) {
  auto& [frame, sigma] = config.gnss;
  return {
      "gnss", "GNSS fixes: slam, map", {field("sigma", sigma, "m, for fixes that state none")}, [&config] {
        detail::OptionCheck("Gnss").positive("sigma", config.gnss.sigma);
      }};
}

Section import_section(Config& config) {
  auto& [frame, sigma] = config.landmark_import;
  return {"import",
          "Landmarks from CSV or GeoJSON: map",
          {field("sigma", sigma, "m: standard deviation of positions for which the file gives none")},
          [&config] { detail::OptionCheck("Import").positive("sigma", config.landmark_import.sigma); }};
}

Section extractor_section(Config& config) {
  auto& [max_range, min_height, max_pole_radius, min_wall_length, range_noise] = config.extractor;
  return {"extractor",
          "Landmarks in a scan: map, slam, localize, locate",
          {field("max_range", max_range, "m: landmarks farther away are ignored"),
           field("min_height", min_height,
                 "m above the ground that a landmark must reach, which leaves out parked cars"),
           field("max_pole_radius", max_pole_radius, "m: anything thicker is no pole"),
           field("min_wall_length", min_wall_length, "m: anything shorter is no wall"),
           field("range_noise", range_noise, "m: standard deviation of the sensor's ranges")},
          checked_by<LandmarkExtractor>(config.extractor)};
}

Section survey_section(Config& config) {
  auto& [extractor, frame, buffered_points] = config.survey;
  return {"survey",
          "Reading a survey cloud: map",
          {field("buffered_points", buffered_points,
                 "points that may wait in memory, at 12 bytes each; the rest wait in TMPDIR")},
          [] {}};
}

Section survey_extractor_section(Config& config) {
  auto& [min_height, max_pole_radius, min_wall_length, tile_size] = config.survey.extractor;
  return {"survey_extractor",
          "Landmarks in a survey cloud: map",
          {field("min_height", min_height,
                 "m above the ground that a landmark must reach, which leaves out parked cars"),
           field("max_pole_radius", max_pole_radius, "m: anything thicker is no pole"),
           field("min_wall_length", min_wall_length, "m: anything shorter is no wall"),
           field("tile_size", tile_size, "m: the side of the squares that are worked on one at a time")},
          checked_by<SurveyExtractor>(config.survey.extractor)};
}

Section builder_section(Config& config) {
  auto& [merge_distance, min_sightings, min_persistence] = config.updater.builder;
  return {
      "builder",
      "From sightings to a map: map, slam (whose scans are its keyframes), merge",
      {field("merge_distance", merge_distance, "m: sightings closer than this are one landmark"),
       field("min_sightings", min_sightings,
             "scans that must have seen a landmark; a drive with fewer needs them all"),
       field("min_persistence", min_persistence, "share of the nearby scans that must have seen it, 0 to 1")},
      checked_by<MapBuilder>(config.updater.builder)};
}

Section updater_section(Config& config) {
  auto& [builder, min_absences] = config.updater;
  return {"updater",
          "Bringing a map up to date: map --update",
          {field("min_absences", min_absences,
                 "scans that must look through a landmark's place before it is retired")},
          [&config] { const MapUpdater stage(LandmarkMap(), config.updater); }};
}

Section matcher_section(Config& config) {
  auto& [tolerance, max_tuples, min_pairs, min_support, max_rival_ratio] = config.matcher;
  return {"matcher",
          "Matching landmarks to a map: localize, locate, map --update",
          {field("tolerance", tolerance, "m that a sighting may lie from its landmark"),
           field("max_tuples", max_tuples, "pairs of sightings to draw poses from"),
           field("min_pairs", min_pairs,
                 "sightings that must match; a region of a metre or so needs half as many"),
           field("min_support", min_support,
                 "share of the scan that must match; such a region needs half as much"),
           field("max_rival_ratio", max_rival_ratio,
                 "refuse if another pose has more than this share of the best one's support")},
          checked_by<ClusterMatcher>(config.matcher)};
}

Section localizer_section(Config& config) {
  auto& [T_vehicle_sensor, window_size, max_sightings, speed_noise, yaw_rate_noise, map_error,
         max_tracking_sigma, max_coasting_sigma] = config.localizer;
  return {"localizer",
          "Following a drive through a map: localize, map --update",
          {field("T_vehicle_sensor", T_vehicle_sensor,
                 "[x, y, yaw] in m and rad: the sensor from the rear axle's middle"),
           field("window_size", window_size, "scans that are optimized together"),
           field("max_sightings", max_sightings, "matched sightings of a scan that enter the window"),
           field("speed_noise", speed_noise, "m that odometry drifts in one second, at 10 m/s"),
           field("yaw_rate_noise", yaw_rate_noise, "rad that the gyro drifts in one second"),
           field("map_error", map_error, "m that the map as a whole may be off; added to every covariance"),
           field("max_tracking_sigma", max_tracking_sigma,
                 "m: a pose with a larger standard deviation is coasting"),
           field("max_coasting_sigma", max_coasting_sigma, "m: with a larger one, the localizer is lost")},
          [&config] { const Localizer stage(LandmarkMap(), config.localizer); }};
}

Section lidar_odometry_section(Config& config) {
  auto& [voxel_size, min_range, max_range, max_jump, threads] = config.lidar_odometry;
  return {"lidar_odometry",
          "Motion from the scans: slam; map, localize and track, when nothing else gives it",
          {field("voxel_size", voxel_size,
                 "m: scans are thinned to this, and the map's cells are four times as large"),
           field("min_range", min_range, "m: nearer points may be the vehicle itself, and are not used"),
           field("max_range", max_range, "m: farther points are not used, and the map reaches as far"),
           field("max_jump", max_jump,
                 "m from the last or the predicted pose that a scan is searched for; 0: never")},
          checked_by<LidarOdometry>(config.lidar_odometry)};
}

Section slam_section(Config& config) {
  auto& [keyframe_distance, antenna, level, close_loops, threads, builder] = config.slam;
  return {"slam",
          "Poses without a map: slam, map",
          {field("keyframe_distance", keyframe_distance, "m between the scans whose landmarks are kept"),
           field("antenna", config.slam_antenna,
                 "[x, y, z] in m in the sensor's frame; auto: the drive's IMU, or 0"),
           field("level", level,
                 "without GNSS: tilt the first scan's frame so that z is up; a new map always does"),
           field("close_loops", close_loops, "whether to look for places that were seen before")},
          checked_by<Slam>(config.slam)};
}

Section ground_section(Config& config) {
  auto& [cell_size, max_height, max_depth, threads] = config.ground;
  return {"ground",
          "Finding the ground: segment, track, register, changes",
          {field("cell_size", cell_size, "m: the lowest point of each cell is a sample of the terrain"),
           field("max_height", max_height, "m: points higher above the terrain are obstacles"),
           field("max_depth", max_depth, "m: points deeper under the terrain are clutter")},
          checked_by<GridGround>(config.ground)};
}

Section two_level_section(Config& config) {
  auto& [cell_size, max_gap, min_points, threads] = config.two_level;
  return {"two_level",
          "Clustering objects: segment, track",
          {field("cell_size", cell_size, "m: the fine grid's; neighbours two cells apart are told apart"),
           field("max_gap", max_gap, "m: the coarse grid's cell, and the widest level gap within an object"),
           field("min_points", min_points, "smaller groups are no cluster")},
          checked_by<TwoLevelClusterer>(config.two_level)};
}

Section flood_fill_section(Config& config) {
  auto& [cell_size, min_points, threads] = config.flood_fill;
  return {"flood_fill",
          "Clustering for alignment: register, changes",
          {field("cell_size", cell_size,
                 "m: objects less than a cell apart are joined, and some up to two cells"),
           field("min_points", min_points, "smaller groups are no cluster")},
          checked_by<FloodFillClusterer>(config.flood_fill)};
}

Section hough_section(Config& config) {
  auto& [cell_size, max_range, max_peaks, threads] = config.hough;
  return {
      "hough",
      "Coarse alignment: register, changes",
      {field("cell_size", cell_size, "m: the accumulator's step in x and y; the step in yaw follows from it"),
       field("max_range", config.hough_range, "m: farther points do not vote; auto: the registrar's"),
       field("max_peaks", max_peaks, "distinct poses to keep")},
      [&config] { make_hough(config); }};
}

Section registrar_section(Config& config) {
  auto& [voxel_size, max_range, max_height, min_overlap, min_evidence, min_contrast, max_rival_ratio,
         threads] = config.registrar;
  return {
      "registrar",
      "Aligning two clouds: register, changes",
      {field("voxel_size", voxel_size, "m: both clouds are thinned to this first"),
       field("max_range", max_range, "m from the source's origin: points beyond are not used"),
       field("max_height", max_height, "m above the ground: only what is lower votes and counts as evidence"),
       field("min_overlap", min_overlap, "0 to 1: the least overlap to accept"),
       field("min_evidence", min_evidence, "0 to 1: the least evidence to accept"),
       field("min_contrast", min_contrast, "0 to 1: the least contrast to accept"),
       field("max_rival_ratio", max_rival_ratio,
             "refuse if another pose has more than this share of the best one's evidence")},
      checked_by<Registrar>(config.registrar)};
}

Section changes_section(Config& config) {
  auto& [tolerance, min_range, min_points, threads] = config.changes;
  return {"changes",
          "Comparing two clouds: changes",
          {field("tolerance", tolerance,
                 "m; nearer points are the same. Above the alignment's error and a survey's spacing"),
           field("min_range", min_range,
                 "m; what is nearer to its own sensor may be the vehicle, and is never a change"),
           field("min_points", min_points,
                 "of an object that must be in plainly empty space for it to be a change")},
          checked_by<ChangeDetector>(config.changes)};
}

Section tracker_section(Config& config) {
  auto& [max_range, own_radius, max_length, min_speed, acceleration, max_unseen, pose_error, threads] =
      config.tracker;
  return {"tracker",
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
           field("association", config.association, association_choices())},
          checked_by<Tracker>(config.tracker)};
}

Section global_associator_section(Config& config) {
  auto& [gate, shape_weight] = config.global_associator;
  return {"global_associator",
          "With association: global",
          {field("gate", gate,
                 "m between two boxes, beyond three sigma of the prediction, that rules a pair out"),
           field("shape_weight", shape_weight,
                 "how much unlike histograms count against a pair; 0 ignores them")},
          checked_by<GlobalAssociator>(config.global_associator)};
}

Section histogram_associator_section(Config& config) {
  auto& [max_chi_squared, tie, max_distance] = config.histogram_associator;
  return {"histogram_associator",
          "With association: histogram",
          {field("max_chi_squared", max_chi_squared,
                 "0 to 1: a detection whose histogram is nearer than this is a candidate"),
           field("tie", tie, "0 to 1: maximum deviations within this of the least are tied"),
           field("max_distance", max_distance, "m from the prediction that rules a detection out")},
          checked_by<HistogramAssociator>(config.histogram_associator)};
}

Section ego_filter_section(Config& config) {
  auto& [T_imu_sensor, T_imu_vehicle, antenna, accelerometer_noise, gyro_noise, accelerometer_bias_sigma,
         gyro_bias_sigma, accelerometer_bias_walk, gyro_bias_walk, wheel_scale_sigma, slip_sigma,
         height_sigma_ratio, gravity, gate, recover_after, max_offset] = config.ego_filter;
  return {
      "ego_filter",
      "Poses from a drive's OXTS records: track",
      {field("T_imu_sensor", config.T_imu_sensor,
             "the LiDAR, as 3 rows of 4 numbers; auto: the drive's calibration"),
       field("T_imu_vehicle", T_imu_vehicle, "the rear axle's middle, as 3 rows of 4 numbers"),
       field("antenna", antenna, "[x, y, z] in m in the IMU's frame"),
       field("accelerometer_noise", accelerometer_noise, "m/s^2/sqrt(Hz)"),
       field("gyro_noise", gyro_noise, "rad/s/sqrt(Hz)"),
       field("accelerometer_bias_sigma", accelerometer_bias_sigma, "m/s^2, at the start"),
       field("gyro_bias_sigma", gyro_bias_sigma, "rad/s, at the start"),
       field("accelerometer_bias_walk", accelerometer_bias_walk, "m/s^2/sqrt(s)"),
       field("gyro_bias_walk", gyro_bias_walk, "rad/s/sqrt(s)"),
       field("wheel_scale_sigma", wheel_scale_sigma, "of the wheel speed's scale, at the start"),
       field("slip_sigma", slip_sigma, "m/s with which the rear axle moves sideways, and up and down"),
       field("height_sigma_ratio", height_sigma_ratio, "a GNSS fix's vertical sigma over its horizontal one"),
       field("gravity", gravity, "m/s^2"),
       field("gate", gate, "a measurement at a larger squared Mahalanobis distance is rejected"),
       field("recover_after", recover_after, "s of rejections after which the filter doubts itself instead"),
       field("max_offset", max_offset, "s that a measurement or scan may lie from the latest IMU sample")},
      checked_by<EgoFilter>(config.ego_filter)};
}

Section occupancy_section(Config& config) {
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

Section super_frames_section(Config& config) {
  auto& [period, min_confidence] = config.super_frames;
  return {"super_frames",
          "Messages with the objects: track --super-frames",
          {field("period", period, "s of scan time between messages; 0 for one at every scan"),
           field("min_confidence", min_confidence, "0 to 1: other tracks are left out")},
          checked_by<SuperFrameEncoder>(config.super_frames)};
}

}  // namespace

std::vector<Section> sections_of(Config& config) {
  return {drive_section(config),
          decoder_section(config),
          gnss_section(config),
          import_section(config),
          extractor_section(config),
          survey_section(config),
          survey_extractor_section(config),
          builder_section(config),
          updater_section(config),
          matcher_section(config),
          localizer_section(config),
          lidar_odometry_section(config),
          slam_section(config),
          cloud_section(config),
          ground_section(config),
          two_level_section(config),
          flood_fill_section(config),
          hough_section(config),
          registrar_section(config),
          changes_section(config),
          tracker_section(config),
          global_associator_section(config),
          histogram_associator_section(config),
          ego_filter_section(config),
          occupancy_section(config),
          super_frames_section(config)};
}

}  // namespace waymark::cli
