#include <map>

#include <waymark/drive/drive_reader.hpp>
#include <waymark/simulation/simulator.hpp>
#include <waymark/velodyne_io/calibration_file.hpp>
#include <waymark/velodyne_io/capture_file.hpp>

#include "support/matchers.hpp"
#include "support/scratch.hpp"
#include "velodyne_io/pcap_bytes.hpp"

namespace waymark::test {
namespace {

using simulation::SensorModel;

/// The hour turns over during the second sweep.
constexpr double kEpoch = 1700002800.0 - 0.12;

/// Records turns 0 to 3 without the first and last ten packets, and gives the options that read them.
DriveReaderOptions record_capture(const simulation::Simulator& simulator, const Scratch& scratch) {
  std::vector<simulation::DataPacket> packets;
  for (std::size_t turn = 0; turn < 4; ++turn) {
    for (const auto& packet : simulator.packets(turn, kEpoch)) packets.push_back(packet);
  }
  velodyne::CaptureWriter writer(scratch / "a.pcap");
  for (std::size_t i = 10; i + 10 < packets.size(); ++i) writer.write(packets[i].view());
  writer.close();
  velodyne::write_calibration(scratch / "a.yaml", simulation::packet_calibration(simulator.options().lidar));
  DriveReaderOptions options;
  options.decoder.calibration = velodyne::read_calibration(scratch / "a.yaml");
  return options;
}

void expect_same_points(const Scan& actual, const Scan& expected, double step) {
  const auto shot = [&](const ScanPoint& p) {
    return std::pair(p.ring, std::floor(std::atan2(p.y, p.x) / step));
  };
  std::map<std::pair<std::uint16_t, double>, ScanPoint> truth;
  for (const ScanPoint& p : expected) truth[shot(p)] = p;
  ASSERT_EQ(actual.size(), expected.size());
  for (const ScanPoint& p : actual) {
    const ScanPoint& q = truth.at(shot(p));
    // Ranges come in steps of 2 mm, and azimuths in steps of 0.01 degrees.
    ASSERT_LT(std::hypot(p.x - q.x, p.y - q.y, p.z - q.z), 0.0011 + to_radians(0.012) * std::hypot(q.x, q.y));
    ASSERT_NEAR(p.time, q.time, 6e-5);
    ASSERT_EQ(p.intensity, q.intensity);
  }
}

TEST(SimulatedCapture, DecodesToTheSimulatorsSweeps) {
  for (const auto& [model, columns] : {std::pair{SensorModel::vlp16, 1800}, {SensorModel::hdl64e, 2082}}) {
    SCOPED_TRACE(columns);
    const Scratch scratch;
    simulation::SimulatorOptions options;
    options.lidar.model = model;
    options.lidar.azimuth_step = 2 * kPi / columns;
    const simulation::Simulator simulator(options);
    DriveReader drive(scratch / "a.pcap", record_capture(simulator, scratch));
    StampedScan sweep;
    for (const std::size_t turn : {1, 2}) {
      ASSERT_TRUE(drive.next(sweep));
      const simulation::Sweep truth = simulator.sweep(turn);
      EXPECT_NEAR(sweep.time - kEpoch, truth.time, 6e-5);
      expect_same_points(sweep.scan, truth.scan, options.lidar.azimuth_step);
    }
    EXPECT_FALSE(drive.next(sweep));
    const CaptureStatus status = drive.capture_status().value();
    EXPECT_EQ(status.partial_sweeps, 2U);
    EXPECT_EQ(status.decoder.lost_packets + status.decoder.stray_stamps + status.source.foreign, 0U);
  }
}

TEST(CaptureDrive, KeepsPartialSweepsIfAsked) {
  const Scratch scratch;
  DriveReaderOptions options = record_capture(simulation::Simulator(), scratch);
  options.keep_partial = true;
  DriveReader drive(scratch / "a.pcap", options);
  std::size_t scans = 0;
  for (StampedScan sweep; drive.next(sweep);) ++scans;
  EXPECT_EQ(scans, 4U);
}

TEST(CaptureDrive, SaysOnceWhyItGivesNoScan) {
  const Scratch scratch;
  const auto expect_failure = [&](const std::string& bytes, const std::string& cause) {
    DriveReader drive(scratch.write("capture", bytes));
    StampedScan sweep;
    EXPECT_THAT([&] { drive.next(sweep); }, FailsWith(cause));
    EXPECT_FALSE(drive.next(sweep));
  };
  const auto dump = [](SensorModel model) {
    simulation::SimulatorOptions options;
    options.lidar.model = model;
    std::string bytes;
    for (const auto& packet : simulation::Simulator(options).packets(1))
      bytes.append(packet.bytes.begin(), packet.bytes.end());
    return bytes.substr(0, 40 * velodyne::kDataPacketSize);
  };
  expect_failure(pcap_of({"noise"}), "no Velodyne data packets");
  expect_failure(pcap_of({on_ethernet(udp_over_ip(data_payload('a'))).substr(0, 96)}), "snap length");
  expect_failure(dump(SensorModel::vlp16), "no whole turn");
  expect_failure(dump(SensorModel::hdl64e), "calibration");
}

}  // namespace
}  // namespace waymark::test
