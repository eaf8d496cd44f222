// A whole stack: Velodyne packets and wheel odometry in, a pose at 100 Hz and tracked objects out.
// The vehicle is simulated. On a real one, packets come from a velodyne::UdpReceiver, and the map from
// read_landmark_map.

#include <cstdio>
#include <optional>

#include <waymark/localization/localizer.hpp>
#include <waymark/registration/lidar_odometry.hpp>
#include <waymark/tracking/tracker.hpp>
#include <waymark/velodyne/decoder.hpp>

#include "town.hpp"

namespace {

class Stack {
 public:
  Stack(waymark::LandmarkMap map, const waymark::velodyne::DecoderOptions& lidar, const waymark::Vector2& gps)
      : decoder_(lidar), localizer_(std::move(map)) {
    localizer_.start_near(gps);
  }

  /// Each wheel sample yields a pose, which is what a controller wants.
  std::optional<waymark::PoseEstimate> on_wheels(const waymark::OdometrySample& sample) {
    localizer_.add_odometry(sample);
    return localizer_.pose_at(sample.time);
  }

  /// Calls `on_object` with each moving object of each sweep, and the transform that puts it on the map.
  template <class OnObject>
  void on_packet(const waymark::velodyne::Packet& packet, const OnObject& on_object) {
    decoder_.add(packet);
    while (const waymark::velodyne::Sweep* sweep = decoder_.next()) {
      if (!sweep->complete) continue;
      const waymark::LocalizationResult& fix = localizer_.add_scan(sweep->time, sweep->scan);
      // The localizer rides out a clock that steps back; these two have to start again.
      if (sweep->time <= tracker_.result().time) {
        odometry_.reset();
        tracker_.reset();
      }
      // The tracker needs poses that are smooth in all six degrees of freedom. A map fix may jump, and its
      // height and tilt are rough, so objects are tracked in the odometry's frame.
      const waymark::LidarOdometryResult& step = odometry_.add_scan(sweep->time, sweep->scan);
      const auto& objects = tracker_.add_scan(sweep->time, sweep->scan, step.T_world_sensor, step.twist);
      if (!fix.pose) continue;
      const waymark::Pose3 T_map_world = to_pose3(*fix.pose) * step.T_world_sensor.inverse();
      for (const waymark::Track& track : objects.tracks) {
        if (track.moving) on_object(track, T_map_world);
      }
    }
  }

 private:
  waymark::velodyne::Decoder decoder_;
  waymark::Localizer localizer_;
  waymark::LidarOdometry odometry_;
  waymark::Tracker tracker_;
};

}  // namespace

int main() {
  const waymark::simulation::Simulator vehicle = example::second_pass();
  waymark::velodyne::DecoderOptions lidar;
  lidar.calibration = waymark::simulation::packet_calibration(vehicle.options().lidar);
  Stack stack(example::map_town(), lidar, vehicle.gnss(0.0, 1.0).front().position.head<2>());

  std::size_t poses = 0;
  std::size_t objects = 0;
  const auto print_object = [&](const waymark::Track& track, const waymark::Pose3& T_map_world) {
    if (objects++ % 40 != 0) return;
    const waymark::Vector3 place = T_map_world * track.box.centre;
    std::printf("    object %d at %.1f %.1f, %.1f m long, doing %.1f m/s\n", static_cast<int>(track.id),
                place.x(), place.y(), track.box.length, track.velocity.norm());
  };
  const auto print_pose = [&](const waymark::PoseEstimate& pose) {
    if (poses++ % 100 != 0) return;
    std::printf("%4.1f s: %s at %.2f %.2f, to within %.0f cm\n", pose.time, to_string(pose.state),
                pose.T_map_sensor.x, pose.T_map_sensor.y,
                200.0 * std::sqrt(pose.covariance(0, 0) + pose.covariance(1, 1)));
  };

  double clock = 0.0;
  for (std::size_t turn = 1; turn <= 100; ++turn) {
    for (const auto& packet : vehicle.packets(turn)) {
      for (const waymark::OdometrySample& sample : vehicle.odometry(clock, packet.time)) {
        if (const auto pose = stack.on_wheels(sample)) print_pose(*pose);
      }
      clock = packet.time;
      stack.on_packet(packet.view(), print_object);
    }
  }
  std::printf("%zu poses and %zu sightings of moving objects in %.0f s\n", poses, objects, clock);
  return poses > 0 && objects > 0 ? 0 : 1;
}
