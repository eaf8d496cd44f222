#include "cli/map_drive.hpp"

#include <waymark/landmark_io/map_file.hpp>
#include <waymark/offline/mapping.hpp>

#include "cli/drive_input.hpp"
#include "cli/drive_slam.hpp"
#include "cli/map_output.hpp"
#include "cli/near.hpp"
#include "cli/progress.hpp"
#include "cli/up_input.hpp"

namespace waymark::cli {
namespace {

void report_posed_scans(const DriveReader& drive, const ScanPoses& poses, Report& report) {
  warn_about_capture(drive, report);
  if (const auto warning = poses.finish()) report.warnings.push_back(*warning);
  report.json = {{"scans", poses.scans()}, {"scans_used", poses.scans_with_pose()}};
}

ScanPoses given_poses(const Arguments& arguments) {
  refuse_slam_options(arguments, "with --poses");
  return {arguments.path("--poses"), arguments.path("INPUT")};
}

LandmarkMap map_from_poses(const Arguments& arguments, DriveReader& drive, ScanPoses poses, Report& report) {
  LandmarkMap map =
      map_drive(drive, poses, frame_from(arguments), *arguments.config, Progress(drive).hooks());
  report_posed_scans(drive, poses, report);
  return map;
}

std::optional<LandmarkMap> new_map(const Arguments& arguments, Report& report) {
  const bool wants_slam = arguments.has("--gnss") || arguments.has("--odometry") ||
                          arguments.has("--antenna") || arguments.has("--mount") || arguments.has("--imu");
  if (arguments.has("--poses")) {
    DriveReader drive = open_drive(arguments, "INPUT");
    return map_from_poses(arguments, drive, given_poses(arguments), report);
  }
  if (std::error_code ignored;
      !wants_slam && std::filesystem::is_directory(arguments.path("INPUT"), ignored)) {
    DriveReader drive = open_drive(arguments, "INPUT");
    if (const Trajectory own = drive.read_poses(); !own.empty())
      return map_from_poses(arguments, drive, ScanPoses(own, arguments.text("INPUT")), report);
  }
  const SlamResult result = solve_drive(arguments, "INPUT", report, /*level=*/true);
  if (!report.trustworthy) return std::nullopt;
  report.json.emplace_back("scans_used", result.trajectory.size());
  report.summary += '\n';
  return result.map;
}

std::optional<ScanPoses> poses_on_map(const Arguments& arguments, const LandmarkMap& map, Report& report) {
  if (arguments.has("--gnss")) throw Error("--update places the drive on the old map, and takes no --gnss");
  refuse_pipe(arguments, "INPUT");
  const std::optional<Vector2> start = localizer_start_from(arguments);
  const SlamResult slam = solve_drive(arguments, "INPUT", report);
  if (!report.trustworthy) return std::nullopt;
  warn_if_off_the_map(arguments, map, report);
  DriveReader drive = open_drive(arguments, "INPUT");
  const std::vector<TrajectoryAnchor> anchors =
      find_anchors(drive, slam.trajectory, map, start, *arguments.config, Progress(drive).hooks());
  report.json.emplace_back("matched", anchors.size());
  report.summary += "\n" + std::to_string(anchors.size()) + " scans were found on the old map";
  if (anchors.empty()) {
    report.trustworthy = false;
    report.summary += "; nothing was written";
    return std::nullopt;
  }
  report.json.emplace_back("scans_used", slam.trajectory.size());
  report.summary += '\n';
  return ScanPoses(anchor_trajectory(slam.trajectory, anchors));
}

std::optional<LandmarkMap> updated_map(const Arguments& arguments, Report& report) {
  if (arguments.has("--crs") || arguments.has("--origin"))
    throw Error("--update keeps the old map's frame, and takes no --crs or --origin");
  const LandmarkMap old_map = read_landmark_map(arguments.path("--update"));
  auto poses = arguments.has("--poses") ? given_poses(arguments) : poses_on_map(arguments, old_map, report);
  if (!poses) return std::nullopt;

  DriveReader drive = open_drive(arguments, "INPUT");
  const MapUpdate update = update_map(drive, *poses, old_map, *arguments.config, Progress(drive).hooks());
  if (arguments.has("--poses")) report_posed_scans(drive, *poses, report);
  report.json.insert(report.json.end(), {{"confirmed", update.confirmed},
                                         {"added", update.added},
                                         {"retired", update.retired},
                                         {"unseen", update.unseen}});
  report.summary += "confirmed " + std::to_string(update.confirmed) + ", added " +
                    std::to_string(update.added) + ", retired " + std::to_string(update.retired) +
                    ", unseen " + std::to_string(update.unseen) + "\n";
  if (!update.plausible()) {
    report.trustworthy = false;
    report.summary += "the poses do not fit the old map; nothing was written";
    return std::nullopt;
  }
  if (update.confirmed == 0 && !old_map.empty())
    report.warnings.emplace_back("no landmark of the old map was seen again; are the poses in its frame?");
  return update.map;
}

}  // namespace

std::optional<LandmarkMap> map_of_drive(const Arguments& arguments, Report& report) {
  if (arguments.has("--sigma")) throw Error("--sigma is for imported landmarks, not for a drive");
  if (arguments.has("--poses")) check_up_of_poses(arguments, "INPUT", report);
  return arguments.has("--update") ? updated_map(arguments, report) : new_map(arguments, report);
}

}  // namespace waymark::cli
