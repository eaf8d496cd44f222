#include <waymark/drive/drive_reader.hpp>
#include <waymark/drive/rig_file.hpp>
#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"
#include "support/scratch.hpp"
#include "velodyne_io/pcap_bytes.hpp"

namespace waymark::test {
namespace {

TEST(RigFile, ReadsLidarsAndTheImu) {
  const Rig rig = parse_rig(
      "lidars:\n"
      "  - {source: left, mount: [1, 2, 3, 0.1, 0.2, 0.3]}\n"
      "  - source: 192.168.1.202:2369\n"
      "    mount: [0, 0, 0, 3.1416, 0, -4.712]\n"
      "imu: {mount: [0.5, 0, 0, 0, 0, 0]}\n");
  ASSERT_EQ(rig.lidars.size(), 2U);
  EXPECT_TRUE(is_near(rig.lidars[0].T_vehicle_sensor, make_pose({1, 2, 3}, 0.1, 0.2, 0.3), 1e-12, 1e-12));
  EXPECT_EQ(rig.lidars[1].source, "192.168.1.202:2369");
  EXPECT_EQ(rig.T_vehicle_imu.value_or(Pose3::Identity()).translation().x(), 0.5);
}

TEST(RigFile, NamesTheLineAndCause) {
  const std::string start = "lidars:\n  - {source: a, mount: [0, 0, 0, 0, 0, 0]}\n";
  for (const auto& fault : std::vector<std::pair<std::string, std::string>>{
           {"  - {source: b, mount: [0, 0, 0, 0, 0, 90]}", "mount has yaw 90, which looks like degrees"},
           {"  - {source: b, mount: [0, 0, 0, 0, 5, 0]}", "mount has pitch 5, which looks like degrees"},
           {"  - {source: b, mount: [0, 0, 1730, 0, 0, 0]}", "mount has z 1730, which is too far"},
           {"  - {source: b, mount: [0, 0, 0, 0, 0]}", "mount takes 6 numbers"},
           {"  - {source: b, mount: [0, 0, 0, 0, 0, pi]}", "mount holds \"pi\""},
           {"  - {source: b, mount: [0, 0, 0, 0, 0, nan]}", "mount has yaw nan, which is not finite"},
           {"  - {source: b, mount: 0 0 0 0 0 0}", "mount takes a list"},
           {"  - {source: b}", "mount: [x, y, z, roll, pitch, yaw] is missing"},
           {"  - {mount: [0, 0, 0, 0, 0, 0]}", "the LiDAR has no source"},
           {"  - {source: a, mount: [0, 0, 0, 0, 0, 0]}", "the source \"a\" was already given on line 2"},
           {"  - {source: b, pose: [0, 0, 0, 0, 0, 0]}", "unknown key \"pose\""},
           {"  - b", "expected"},
           {"lidars: []", "lidars is given twice"},
           {"imu: [0, 0, 0, 0, 0, 0]", "expected \"imu: {mount"},
           {"\t- {source: b}", "not YAML"}}) {
    EXPECT_THAT([&] { parse_rig(start + fault.first); }, FailsWith("line 3: " + fault.second));
  }
  EXPECT_THAT([] { parse_rig("lidars: []"); }, FailsWith("line 1: lidars takes a list"));
  EXPECT_THAT([] { parse_rig("# nothing"); }, FailsWith("holds no \"lidars:\""));
}

class RigDrive : public testing::Test {
 protected:
  RigDrive() {
    options.rig.lidars = {{"front", make_pose({2, 0, 0}, 0, 0, 0)},
                          {"rear", make_pose({-1, 0, 0}, 0, 0, kPi)}};
    for (const char* file : {"front/0.bin", "front/1.bin", "front/2.bin", "rear/0.bin", "rear/1.bin"})
      scratch.write(file, bytes_of({5, 0, 0, 0}));
  }

  std::vector<StampedScan> scans_of(const std::filesystem::path& path) const {
    DriveReader drive(path, options);
    std::vector<StampedScan> scans;
    for (StampedScan sweep; drive.next(sweep);) scans.push_back(sweep);
    return scans;
  }

  Scratch scratch;
  DriveReaderOptions options;
};

TEST_F(RigDrive, JoinsSubfoldersInTheFirstOnesFrame) {
  scratch.write("front/times.txt", "10.0\n10.1\n10.2\n");
  scratch.write("rear/times.txt", "10.02\n10.12\n");
  const auto scans = scans_of(scratch.folder());
  ASSERT_EQ(scans.size(), 3U);
  EXPECT_EQ(scans[1].time, 10.1);
  ASSERT_EQ(scans[1].scan.size(), 2U);
  EXPECT_EQ(scans[1].scan[0].x, 5.0F);
  EXPECT_FLOAT_EQ(scans[1].scan[1].x, -8.0F);
  EXPECT_NEAR(scans[1].scan[1].time, 0.02, 1e-6);
  EXPECT_EQ(scans[2].scan.size(), 1U);
}

TEST_F(RigDrive, RefusesSourcesThatCannotBePaired) {
  const auto read = [&] { scans_of(scratch.folder()); };
  EXPECT_THAT(read, FailsWith("cannot be paired"));
  scratch.write("front/times.txt", "10.0\n10.1\n10.2\n");
  EXPECT_THAT(read, FailsWith("cannot be paired"));
  scratch.write("rear/times.txt", "0\n0.1\n");
  EXPECT_THAT(read, FailsWith("must share a clock"));
  options.rig.lidars[1].source = "back";
  EXPECT_THAT(read, FailsWith("has no subfolder \"back\""));
}

TEST_F(RigDrive, JoinsTheSensorsOfACapture) {
  simulation::SimulatorOptions simulated;
  simulated.lidar.model = simulation::SensorModel::vlp16;
  const simulation::Simulator simulator(simulated);
  std::vector<std::string> frames;
  for (std::size_t turn = 0; turn < 4; ++turn) {
    for (const auto& packet : simulator.packets(turn, 1000.0)) {
      const std::string payload(packet.bytes.begin(), packet.bytes.end());
      for (const int host : {201, 202}) frames.push_back(on_ethernet(udp_over_ip(payload, host)));
    }
  }
  const auto capture = scratch.write("two.pcap", pcap_of(frames));
  options.decoder.clock = velodyne::Clock::sensor;
  options.rig.lidars = {{"192.168.1.201:2368"}};
  const auto alone = scans_of(capture);
  options.rig.lidars.push_back({"192.168.1.202", make_pose({0, 0, 1}, 0, 0, 0)});
  const auto joined = scans_of(capture);
  ASSERT_GE(alone.size(), 2U);
  ASSERT_EQ(joined.size(), alone.size());
  ASSERT_EQ(joined[1].scan.size(), 2 * alone[1].scan.size());
  EXPECT_NEAR(joined[1].scan[alone[1].scan.size()].z, alone[1].scan[0].z + 1.0F, 1e-5);
  options.rig.lidars[1].source = "192.168.1.203";
  EXPECT_THAT([&] { scans_of(capture); }, FailsWith("source \"192.168.1.203\""));
}

}  // namespace
}  // namespace waymark::test
