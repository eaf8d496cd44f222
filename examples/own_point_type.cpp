// Localizes on a driver's own points, without converting them.

#include <cmath>
#include <cstdint>
#include <cstdio>
#include <vector>

#include <waymark/localization/localizer.hpp>

#include "town.hpp"

// A struct with members x, y and z in metres needs nothing. This one has other names and units.
struct DriverPoint {
  std::int32_t millimetres[3];
  std::int32_t microseconds;
  std::uint16_t laser;
};

template <>
struct waymark::PointTraits<DriverPoint> {
  static double x(const DriverPoint& point) { return 1e-3 * point.millimetres[0]; }
  static double y(const DriverPoint& point) { return 1e-3 * point.millimetres[1]; }
  static double z(const DriverPoint& point) { return 1e-3 * point.millimetres[2]; }
  static int ring(const DriverPoint& point) { return point.laser; }                   // Optional.
  static double time(const DriverPoint& point) { return 1e-6 * point.microseconds; }  // Optional.
};

// Stands in for the driver.
static std::vector<DriverPoint> receive(const waymark::Scan& scan) {
  const auto whole = [](float value) { return static_cast<std::int32_t>(std::lround(value)); };
  std::vector<DriverPoint> points;
  for (const waymark::ScanPoint& p : scan) {
    points.push_back(
        {{whole(1e3F * p.x), whole(1e3F * p.y), whole(1e3F * p.z)}, whole(1e6F * p.time), p.ring});
  }
  return points;
}

int main() {
  waymark::Localizer localizer(example::map_town());
  const waymark::simulation::Simulator vehicle = example::second_pass();
  for (std::size_t i = 0; i < 10; ++i) {
    const waymark::simulation::Sweep sweep = vehicle.sweep(i);
    const std::vector<DriverPoint> points = receive(sweep.scan);
    std::printf("%3.1f s  %s\n", sweep.time, to_string(localizer.add_scan(sweep.time, points).state));
  }
  return localizer.state() == waymark::LocalizerState::tracking ? 0 : 1;
}
