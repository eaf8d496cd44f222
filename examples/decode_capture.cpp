// Decodes a Velodyne capture, and prints a line for each sweep.
//
//     example_decode_capture [CAPTURE [CALIBRATION]]
//
// Without arguments, it first writes simulated.pcap and simulated.yaml into a temporary folder.

#include <cstdio>
#include <filesystem>
#include <optional>
#include <string>

#include <unistd.h>

#include <waymark/simulation/simulator.hpp>
#include <waymark/velodyne/decoder.hpp>
#include <waymark/velodyne_io/calibration_file.hpp>
#include <waymark/velodyne_io/capture_file.hpp>

namespace {

namespace fs = std::filesystem;
namespace velodyne = waymark::velodyne;

void print_sweeps(velodyne::Decoder& decoder) {
  while (const velodyne::Sweep* sweep = decoder.next()) {
    std::printf("%.6f s: %zu points%s\n", sweep->time, sweep->scan.size(),
                sweep->complete ? "" : " (partial)");
  }
}

void decode(const fs::path& capture, const std::optional<fs::path>& calibration) {
  velodyne::DecoderOptions options;
  if (calibration) options.calibration = velodyne::read_calibration(*calibration);
  velodyne::Decoder decoder(options);
  velodyne::CaptureReader reader(capture);
  while (const auto packet = reader.next()) {
    decoder.add(*packet);
    print_sweeps(decoder);
  }
  decoder.finish();
  print_sweeps(decoder);
  const velodyne::DecoderStatus& status = decoder.status();
  std::printf("%s: %zu packets, %zu lost\n", status.model ? to_string(*status.model) : "no sensor",
              status.data_packets, status.lost_packets);
}

void record(const fs::path& capture, const fs::path& calibration) {
  const waymark::simulation::Simulator vehicle;
  velodyne::CaptureWriter writer(capture);
  for (std::size_t turn = 1; turn <= 5; ++turn) {
    for (const auto& packet : vehicle.packets(turn)) writer.write(packet.view());
  }
  writer.close();
  velodyne::write_calibration(calibration, waymark::simulation::packet_calibration(vehicle.options().lidar));
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc > 1) {
    decode(argv[1], argc > 2 ? std::optional<fs::path>(argv[2]) : std::nullopt);
    return 0;
  }
  const fs::path folder = fs::temp_directory_path() / ("waymark-example-" + std::to_string(::getpid()));
  fs::create_directory(folder);
  record(folder / "simulated.pcap", folder / "simulated.yaml");
  decode(folder / "simulated.pcap", folder / "simulated.yaml");
  fs::remove_all(folder);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
