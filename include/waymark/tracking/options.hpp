#pragma once

namespace waymark {

struct TrackerOptions {
  double max_range = 60.0;   ///< m: objects farther away are not tracked
  double own_radius = 3.0;   ///< m: flat things this near to the sensor are the vehicle's own bonnet and roof
  double max_length = 20.0;  ///< m: anything longer is a building or a hedge, and is not tracked
  double min_speed = 0.6;    ///< m/s: anything slower does not count as moving
  double acceleration = 2.5;   ///< m/s^2: how sharply objects usually change their velocity
  double max_unseen = 1.5;     ///< s for which a well-known mover outlives being hidden; others go sooner
  double pose_error = 0.1;     ///< m that the sensor's poses may drift within half a second
  int threads = 1;             ///< the result is the same with any number
  int min_mover_points = 10;   ///< a cluster with fewer points is not confirmed as moving
  double max_clearance = 1.2;  ///< m: a cluster that begins higher above the ground is foliage, and no mover
  double min_mover_height =
      0.5;  ///< m: a cluster whose top is lower is a kerb or missed ground, and no mover
};

}  // namespace waymark
