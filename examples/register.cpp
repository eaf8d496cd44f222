// Aligns a sparse scan to a dense survey cloud, from a position 9 m off and no heading.
#include <cstdio>

#include <waymark/registration/registrar.hpp>
#include <waymark/simulation/simulator.hpp>

int main() {
  waymark::simulation::SimulatorOptions options;
  options.lidar.distorted = false;
  const waymark::simulation::Simulator town(options);
  const auto sweep = town.sweep(200);
  const waymark::Vector2 gps = sweep.T_world_sensor.translation().head<2>() + waymark::Vector2(7.0, -6.0);
  const waymark::Cloud survey = town.survey(gps, 60.0).cloud;

  waymark::Registrar registrar;
  const waymark::RegistrationResult& result =
      registrar.align(sweep.scan, survey, waymark::SearchRegion::near(gps));

  std::printf("%s, with an overlap of %.2f\n", to_string(result.status), result.overlap);
  if (!result.accepted()) return 1;
  std::printf("%.3f m from the truth\n",
              (result.T_target_source.translation() - sweep.T_world_sensor.translation()).norm());
}
