#pragma once

#include <functional>
#include <optional>
#include <string>

#include <waymark/drive/drive_reader.hpp>

#include "cli/command.hpp"
#include "cli/scan_poses.hpp"

namespace waymark::cli {

/// The sensor's pose and twist at each scan of a drive, as they were known when its sweep ended.
struct EgoMotion {
  std::string source;  ///< "file", "ins" or "lidar"
  std::function<std::optional<ScanPoses::Motion>(const StampedScan&)> next;
  /// After the last scan: adds warnings, and throws if the poses are not this drive's.
  std::function<void(Report&)> finish;
};

/// From --poses, else from the drive's INS records, else from its scans.
EgoMotion ego_motion_of(const DriveReader& drive, const Arguments& arguments, Report& report);

}  // namespace waymark::cli
