#include <waymark/config/configuration.hpp>
#include <waymark/filter/voxel_filter.hpp>
#include <waymark/io/cloud_file.hpp>
#include <waymark/io/trajectory_file.hpp>

#include "cli/describe_map.hpp"
#include "cli/drive_slam.hpp"
#include "cli/map_output.hpp"
#include "cli/posed_scans.hpp"
#include "io/cloud_formats.hpp"

namespace waymark::cli {
namespace {

/// Checks all that --cloud needs before the long work starts.
VoxelFilter cloud_filter_from(const Arguments& arguments) {
  if (arguments.has("--cloud")) {
    refuse_pipe(arguments, "DRIVE");
    detail::check_cloud_name(arguments.path("--cloud"));
  } else if (arguments.has("--voxel")) {
    throw Error("--voxel needs --cloud");
  }
  return VoxelFilter({arguments.config->cloud_voxel});
}

/// Thins whenever the cloud has doubled, so that memory follows the result and not the drive.
Cloud merged_cloud(Drive drive, ScanPoses poses, VoxelFilter& filter) {
  Cloud merged;
  std::size_t thinned = 0;
  const auto thin = [&] {
    merged = filter.filter(merged).cloud;
    thinned = merged.size();
  };
  for_each_posed_scan(drive, poses, [&](const Pose3& T_world_sensor, const StampedScan& sweep) {
    for (const ScanPoint& point : sweep.scan) {
      const Vector3 place = T_world_sensor * Vector3(point.x, point.y, point.z);
      merged.points.push_back({place.x(), place.y(), place.z()});
    }
    if (merged.size() > 2 * thinned) thin();
  });
  thin();
  return merged;
}

Report run_slam(const Arguments& arguments) {
  VoxelFilter filter = cloud_filter_from(arguments);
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
    const Cloud cloud = merged_cloud(open_drive(arguments), ScanPoses(result.trajectory, "SLAM"), filter);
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
               {"--map", "MAP", Role::output, Need::optional, "The landmark map to write"},
               {"--cloud", "FILE", Role::output, Need::optional, "The merged cloud to write"},
               {"--voxel", "METRES", Role::value, Need::optional, "The cloud's resolution (default 0.1)"},
               {"--crs", "CRS", Role::value, Need::optional, "With --gnss: a system such as EPSG:32632"},
               {"--origin", "LAT,LON,HEIGHT", Role::value, Need::optional,
                "Or the place that x is east and y north of (default: the first fix)"}}),
          run_slam};
}

}  // namespace waymark::cli
