// Follows the objects along a street, and lists those that move.

#include <cstdio>

#include <waymark/tracking/tracker.hpp>

#include "town.hpp"

int main() {
  const waymark::simulation::Simulator vehicle = example::second_pass();
  waymark::Tracker tracker;
  for (std::size_t i = 0; i < 40; ++i) {
    const waymark::simulation::Sweep sweep = vehicle.sweep(i);
    tracker.add_scan(sweep.time, sweep.scan, sweep.T_world_sensor, vehicle.twist_at(sweep.time));
  }

  const std::vector<waymark::Track>& tracks = tracker.result().tracks;
  std::printf("%zu objects\n", tracks.size());
  for (const waymark::Track& track : tracks) {
    if (!track.moving) continue;
    std::printf("%llu: %.1f x %.1f m, moving at %.1f m/s\n", static_cast<unsigned long long>(track.id),
                track.box.length, track.box.width, track.velocity.norm());
  }
  return tracks.empty() ? 1 : 0;
}
