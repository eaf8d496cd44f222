#include "targets/drive.hpp"

#include <cstdlib>
#include <string>

#include <waymark/landmarks/map_builder.hpp>
#include <waymark/registration/lidar_odometry.hpp>

#include "support/scans.hpp"

namespace waymark::bench {
namespace {

constexpr std::size_t kMostScans = 200;       // they are held in memory, at 3 MB each
constexpr std::size_t kSimulatedScans = 100;  // the fewest that have a 99th percentile
constexpr std::size_t kFewestScans = 30;
constexpr std::size_t kFirstSample = 11;  // by then, maps and histories have filled

/// PCL has no deskewing, so both sides get scans that need none.
void straighten(std::vector<StampedScan>& scans) {
  LidarOdometry odometry;
  for (StampedScan& stamped : scans) {
    odometry.add_scan(stamped.time, stamped.scan);
    stamped.scan = odometry.deskewed();
    stamped.scan.fields.time = false;
  }
}

}  // namespace

const std::vector<StampedScan>& drive_scans() {
  static const std::vector<StampedScan> scans = [] {
    std::vector<StampedScan> loaded = load_scans(drive_path() ? kMostScans : kSimulatedScans);
    if (loaded.size() < kFewestScans) {
      throw Error("the drive has " + std::to_string(loaded.size()) + " scans, and the benchmarks need " +
                  std::to_string(kFewestScans));
    }
    if (loaded.front().scan.fields.time) straighten(loaded);
    return loaded;
  }();
  return scans;
}

const Pose3& pose_at(std::size_t index) {
  static const std::vector<Pose3> poses = [] {
    LidarOdometry odometry;
    std::vector<Pose3> found;
    found.reserve(drive_scans().size());
    for (const StampedScan& stamped : drive_scans())
      found.push_back(odometry.add_scan(stamped.time, stamped.scan).T_world_sensor);
    return found;
  }();
  return poses[index];
}

Pose3 predicted_pose(std::size_t index) {
  const Twist twist =
      twist_between(pose_at(index - 2), pose_at(index - 1), time_at(index - 1) - time_at(index - 2));
  return pose_at(index - 1) * integrate(twist, time_at(index) - time_at(index - 1));
}

const LandmarkMap& drive_map() {
  static const LandmarkMap map = [] {
    LandmarkExtractor extractor;
    MapBuilder builder;
    for (std::size_t i = 0; i < drive_scans().size(); i += 2)
      builder.add(pose_at(i), extractor.extract(scan_at(i)));
    return builder.build();
  }();
  return map;
}

std::vector<std::size_t> spread_scans(std::size_t count) {
  const std::size_t pairs = (drive_scans().size() - kFirstSample) / 2;
  count = std::min(count, pairs);
  std::vector<std::size_t> indices(count);
  for (std::size_t k = 0; k < count; ++k) indices[k] = kFirstSample + 2 * (k * pairs / count);
  return indices;
}

Localizer started_localizer() {
  Localizer localizer(drive_map());
  localizer.start_at(time_at(0), to_pose2(pose_at(0)));
  return localizer;
}

const LocalizationResult& localize(Localizer& localizer, std::size_t index) {
  constexpr double kOdometryRate = 100.0;  // Hz
  for (std::size_t to = std::max<std::size_t>(index - 1, 1); to <= index; ++to) {
    const double duration = time_at(to) - time_at(to - 1);
    const Twist twist = twist_between(pose_at(to - 1), pose_at(to), duration);
    const int samples = static_cast<int>(std::ceil(duration * kOdometryRate));
    for (int k = 1; k <= samples; ++k)
      localizer.add_odometry({time_at(to - 1) + duration * k / samples, twist.linear.x(), twist.angular.z()});
  }
  return localizer.add_scan(time_at(index), scan_at(index));
}

}  // namespace waymark::bench
