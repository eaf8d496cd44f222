#include <waymark/landmarks/surface_map_builder.hpp>
#include <waymark/navigation/navigator.hpp>
#include <waymark/registration/lidar_odometry.hpp>

#include "targets/drive.hpp"
#include "targets/measure.hpp"
#include "targets/table.hpp"

namespace waymark::bench {
namespace {

/// Both sides follow the odd scans on a map of the even ones, with no wheels.
Row navigator_row() {
  SurfaceMapBuilder surfaces;
  for (std::size_t i = 0; i < drive_scans().size(); i += 2) surfaces.add(pose_at(i), scan_at(i));
  NavigatorOptions options;
  options.track_objects = false;
  Navigator navigator(LandmarkMap(drive_map().landmarks(), {}, surfaces.build()), options);
  navigator.start_near(pose_at(0).translation().head<2>());
  LidarOdometry odometry;
  Localizer localizer = started_localizer();

  std::vector<double> planar_ms, navigator_ms;
  std::size_t matched = 0;
  for (std::size_t i = 1; i < drive_scans().size(); i += 2) {
    const auto planar_step = [&] {
      const LidarOdometryResult& step = odometry.add_scan(time_at(i), scan_at(i));
      if (step.tracking())
        localizer.add_motion(time_at(i - 2), time_at(i), step.T_previous_sensor, step.covariance);
      localizer.add_scan(time_at(i), odometry.deskewed());
    };
    // Whichever goes second finds the scan in the cache, so they take turns.
    if (i % 4 == 1) planar_ms.push_back(cpu_ms(planar_step));
    navigator_ms.push_back(
        cpu_ms([&] { matched += navigator.add_scan(time_at(i), scan_at(i)).matched() ? 1 : 0; }));
    if (i % 4 != 1) planar_ms.push_back(cpu_ms(planar_step));
  }
  const double planar = median(planar_ms), whole = median(navigator_ms), ratio = whole / planar;
  return {whole,
          {{"planar_ms", planar}, {"ratio", ratio}, {"target", 1.0}},
          {figure(planar), figure(whole), fixed(ratio, 2), "1",
           std::to_string(matched) + " of " + std::to_string(navigator_ms.size())},
          ratio <= 1.0,
          share_of(matched, navigator_ms.size()) >= 0.95};
}

}  // namespace

void add_navigation_rows() {
  const Table table("navigation",
                    {"odometry and `Localizer`, ms", "`Navigator`, ms", "ratio", "at most", "scans matched"});
  table.add("step", navigator_row);
}

}  // namespace waymark::bench
