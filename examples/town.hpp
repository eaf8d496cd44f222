// The simulated town that the examples drive through, so that they need no files.
#pragma once

#include <waymark/filter/deskew.hpp>
#include <waymark/landmarks/extractor.hpp>
#include <waymark/landmarks/map_builder.hpp>
#include <waymark/simulation/simulator.hpp>

namespace example {

inline waymark::simulation::Simulator pass(std::uint32_t number) {
  waymark::simulation::SimulatorOptions options;
  options.pass = number;
  options.town.length = 400.0;
  options.town.origin = {455400.0, 5425700.0, 110.0};
  return waymark::simulation::Simulator(options);
}

/// Maps the town from one lap with known poses.
inline waymark::LandmarkMap map_town() {
  const waymark::simulation::Simulator survey = pass(0);
  waymark::LandmarkExtractor extractor;
  waymark::MapBuilder builder;
  for (std::size_t i = 0; i < survey.sweeps_per_lap(); i += 3) {
    waymark::simulation::Sweep sweep = survey.sweep(i);
    waymark::deskew(sweep.scan, survey.twist_at(sweep.time), sweep.scan);
    builder.add(sweep.T_world_sensor, extractor.extract(sweep.scan));
    builder.add_surfaces(sweep.T_world_sensor, sweep.scan);
  }
  return builder.build();
}

/// Another day: other parked cars, and some poles and trees are gone.
inline waymark::simulation::Simulator second_pass() { return pass(1); }

}  // namespace example
