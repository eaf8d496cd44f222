#include <waymark/filter/voxel_filter.hpp>

#include "config/sections.hpp"

namespace waymark::detail::yaml {
namespace {

Section extractor_section(Configuration& config) {
  auto& [max_range, min_height, max_pole_radius, min_wall_length, range_noise, bearing_noise] =
      config.extractor;
  return {"extractor",
          "Landmarks in a scan: map, slam, localize, locate",
          {field("max_range", max_range, "m: landmarks farther away are ignored"),
           field("min_height", min_height,
                 "m above the ground that a landmark must reach, which leaves out parked cars"),
           field("max_pole_radius", max_pole_radius, "m: anything thicker is no pole"),
           field("min_wall_length", min_wall_length, "m: anything shorter is no wall"),
           field("range_noise", range_noise, "m: standard deviation of the sensor's ranges"),
           field("bearing_noise", bearing_noise,
                 "rad: the same of its bearings, after calibration and deskewing")},
          checked_by<LandmarkExtractor>(config.extractor)};
}

Section survey_section(Configuration& config) {
  auto& [extractor, frame, buffered_points] = config.survey;
  return {"survey",
          "Reading a survey cloud: map",
          {field("buffered_points", buffered_points,
                 "points that may wait in memory, at 12 bytes each; the rest wait in TMPDIR")},
          [] {}};
}

Section survey_extractor_section(Configuration& config) {
  auto& [min_height, max_pole_radius, min_wall_length, tile_size, surfaces] = config.survey.extractor;
  return {"survey_extractor",
          "Landmarks in a survey cloud: map",
          {field("min_height", min_height,
                 "m above the ground that a landmark must reach, which leaves out parked cars"),
           field("max_pole_radius", max_pole_radius, "m: anything thicker is no pole"),
           field("min_wall_length", min_wall_length, "m: anything shorter is no wall"),
           field("tile_size", tile_size, "m: the side of the squares that are worked on one at a time")},
          checked_by<SurveyExtractor>(config.survey.extractor)};
}

Section builder_section(Configuration& config) {
  auto& [merge_distance, min_sightings, min_persistence, surfaces] = config.updater.builder;
  return {
      "builder",
      "From sightings to a map: map, slam (whose scans are its keyframes); merge takes the distance",
      {field("merge_distance", merge_distance, "m: sightings closer than this are one landmark"),
       field("min_sightings", min_sightings,
             "scans that must have seen a landmark; a drive with fewer needs them all"),
       field("min_persistence", min_persistence, "share of the nearby scans that must have seen it, 0 to 1")},
      checked_by<MapBuilder>(config.updater.builder)};
}

Section surfaces_section(Configuration& config) {
  auto& [voxel_size, min_range, max_range, surfels_per_metre, parked_weight, enabled] =
      config.updater.builder.surfaces;
  return {
      "surfaces",
      "The surface layer of a map: map, slam",
      {field("enabled", enabled, "false: landmarks alone, as with --no-surfaces"),
       field("voxel_size", voxel_size, "m: the edge of a surfel's voxel; an update keeps the old map's"),
       field("min_range", min_range, "m: nearer points may be the vehicle, or whoever carries the sensor"),
       field("max_range", max_range, "m: farther points are not used"),
       field("surfels_per_metre", surfels_per_metre,
             "for each metre driven, at five bytes each; the least seen are left out"),
       field("parked_weight", parked_weight,
             "of what is as low as a car, up to 1; it may be gone next time")},
      checked_by<SurfaceMapBuilder>(config.updater.builder.surfaces)};
}

Section updater_section(Configuration& config) {
  auto& [builder, min_absences, max_range, sensor_height] = config.updater;
  return {
      "updater",
      "Bringing a map up to date: map --update",
      {field("min_absences", min_absences,
             "scans that must look through a landmark's place before it is retired"),
       field("max_range", max_range, "m: only nearer landmarks are tested for absence"),
       field("sensor_height", sensor_height, "m above the ground; used for landmarks without an elevation")},
      [&config] { const MapUpdater stage(LandmarkMap(), config.updater); }};
}

Section matcher_section(Configuration& config) {
  auto& [tolerance, max_tuples, min_pairs, min_support, max_rival_ratio] = config.matcher;
  return {"matcher",
          "Matching landmarks to a map: localize, locate, map --update; closing loops: slam, map",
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

Section localizer_section(Configuration& config) {
  auto& [T_vehicle_sensor, window_size, max_sightings, speed_noise, yaw_rate_noise, map_error,
         max_tracking_sigma, max_coasting_sigma, search_whole_map, relocalization_radius, max_odometry_gap] =
      config.localizer;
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
           field("max_coasting_sigma", max_coasting_sigma, "m: with a larger one, the localizer is lost"),
           field("search_whole_map", search_whole_map,
                 "also search the whole map; if false, a start position is needed"),
           field("relocalization_radius", relocalization_radius,
                 "m around a pose that no longer matches, searched at any heading"),
           field("max_odometry_gap", max_odometry_gap,
                 "s: odometry samples that are farther apart are not interpolated")},
          [&config] { const Localizer stage(LandmarkMap(), config.localizer); }};
}

Section surface_matcher_section(Configuration& config) {
  auto& [max_range, min_overlap, min_contrast, max_rival_ratio, threads] = config.surface_matcher;
  return {
      "surface_matcher",
      "Finding a scan on the map's surfaces: localize",
      {field("max_range", max_range, "m: farther points are not used"),
       field("min_overlap", min_overlap, "share of the scan, without level ground, that must lie on the map"),
       field("min_contrast", min_contrast, "share of that which any slip of about a metre must lose"),
       field("max_rival_ratio", max_rival_ratio,
             "decline if another place has more than this share of the evidence")},
      [&config] { const SurfaceMatcher stage(SurfaceMap(), config.surface_matcher); }};
}

Section lidar_odometry_section(Configuration& config) {
  auto& [voxel_size, min_range, max_range, max_jump, threads, sweep_duration, up] = config.lidar_odometry;
  return {"lidar_odometry",
          "Motion from the scans: slam; map, localize and track, when nothing else gives it",
          {field("voxel_size", voxel_size,
                 "m: scans are thinned to this, and the map's cells are four times as large"),
           field("min_range", min_range, "m: nearer points may be the vehicle itself, and are not used"),
           field("max_range", max_range, "m: farther points are not used, and the map reaches as far"),
           field("max_jump", max_jump,
                 "m from the last or the predicted pose that a scan is searched for; 0: never"),
           field("sweep_duration", sweep_duration, "s that one sweep of the sensor takes")},
          checked_by<LidarOdometry>(config.lidar_odometry)};
}

Section slam_section(Configuration& config) {
  auto& [keyframe_distance, antenna, level, close_loops, threads, builder, matcher, min_loop_length] =
      config.slam;
  return {"slam",
          "Poses without a map: slam, map",
          {field("keyframe_distance", keyframe_distance, "m between the scans whose landmarks are kept"),
           field("antenna", config.slam_antenna,
                 "[x, y, z] in m in the sensor's frame; auto: the drive's IMU, or 0"),
           field("level", level,
                 "without GNSS: tilt the first scan's frame so that z is up; a new map always does"),
           field("close_loops", close_loops, "whether to look for places that were seen before"),
           field("min_loop_length", min_loop_length, "m of driving; no shorter loop is looked for")},
          checked_by<Slam>(config.slam)};
}

Section cloud_section(Configuration& config) {
  return {"cloud",
          "The merged cloud: slam --cloud",
          {field("voxel_size", config.cloud_voxel, "m: its resolution")},
          [&config] { const VoxelFilter stage({config.cloud_voxel}); }};
}

}  // namespace

std::vector<Section> mapping_sections(Configuration& config) {
  return {extractor_section(config),      survey_section(config),    survey_extractor_section(config),
          builder_section(config),        surfaces_section(config),  updater_section(config),
          matcher_section(config),        localizer_section(config), surface_matcher_section(config),
          lidar_odometry_section(config), slam_section(config),      cloud_section(config)};
}

}  // namespace waymark::detail::yaml
