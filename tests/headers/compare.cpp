// usage: PROGRAM FILE [REFERENCE]
// Runs every stage both ways on simulated scans, and fails if the two disagree.
// FILE gets the library's results, to the bit. They must also agree with such a file from another build.

#include <cmath>
#include <fstream>
#include <iostream>
#include <limits>

#include <waymark/filter/deskew.hpp>
#include <waymark/simulation/simulator.hpp>

#include "stages.hpp"

namespace {

constexpr std::size_t kFrames = 8;
constexpr std::size_t kSpoiledPoints = 300;  // in each scan

/// Puts NaN and both infinities into each coordinate in turn.
void spoil(waymark::Scan& scan) {
  const float bad[] = {NAN, INFINITY, -INFINITY};
  for (std::size_t k = 0; k < kSpoiledPoints; ++k) {
    waymark::ScanPoint& point = scan[k * (scan.size() / kSpoiledPoints)];
    (k % 3 == 0 ? point.x : k % 3 == 1 ? point.y : point.z) = bad[k / 3 % 3];
  }
}

bool begins_with(const std::string& text, const char* start) { return text.rfind(start, 0) == 0; }

/// The number of figures that differ from those in the file. Sizes of objects may.
int count_departures(const ways::Figures& figures, const char* path) {
  std::ifstream reference(path);
  int departures = reference ? 0 : 1;
  for (std::string name, value; std::getline(reference, name, ':') && std::getline(reference, value);) {
    const auto figure = figures.find(name);
    if (figure == figures.end() || begins_with(name, "size")) continue;
    if (std::abs(figure->second.value - std::stod(value)) <= figure->second.tolerance) continue;
    std::cout << "FAULT  " << name << ": " << figure->second.value << " here, " << std::stod(value)
              << " there\n";
    ++departures;
  }
  return departures;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc < 2) return 2;
  waymark::simulation::SimulatorOptions options;
  options.town.length = 400.0;
  const waymark::simulation::Simulator vehicle(options);
  ways::Input input;
  input.nan = std::numeric_limits<double>::quiet_NaN();
  for (std::size_t i = 0; i < kFrames; ++i) {
    waymark::simulation::Sweep sweep = vehicle.sweep(kFrames + i);
    waymark::deskew(sweep.scan, vehicle.twist_at(sweep.time), sweep.scan);
    spoil(sweep.scan);
    input.frames.push_back({sweep.time, sweep.scan, sweep.T_world_sensor});
  }
  input.calibration = waymark::simulation::packet_calibration(options.lidar);
  const auto packets = vehicle.packets(1);
  for (const auto& packet : packets) input.packets.push_back(packet.view());

  const ways::Figures linked = ways::run_linked(input), from_headers = ways::run_from_headers(input);
  std::ofstream record(argv[1]);
  int faults = argc > 2 ? count_departures(linked, argv[2]) : 0;
  for (const auto& [name, expected] : linked) {
    record << name << ": " << std::hexfloat << expected.value << '\n';
    const double value = from_headers.at(name).value;
    const bool sound = std::abs(value - expected.value) <= expected.tolerance &&
                       (!begins_with(name, "refuses") || value == 1.0) &&
                       (!begins_with(name, "dropped") || value >= kSpoiledPoints);
    std::cout << (sound ? "       " : "FAULT  ") << name << ": " << expected.value << " linked, "
              << value - expected.value << " more from headers\n";
    faults += sound ? 0 : 1;
  }
  return faults == 0 ? 0 : 1;
}
