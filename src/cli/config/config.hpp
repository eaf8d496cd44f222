#pragma once

#include <filesystem>
#include <optional>
#include <string>

#include <waymark/drive/drive_reader.hpp>
#include <waymark/ego/ego_filter.hpp>
#include <waymark/gnss/gnss_log.hpp>
#include <waymark/landmark_io/exchange.hpp>
#include <waymark/landmark_io/survey_file.hpp>
#include <waymark/landmarks/extractor.hpp>
#include <waymark/landmarks/map_update.hpp>
#include <waymark/localization/localizer.hpp>
#include <waymark/mapping/changes.hpp>
#include <waymark/mapping/slam.hpp>
#include <waymark/occupancy/occupancy_map.hpp>
#include <waymark/registration/lidar_odometry.hpp>
#include <waymark/registration/registrar.hpp>
#include <waymark/segmentation/segmenter.hpp>
#include <waymark/tracking/association.hpp>
#include <waymark/tracking/options.hpp>
#include <waymark/tracking/super_frame.hpp>

#include "cli/choice.hpp"

namespace waymark::cli {

enum class Association : std::uint8_t { global, histogram };

inline Choices<Association> association_choices() {
  return {{"global", Association::global}, {"histogram", Association::histogram}};
}

inline Choices<std::optional<velodyne::Model>> model_choices() {
  using velodyne::Model;
  return {{"VLP-16", Model::vlp16},      {"VLP-16-Hi-Res", Model::vlp16_hi_res},
          {"VLP-32C", Model::vlp32c},    {"HDL-32E", Model::hdl32e},
          {"HDL-64E", Model::hdl64e},    {"HDL-64E-S1", Model::hdl64e_s1},
          {"HDL-64E-S2", Model::hdl64e}, {"HDL-64E-S3", Model::hdl64e},
          {"auto", std::nullopt}};
}

inline Choices<velodyne::Clock> clock_choices() {
  using velodyne::Clock;
  return {{"automatic", Clock::automatic}, {"sensor", Clock::sensor}, {"host", Clock::host}};
}

/// The options of all that the commands run.
struct Config {
  int threads = 1;  ///< parse_config hands it to every stage
  DriveReaderOptions drive;
  std::string calibration_file;
  GnssLogOptions gnss;
  LandmarkImportOptions landmark_import;
  LandmarkExtractorOptions extractor;
  SurveyFileOptions survey;
  MapUpdaterOptions updater;  ///< its builder also makes new maps
  ClusterMatcherOptions matcher;
  LocalizerOptions localizer;
  LidarOdometryOptions lidar_odometry;
  SlamOptions slam;
  std::optional<Vector3> slam_antenna;
  double cloud_voxel = 0.1;
  GridGroundOptions ground;
  FloodFillClustererOptions flood_fill;
  TwoLevelClustererOptions two_level;
  HoughMatcherOptions hough;
  std::optional<double> hough_range;
  RegistrarOptions registrar;
  ChangeDetectorOptions changes;
  TrackerOptions tracker;
  Association association = Association::global;
  GlobalAssociatorOptions global_associator;
  HistogramAssociatorOptions histogram_associator;
  EgoFilterOptions ego_filter;
  std::optional<Pose3> T_imu_sensor;
  OccupancyMapOptions occupancy;
  SuperFrameEncoderOptions super_frames;
};

/// Throws an Error that names the line and the key at fault.
Config parse_config(std::string_view bytes);

/// The same from a file, from whose folder the paths in it start.
Config read_config(const std::filesystem::path& path);

/// The defaults, with --config over them, and over that the flags that stand for a key.
Config config_from(const Arguments& arguments);

/// All of it as YAML, which reads back to the same. Throws for a value that would not.
std::string to_yaml(Config config);

inline HoughMatcher make_hough(const Config& config) {
  HoughMatcherOptions options = config.hough;
  options.max_range = config.hough_range.value_or(config.registrar.max_range);
  return HoughMatcher(options);
}

inline Registrar make_registrar(const Config& config) {
  return {config.registrar, GridGround(config.ground), FloodFillClusterer(config.flood_fill),
          make_hough(config)};
}

inline Segmenter make_segmenter(const Config& config) {
  return Segmenter(GridGround(config.ground), TwoLevelClusterer(config.two_level));
}

}  // namespace waymark::cli
