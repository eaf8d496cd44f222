// Replaces the localizer's extractor. There is no base class: a stage is any type with the same function.

#include <cstdio>

#include <waymark/localization/localizer.hpp>

#include "town.hpp"

// Keeps poles and corners only.
class PointExtractor {
 public:
  waymark::Sightings extract(waymark::CloudView scan) {
    const waymark::Sightings& all = extractor_.extract(scan);
    waymark::Sightings kept{{}, all.roll, all.pitch, all.dropped_points};
    for (const waymark::Landmark& landmark : all.landmarks) {
      if (landmark.kind != waymark::LandmarkKind::wall) kept.landmarks.push_back(landmark);
    }
    return kept;
  }

 private:
  waymark::LandmarkExtractor extractor_;
};

int main() {
  waymark::BasicLocalizer<PointExtractor> localizer(example::map_town());
  const waymark::simulation::Simulator vehicle = example::second_pass();
  for (std::size_t i = 0; i < 10; ++i) {
    const waymark::simulation::Sweep sweep = vehicle.sweep(i);
    for (const auto& sample : vehicle.odometry(sweep.time - 0.05, sweep.time + 0.05))
      localizer.add_odometry(sample);
    const waymark::LocalizationResult& result = localizer.add_scan(sweep.time, sweep.scan);
    std::printf("%3.1f s  %-9s on %zu poles and corners\n", sweep.time, to_string(result.state),
                result.pairs);
  }
  return localizer.state() == waymark::LocalizerState::tracking ? 0 : 1;
}
