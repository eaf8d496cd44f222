#pragma once

#include <cstddef>
#include <functional>
#include <map>
#include <optional>
#include <vector>

#include <waymark/navigation/result.hpp>
#include <waymark/offline/replay.hpp>

namespace waymark {

/// What a localizer can use beside the scans.
struct LocalizationAids {
  std::vector<OdometrySample> odometry{};  ///< in order of time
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
  std::map<Diagnostic, std::size_t> diagnostics;     ///< how many scans had each
};

/// Takes a scan's place in the drive, from 0, and its result.
using OnNavigation = std::function<void(std::size_t, const NavigationResult&)>;

/// Follows a drive through a map. A Navigator is fed in the order in which a vehicle would feed it, so that
/// no pose depends on a later scan, or on a sample from after its sweep's end. With `on_result`, it also
/// tracks objects.
DriveLocalization localize_drive(DriveReader& drive, const LandmarkMap& map,
                                 const LocalizationAids& aids = {}, const Configuration& config = {},
                                 const ReplayHooks& hooks = {}, const OnNavigation& on_result = {});

}  // namespace waymark
