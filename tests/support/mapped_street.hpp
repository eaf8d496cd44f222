#pragma once

#include <waymark/filter/deskew.hpp>
#include <waymark/landmarks/extractor.hpp>
#include <waymark/landmarks/map_builder.hpp>
#include <waymark/landmarks/surface_map_builder.hpp>
#include <waymark/simulation/simulator.hpp>

namespace waymark::test {

inline simulation::Simulator street_pass(std::uint32_t pass, std::uint32_t seed = 1) {
  simulation::SimulatorOptions options;
  options.seed = seed;
  options.pass = pass;
  options.town.length = 400.0;
  options.town.origin = {455400.0, 5425700.0, 110.0};
  return simulation::Simulator(options);
}

inline simulation::Sweep deskewed_sweep(const simulation::Simulator& vehicle, std::size_t index) {
  simulation::Sweep sweep = vehicle.sweep(index);
  deskew(sweep.scan, vehicle.twist_at(sweep.time), sweep.scan);
  return sweep;
}

/// The stretch of the first 90 sweeps, on the day of pass 0.
inline const LandmarkMap& mapped_street() {
  static const LandmarkMap map = [] {
    const simulation::Simulator survey = street_pass(0);
    LandmarkExtractor extractor;
    MapBuilder landmarks;
    SurfaceMapBuilder surfaces;
    for (std::size_t i = 0; i < 90; i += 3) {
      const simulation::Sweep sweep = deskewed_sweep(survey, i);
      landmarks.add(sweep.T_world_sensor, extractor.extract(sweep.scan));
      surfaces.add(sweep.T_world_sensor, sweep.scan);
    }
    return LandmarkMap(landmarks.build().landmarks(), {}, surfaces.build());
  }();
  return map;
}

inline double metres_apart(const Pose3& a, const Pose3& b) {
  return (a.translation() - b.translation()).norm();
}

inline double degrees_apart(const Pose3& a, const Pose3& b) {
  return to_degrees(rotation_log(a.linear().transpose() * b.linear()).norm());
}

}  // namespace waymark::test
