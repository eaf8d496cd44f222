#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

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
#include <waymark/navigation/options.hpp>
#include <waymark/occupancy/occupancy_map.hpp>
#include <waymark/registration/lidar_odometry.hpp>
#include <waymark/registration/registrar.hpp>
#include <waymark/segmentation/segmenter.hpp>
#include <waymark/tracking/association.hpp>
#include <waymark/tracking/options.hpp>
#include <waymark/tracking/super_frame.hpp>

namespace waymark {

/// Which of the tracker's associators to use.
enum class AssociatorKind : std::uint8_t { global, histogram };

/// The options of all stages, as one YAML file gives them. See docs/configuration.md.
struct Configuration {
  int threads = 1;  ///< reading it from text hands it to every stage
  DriveReaderOptions drive;
  std::string calibration_file;  ///< of a Velodyne; open_drive reads it
  GnssLogOptions gnss;
  LandmarkImportOptions landmark_import;
  LandmarkExtractorOptions extractor;
  SurveyFileOptions survey;
  MapUpdaterOptions updater;      ///< its builder also makes new maps
  ClusterMatcherOptions matcher;  ///< parse_configuration also hands it to `slam`
  LocalizerOptions localizer;
  SurfaceMatcherOptions surface_matcher;
  LidarOdometryOptions lidar_odometry;
  SlamOptions slam;
  std::optional<Vector3> slam_antenna;  ///< replaces `slam.antenna`
  double cloud_voxel = 0.1;             ///< m, for merge_scans
  GridGroundOptions ground;
  FloodFillClustererOptions flood_fill;
  TwoLevelClustererOptions two_level;
  HoughMatcherOptions hough;
  std::optional<double> hough_range;  ///< replaces `hough.max_range`; if unset, the registrar's does
  RegistrarOptions registrar;
  ChangeDetectorOptions changes;
  TrackerOptions tracker;
  AssociatorKind association = AssociatorKind::global;
  GlobalAssociatorOptions global_associator;
  HistogramAssociatorOptions histogram_associator;
  EgoFilterOptions ego_filter;
  std::optional<Pose3> T_imu_sensor;  ///< for DriveMotion; if unset, the drive's calibration
  OccupancyMapOptions occupancy;
  SuperFrameEncoderOptions super_frames;

  // These have no keys: set_mounting and set_rig (offline/mounting.hpp) fill them in.
  std::optional<Pose3> T_vehicle_sensor;   ///< if unset, the mounting is estimated
  Pose3 T_sensor_imu = Pose3::Identity();  ///< of the IMU whose samples are given beside a drive
};

/// Throws an Error that names the line and the key at fault.
Configuration parse_configuration(std::string_view bytes);

/// The same from a file, from whose folder the paths in it start.
Configuration read_configuration(const std::filesystem::path& path);

/// Sets one option from text, as in set_option(config, "decoder.model", "VLP-16"). If the key is unknown or
/// the value is not of its type, it changes nothing, and throws an Error that starts with the key. The
/// value's range is checked when its stage is made.
void set_option(Configuration& config, const std::string& key, const std::string& value);

/// Finite numbers between commas, as many as `form` has words: parse_numbers("1.5,2", "X,Y"). Throws an Error
/// such as "takes X,Y in numbers with decimal points, not ...", to follow the name of a command-line option.
std::vector<double> parse_numbers(const std::string& text, const std::string& form);

/// All of it as YAML, which reads back to the same. Throws for a value that would not.
std::string to_yaml(Configuration config);

// The stages that several sections describe together.
HoughMatcher make_hough(const Configuration& config);
NavigatorOptions navigator_options(const Configuration& config);
Registrar make_registrar(const Configuration& config);
Segmenter make_segmenter(const Configuration& config);

}  // namespace waymark
