#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include <waymark/offline/replay.hpp>

namespace waymark {

/// What a localizer can use beside the scans.
struct LocalizationAids {
  std::vector<OdometrySample> odometry{};  ///< in order of time; without any, LiDAR odometry gives the motion
  std::optional<Vector2> start{};          ///< good to about 10 m; without it, the whole map is searched
  std::vector<ImuSample> imu{};            ///< in order of time, in the frame of Configuration::T_sensor_imu
};

struct DriveLocalization {
  Trajectory poses;  ///< of the scans that have one, each as it was known at its scan
  std::size_t scans = 0;
  std::size_t matched = 0;
  double first_time = 0.0;                           ///< s, of the first scan
  double last_time = 0.0;                            ///< s, of the last
  LocalizerState state = LocalizerState::searching;  ///< at the last scan
};

/// Follows a drive through a map. The localizer is fed in the order in which a vehicle would feed it, so that
/// no pose depends on a later scan, or on odometry from after its sweep's end.
DriveLocalization localize_drive(DriveReader& drive, const LandmarkMap& map,
                                 const LocalizationAids& aids = {}, const Configuration& config = {},
                                 const ReplayHooks& hooks = {});

}  // namespace waymark
