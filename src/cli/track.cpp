#include <waymark/offline/tracking.hpp>

#include "cli/drive_input.hpp"
#include "cli/progress.hpp"
#include "cli/track_outputs.hpp"
#include "cli/up_input.hpp"

namespace waymark::cli {
namespace {

DriveMotion motion_of(const DriveReader& drive, const Arguments& arguments, Report& report) {
  if (arguments.has("--poses")) {
    check_up_of_poses(arguments, "DRIVE", report);
    return DriveMotion(ScanPoses(arguments.path("--poses"), arguments.path("DRIVE")));
  }
  DriveMotion motion(drive, config_with_up(arguments, "DRIVE", report));
  if (motion.source() == PoseSource::ins) refuse_mount_and_imu(arguments);
  return motion;
}

std::vector<std::string> warnings_of(const DriveMotion& motion) {
  try {
    return motion.finish();
  } catch (const Error& error) {
    throw Error(error.what() + std::string(motion.source() == PoseSource::file ? "" : ": give --poses"));
  }
}

Report run_track(const Arguments& arguments) {
  OccupancyOutput occupancy(arguments);
  SuperFrameOutput super_frames(arguments);
  DriveReader drive = open_drive(arguments);
  Report report;
  DriveMotion motion = motion_of(drive, arguments, report);
  TrackTableWriter table(arguments.path("--output"));
  Progress progress(drive);
  if (is_standard_output(arguments.path("--output"))) progress.give_way_to_output();
  const auto write = [&](const TrackedScan& scan) {
    table.add(scan.index, scan.objects, scan.motion.T_world_sensor);
    occupancy.add(scan.sweep.scan, scan.motion.T_world_sensor, scan.objects, scan.motion.twist);
    super_frames.add(scan.objects);
  };
  const DriveTracking run = track_drive(drive, motion, write, *arguments.config, progress.hooks());

  for (const std::string& warning : warnings_of(motion)) report.warnings.push_back(warning);
  report.trustworthy = motion.measured();
  warn_about_time_order(drive, run.scans_out_of_order, report);
  warn_about_capture(drive, report);
  const std::string source = to_string(motion.source());
  report.json = {
      {"scans", run.scans}, {"scans_used", run.scans_used}, {"rows", table.rows()}, {"pose_source", source}};
  if (!report.trustworthy) {
    report.summary = "the sensor's motion could not be found from the scans: give --poses";
    return report;
  }
  occupancy.commit(report);
  super_frames.commit(report);
  table.commit();
  report.summary = std::to_string(table.rows()) + " rows for " + std::to_string(run.scans_used) + " of " +
                   std::to_string(run.scans) + " scans; poses: " + source;
  return report;
}

}  // namespace

Command track_command() {
  return {"track", "Follow the objects around the sensor through a drive",
          with_drive_options(
              {{"DRIVE", "", Role::input, Need::required,
                "A folder of clouds, a KITTI drive or a packet capture"},
               {"--poses", "TUM", Role::input, Need::optional,
                "The sensor's poses; by default from the drive's OXTS records, or else from its scans"},
               {"--association", "NAME", Role::value, Need::optional,
                "How tracks find their objects: global (the default) or histogram"},
               {"--output", "CSV", Role::output, Need::required, "A row for each track and scan"},
               {"--occupancy", "FILE.bt", Role::output, Need::optional, "An OctoMap of what stands still"},
               {"--super-frames", "FILE", Role::output, Need::optional,
                "Messages with the confident objects, two a second"}}),
          run_track};
}

}  // namespace waymark::cli
