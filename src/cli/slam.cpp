#include <waymark/filter/voxel_filter.hpp>
#include <waymark/io/cloud_file.hpp>
#include <waymark/io/trajectory_file.hpp>
#include <waymark/offline/mapping.hpp>

#include "cli/drive_input.hpp"
#include "cli/drive_slam.hpp"
#include "cli/map_output.hpp"
#include "cli/progress.hpp"

namespace waymark::cli {
namespace {

/// Checks all that --cloud needs before the long work starts.
void check_cloud_options(const Arguments& arguments) {
  if (arguments.has("--cloud")) {
    refuse_pipe(arguments, "DRIVE");
    check_cloud_name(arguments.path("--cloud"));
  } else if (arguments.has("--voxel")) {
    throw Error("--voxel needs --cloud");
  }
  const VoxelFilter stage({arguments.config->cloud_voxel});
}

Report run_slam(const Arguments& arguments) {
  check_cloud_options(arguments);
  if (arguments.has("--map")) check_map_name(arguments.path("--map"));
  Report report;
  const SlamResult result = solve_drive(arguments, "DRIVE", report);
  if (!report.trustworthy) return report;

  report.summary += '\n';
  if (arguments.has("--map")) {
    write_map(arguments.path("--map"), result.map, report);
    if (!report.trustworthy) return report;
  } else {
    describe_map(result.map, report);
  }
  write_trajectory(arguments.path("--output"), result.trajectory);
  if (arguments.has("--cloud")) {
    DriveReader drive = open_drive(arguments);
    ScanPoses poses(result.trajectory);
    const Cloud cloud = merge_scans(drive, poses, *arguments.config, Progress(drive).hooks());
    const std::size_t points =
        write_cloud(arguments.path("--cloud"), cloud, {CloudEncoding::binary, result.map.frame().crs});
    report.json.emplace_back("points", points);
    report.summary += "\n" + std::to_string(points) + " points in the cloud";
  }
  return report;
}

}  // namespace

Command slam_command() {
  return {"slam", "Find a drive's trajectory, with no map and no poses",
          with_slam_options(
              {{"DRIVE", "", Role::input, Need::required,
                "A folder of clouds, a KITTI drive or a packet capture"},
               {"--output", "TUM", Role::output, Need::required, "The poses to write"},
               {"--map", "MAP", Role::output, Need::optional, "The map to write"},
               {"--no-surfaces", "", Role::flag, Need::optional, "A map of landmarks alone"},
               {"--cloud", "FILE", Role::output, Need::optional, "The merged cloud to write"},
               {"--voxel", "METRES", Role::value, Need::optional, "The cloud's resolution (default 0.1)"},
               {"--crs", "CRS", Role::value, Need::optional, "With --gnss: a system such as EPSG:32632"},
               {"--origin", "LAT,LON,HEIGHT", Role::value, Need::optional,
                "Or the place that x is east and y north of (default: the first fix)"}}),
          run_slam};
}

}  // namespace waymark::cli
