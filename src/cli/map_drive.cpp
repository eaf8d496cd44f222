#include "cli/map_drive.hpp"

#include <waymark/config/configuration.hpp>
#include <waymark/landmark_io/map_file.hpp>
#include <waymark/landmarks/map_update.hpp>
#include <waymark/localization/localizer.hpp>
#include <waymark/mapping/detail/anchors.hpp>

#include "cli/drive_slam.hpp"
#include "cli/map_output.hpp"
#include "cli/near.hpp"
#include "cli/posed_scans.hpp"
#include "cli/report_page.hpp"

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

LandmarkMap map_from_poses(const Arguments& arguments, Drive& drive, ScanPoses poses, Report& report) {
  const MapFrame frame = frame_from(arguments);
  LandmarkExtractor extractor(arguments.config->extractor);
  MapBuilder builder(arguments.config->updater.builder);
  report::MappingRecorder recorder(current_page());
  for_each_posed_scan(
      drive, poses,
      [&](const Pose3& T_map_sensor, const StampedScan& sweep) {
        const report::Stopwatch watch;
        const Sightings& sightings = extractor.extract(sweep.scan);
        builder.add(T_map_sensor, sightings);
        recorder.add(sweep.time, sweep.scan, sightings, T_map_sensor, watch);
      },
      current_page());
  report_posed_scans(drive, poses, report);
  LandmarkMap map = builder.build(frame);
  recorder.finish(map);
  return map;
}

std::optional<LandmarkMap> new_map(const Arguments& arguments, Report& report) {
  const bool wants_slam =
      arguments.has("--gnss") || arguments.has("--odometry") || arguments.has("--antenna");
  if (arguments.has("--poses")) {
    Drive drive = open_drive(arguments, "INPUT");
    return map_from_poses(arguments, drive, given_poses(arguments), report);
  }
  if (std::error_code ignored;
      !wants_slam && std::filesystem::is_directory(arguments.path("INPUT"), ignored)) {
    Drive drive = open_drive(arguments, "INPUT");
    if (const Trajectory own = drive.read_poses(); !own.empty())
      return map_from_poses(arguments, drive, ScanPoses(own, arguments.text("INPUT")), report);
  }
  const SlamResult result = solve_drive(arguments, "INPUT", report, /*level=*/true);
  if (!report.trustworthy) return std::nullopt;
  report.json.emplace_back("scans_used", result.trajectory.size());
  report.summary += '\n';
  return result.map;
}

using detail::Anchor;

/// Localizes the drive on the map, with the motion that SLAM found for odometry.
std::vector<Anchor> find_anchors(const Arguments& arguments, report::RecordingLocalizer& localizer,
                                 const Trajectory& slam) {
  constexpr int kSamplesPerScan = 5;
  Drive drive = open_drive(arguments, "INPUT");
  ScanPoses poses(slam, "SLAM");
  std::vector<Anchor> anchors;
  double last_time = slam.front().time;
  for_each_posed_scan(drive, poses, [&](const Pose3& T_slam_sensor, const StampedScan& sweep) {
    const double step = (sweep.time - last_time) / kSamplesPerScan;
    for (int i = kSamplesPerScan; step > 0.0 && i-- > 0;) {
      const double time = sweep.time - i * step;
      const Twist twist = slam.twist_at(time);
      localizer.add_odometry({time, twist.linear.x(), twist.angular.z()});
    }
    last_time = sweep.time;
    const LocalizationResult& result = localizer.record_scan(sweep.time, sweep.scan);
    if (result.pose && result.matched() && result.state == LocalizerState::tracking)
      anchors.push_back({sweep.time, to_pose3(*result.pose) * T_slam_sensor.inverse()});
  });
  return anchors;
}

std::optional<ScanPoses> poses_on_map(const Arguments& arguments, const LandmarkMap& map, Report& report) {
  if (arguments.has("--gnss")) throw Error("--update places the drive on the old map, and takes no --gnss");
  refuse_pipe(arguments, "INPUT");
  report::RecordingLocalizer localizer(current_page(), map, arguments.config->localizer,
                                       arguments.config->extractor, arguments.config->matcher);
  if (const auto near = near_from(arguments)) localizer.start_near(*near);
  const SlamResult slam = solve_drive(arguments, "INPUT", report);
  if (!report.trustworthy) return std::nullopt;
  warn_if_off_the_map(arguments, map, report);
  const std::vector<Anchor> anchors = find_anchors(arguments, localizer, slam.trajectory);
  report.json.emplace_back("matched", anchors.size());
  report.summary += "\n" + std::to_string(anchors.size()) + " scans were found on the old map";
  if (anchors.empty()) {
    report.trustworthy = false;
    report.summary += "; nothing was written";
    return std::nullopt;
  }
  report.json.emplace_back("scans_used", slam.trajectory.size());
  report.summary += '\n';
  return ScanPoses(detail::anchored(slam.trajectory, anchors), "SLAM");
}

std::optional<LandmarkMap> updated_map(const Arguments& arguments, Report& report) {
  if (arguments.has("--crs") || arguments.has("--origin"))
    throw Error("--update keeps the old map's frame, and takes no --crs or --origin");
  const LandmarkMap old_map = read_landmark_map(arguments.path("--update"));
  auto poses = arguments.has("--poses") ? given_poses(arguments) : poses_on_map(arguments, old_map, report);
  if (!poses) return std::nullopt;

  Drive drive = open_drive(arguments, "INPUT");
  LandmarkExtractor extractor(arguments.config->extractor);
  MapUpdater updater(old_map, arguments.config->updater);
  report::MappingRecorder recorder(current_page());
  for_each_posed_scan(
      drive, *poses,
      [&](const Pose3& T_map_sensor, const StampedScan& sweep) {
        const report::Stopwatch watch;
        const Sightings& sightings = extractor.extract(sweep.scan);
        updater.add(T_map_sensor, sweep.scan, sightings);
        recorder.add(sweep.time, sweep.scan, sightings, T_map_sensor, watch);
      },
      current_page());
  if (arguments.has("--poses")) report_posed_scans(drive, *poses, report);
  const MapUpdate update = updater.build();
  recorder.finish(old_map, update, /*applied=*/update.retired <= update.confirmed);
  report.json.insert(report.json.end(), {{"confirmed", update.confirmed},
                                         {"added", update.added},
                                         {"retired", update.retired},
                                         {"unseen", update.unseen}});
  report.summary += "confirmed " + std::to_string(update.confirmed) + ", added " +
                    std::to_string(update.added) + ", retired " + std::to_string(update.retired) +
                    ", unseen " + std::to_string(update.unseen) + "\n";
  // Streets do not change that much: poses that are a little off look through every landmark.
  if (update.retired > update.confirmed) {
    report.trustworthy = false;
    report.summary += "the poses do not fit the old map; nothing was written";
    return std::nullopt;
  }
  if (update.confirmed == 0)
    report.warnings.emplace_back("no landmark of the old map was seen again; are the poses in its frame?");
  return update.map;
}

}  // namespace

std::optional<LandmarkMap> map_of_drive(const Arguments& arguments, Report& report) {
  if (arguments.has("--sigma")) throw Error("--sigma is for imported landmarks, not for a drive");
  return arguments.has("--update") ? updated_map(arguments, report) : new_map(arguments, report);
}

}  // namespace waymark::cli
