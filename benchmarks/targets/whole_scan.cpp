#include "targets/whole_scan.hpp"

#include <memory>

#include <waymark/landmarks/extractor.hpp>
#include <waymark/registration/lidar_odometry.hpp>
#include <waymark/tracking/tracker.hpp>

namespace waymark::bench {

#ifdef WAYMARK_LINKED
WholeScan linked_whole_scan() {
#else
WholeScan whole_scan_from_headers() {
#endif
  struct Stages {
    LidarOdometry odometry;
    LandmarkExtractor extractor;
    Tracker tracker;
  };
  return [stages = std::make_shared<Stages>()](double time, const Scan& scan) {
    const Pose3& pose = stages->odometry.add_scan(time, scan).T_world_sensor;
    return WholeScanResult{pose.translation(), stages->extractor.extract(scan).landmarks.size(),
                           stages->tracker.add_scan(time, scan, pose).tracks.size()};
  };
}

}  // namespace waymark::bench
