#pragma once

#include <functional>
#include <vector>

#include <waymark/simulation/truth.hpp>

#include "simulation/lidar.hpp"
#include "simulation/random_streams.hpp"
#include "simulation/shape.hpp"
#include "simulation/terrain.hpp"

namespace waymark::simulation {

/// T_world_sensor, given the seconds since the middle of the sweep.
using SensorPath = std::function<Pose3(double)>;

inline SensorPath standing_at(const Pose3& T_world_sensor) {
  return [T_world_sensor](double) { return T_world_sensor; };
}

/// One turn of the LiDAR. The shapes are given as they are at its middle. The sweep's time is left at 0.
Sweep cast_sweep(const Lidar& lidar, const SensorPath& path, const Terrain& terrain,
                 const std::vector<Shape>& shapes, Random random);

}  // namespace waymark::simulation
