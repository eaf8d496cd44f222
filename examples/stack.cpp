// A whole stack: Velodyne packets and wheel odometry in, a pose at 100 Hz and tracked objects out.
// The vehicle is simulated. On a real one, packets come from a velodyne::UdpReceiver, and the map from
// read_landmark_map.

#include <cstdio>

#include <waymark/navigation/navigator.hpp>
#include <waymark/velodyne/decoder.hpp>

#include "town.hpp"

int main() {
  const waymark::simulation::Simulator vehicle = example::second_pass();
  waymark::velodyne::DecoderOptions lidar;
  lidar.calibration = waymark::simulation::packet_calibration(vehicle.options().lidar);
  waymark::velodyne::Decoder decoder(lidar);
  waymark::Navigator navigator(example::map_town());
  navigator.add_gnss(vehicle.gnss(0.0, 1.0).front());

  std::size_t poses = 0, movers = 0;
  double clock = 0.0;
  for (std::size_t turn = 1; turn <= 100; ++turn) {
    for (const auto& packet : vehicle.packets(turn)) {
      // Each wheel sample yields a pose, which is what a controller wants.
      for (const waymark::OdometrySample& sample : vehicle.odometry(clock, packet.time)) {
        navigator.add_odometry(sample);
        const auto pose = navigator.pose_at(sample.time);
        if (!pose || poses++ % 100 != 0) continue;
        const waymark::Vector3 at = pose->T_map_sensor.translation();
        std::printf("%4.1f s: %s at %.2f %.2f %.2f\n", pose->time, to_string(pose->state), at.x(), at.y(),
                    at.z());
      }
      clock = packet.time;

      decoder.add(packet.view());
      while (const waymark::velodyne::Sweep* sweep = decoder.next()) {
        if (!sweep->complete) continue;
        const waymark::NavigationResult& now = navigator.add_scan(sweep->time, sweep->scan);
        for (const waymark::Diagnostic doubt : now.diagnostics) std::printf("    %s\n", to_string(doubt));
        for (const waymark::Track& track : now.objects.tracks) {
          if (track.moving && movers++ % 40 == 0)
            std::printf("    object %d is doing %.1f m/s\n", static_cast<int>(track.id),
                        track.velocity.norm());
        }
      }
    }
  }
  std::printf("%zu poses and %zu sightings of moving objects in %.0f s\n", poses, movers, clock);
  return poses > 0 && movers > 0 ? 0 : 1;
}
