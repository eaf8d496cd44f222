// Maps a town from one lap with no poses: LiDAR, and a poor GNSS that puts the map on the Earth.

#include <cstdio>

#include <waymark/mapping/slam.hpp>

#include "town.hpp"

int main() {
  const waymark::simulation::Simulator vehicle = example::pass(0);
  waymark::Slam slam;
  double time = 0.0;
  for (std::size_t i = 0; i < vehicle.sweeps_per_lap() + 20; i += 2) {
    const waymark::simulation::Sweep sweep = vehicle.sweep(i);
    slam.add_scan(sweep.time, sweep.scan);
    time = sweep.time;
  }
  // With a recorded log: waymark::read_gnss("gnss.csv"), whose frame goes into solve().
  for (const waymark::GnssFix& fix : vehicle.gnss(0.0, time)) slam.add_gnss(fix);

  const waymark::SlamResult result = slam.solve();
  std::printf("%s: %zu poses, %zu loop closures, %zu landmarks; %zu fixes fit to %.2f m\n",
              to_string(result.status), result.trajectory.size(), result.closures.size(), result.map.size(),
              result.georeference.fixes_used, result.georeference.rms);
  return result.solved() ? 0 : 1;
}
