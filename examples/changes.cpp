// Holds today's scan against an old survey of the street.

#include <cstdio>

#include <waymark/mapping/changes.hpp>

#include "town.hpp"

int main() {
  using waymark::Change;
  using waymark::Observation;

  const waymark::simulation::Simulator vehicle = example::second_pass();
  waymark::simulation::Sweep today = vehicle.sweep(30);
  waymark::deskew(today.scan, vehicle.twist_at(today.time), today.scan);
  const waymark::Cloud survey =
      example::pass(0).survey(today.T_world_sensor.translation().head<2>(), 30.0).cloud;

  const waymark::Changes changes = waymark::ChangeDetector().compare(
      Observation::survey(survey), Observation::scan(today.scan), today.T_world_sensor);
  std::printf("%zu points added, %zu removed, %zu unchanged, %zu seen only once\n",
              changes.count(Change::added), changes.count(Change::removed), changes.count(Change::unchanged),
              changes.count(Change::unseen));
  return changes.count(Change::removed) > 0 ? 0 : 1;
}
