#include "cli/tool.hpp"

#include <waymark/drive/drive_reader.hpp>
#include <waymark/velodyne_io/calibration_file.hpp>
#include <waymark/velodyne_io/capture_file.hpp>

namespace waymark::test {
namespace {

TEST_F(Tool, PrintsVersionAndHelp) {
  EXPECT_THAT(run("--version").out, testing::MatchesRegex("waymark [0-9]+\\.[0-9]+\\.[0-9]+\n"));
  EXPECT_TRUE(run("--version --json").json().contains("version"));
  EXPECT_THAT(run("--help").out, HasSubstr("locate"));
  EXPECT_THAT(run("locate --help"), testing::FieldsAre(0, HasSubstr("--near X,Y"), ""));
}

TEST_F(Tool, RefusesBadUsageAndInput) {
  make_blank_input();
  scratch.write("late.tum", "50 0 0 0 0 0 0 1\n");
  expect_refusal("", "name a command");
  expect_refusal("fly", "fly");
  expect_refusal("locate blank/0.bin", "--map is required");
  expect_refusal("locate blank/0.bin --map a.map --near=1,5,2,5", "--near takes X,Y");
  expect_refusal("locate blank/0.bin --map 'caf\xE9.map'", "caf\xE9.map: cannot read");
  expect_refusal("locate blank/0.bin --map poles.csv", "poles.csv: the file is not a waymark map");
  expect_refusal("map blank --poses late.tum -o b.map", "where there is no scan");
  expect_refusal("map blank --poses late.tum -o late.tum", "would replace an input");
  expect_refusal("map poles.csv -o gone/b.map", "gone/b.map: cannot write");
  expect_refusal("map poles.csv -o -", "standard output");
  EXPECT_FALSE(std::filesystem::exists(scratch / "b.map"));
}

TEST_F(Tool, NoResultIsStatus1WithJsonAndNoFile) {
  make_blank_input();
  scratch.write("poses.tum", "0 0 0 0 0 0 0 1\n");
  const Outcome located = run("locate blank/0.bin --map a.map --near -3,4 --json");
  EXPECT_EQ(located.status, 1);
  EXPECT_EQ(located.json()["accepted"], false);
  EXPECT_TRUE(located.json()["x"].is_null());
  const Outcome localized = run("localize blank --map a.map -o b.tum --json");
  EXPECT_EQ(localized.status, 1);
  EXPECT_EQ(localized.json()["matched"], 0);
  EXPECT_FALSE(std::filesystem::exists(scratch / "b.tum"));
  EXPECT_EQ(run("map blank --poses poses.tum -o b.map").status, 1);
  EXPECT_FALSE(std::filesystem::exists(scratch / "b.map"));
}

TEST_F(Tool, SaysWhatAFileHolds) {
  make_blank_input();
  scratch.write("cloud.txt", "1 5 3\nnan 0 0\n4 2 6\n");
  EXPECT_EQ(run("info cloud.txt --json").json(), nlohmann::json::parse(R"({"kind": "cloud", "points": 2,
      "dropped_points": 1, "fields": ["x", "y", "z"], "crs": null, "min": [1, 2, 3], "max": [4, 5, 6], "warnings": []})"));
  scratch.write("tum.txt", "1 0 0 0 0 0 0 1\n2 3 4 0 0 0 0 1\n");
  EXPECT_EQ(run("info tum.txt --json").json()["length"], 5);
  scratch.write("kitti.txt", "1 0 0 0 0 1 0 0 0 0 1 0\n");
  EXPECT_EQ(run("info kitti.txt --json").json()["format"], "kitti");
  EXPECT_EQ(run("info a.map --json").json()["poles"], 1);
}

TEST_F(Tool, PairsKittiPosesWithScansInOrder) {
  const Trajectory poses = record("drive", 0, 6, 2);
  const auto map_with = [&](const std::string& file) {
    EXPECT_EQ(run("map drive --poses " + file + " -o a.map").status, 0) << file;
    return read_landmark_map(scratch / "a.map");
  };
  const LandmarkMap expected = map_with("drive/poses.tum");
  write_trajectory(scratch / "scanner.txt", poses, TrajectoryFormat::kitti);
  Pose3 T_camera_sensor = Pose3::Identity();
  T_camera_sensor.linear() << 0, -1, 0, 0, 0, -1, 1, 0, 0;
  Trajectory cameras;
  for (const auto& [time, pose] : poses)
    cameras.push_back({time, T_camera_sensor * pose * T_camera_sensor.inverse()});
  write_trajectory(scratch / "camera.txt", cameras, TrajectoryFormat::kitti);
  expect_refusal("map drive --poses camera.txt -o a.map", "as a camera's do");
  scratch.write("drive/calib.txt", "Tr: 0 -1 0 0 0 0 -1 0 1 0 0 0\n");
  for (const char* file : {"scanner.txt", "camera.txt"}) {
    const LandmarkMap map = map_with(file);
    ASSERT_EQ(map.size(), expected.size());
    EXPECT_LT((map[0].position - expected[0].position).norm(), 1e-4);
  }
  scratch.write("one.txt", "1 0 0 0 0 1 0 0 0 0 1 0\n");
  expect_refusal("map drive --poses one.txt -o a.map", "has 1 poses for 6 scans");
}

TEST_F(Tool, ImportsAndExports) {
  make_blank_input();
  EXPECT_THAT(run("map a.map -o local.geojson").err, HasSubstr("local metres"));
  ASSERT_EQ(run("map a.map -o a.geojson --crs EPSG:32632").status, 0);
  const auto position =
      nlohmann::json::parse(contents_of(scratch / "a.geojson"))["features"][0]["geometry"]["coordinates"];
  EXPECT_NEAR(position[0].get<double>(), 8.39, 0.01);
  ASSERT_EQ(run("map a.geojson -o b.map").status, 0);
  EXPECT_LT((read_landmark_map(scratch / "b.map")[0].position - Vector2(455400, 5425700)).norm(), 1e-4);
}

TEST_F(Tool, KeepsItsSummaryOutOfAFileOnStandardOutput) {
  make_blank_input();
  EXPECT_THAT(run("map poles.csv -o /dev/stdout"),
              testing::FieldsAre(0, contents_of(scratch / "a.map"), HasSubstr("poles 1")));
  EXPECT_EQ(run("map poles.csv -o /dev/null --json").json()["poles"], 1);
}

TEST_F(Tool, LocatesAScanOfASecondPass) {
  make_town_map();
  const StampedPose truth = record("drive", 1, 2, 21).back();
  const Outcome outcome = run("locate drive/velodyne/1.bin --map town.map --json" + near(truth));
  ASSERT_EQ(outcome.status, 0) << outcome.out;
  const auto answer = outcome.json();
  EXPECT_TRUE(
      is_near(Pose2{answer["x"], answer["y"], answer["yaw"]}, to_pose2(truth.T_world_sensor), 0.1, 0.01));
}

/// Records turns 1 to 12 as a.pcap with a.yaml, losing one packet, and gives the sensor's poses.
Trajectory record_packets(const Scratch& scratch) {
  const simulation::Simulator simulator;
  velodyne::CaptureWriter writer(scratch / "a.pcap");
  Trajectory poses;
  for (std::size_t turn = 1; turn <= 12; ++turn) {
    auto packets = simulator.packets(turn);
    if (turn == 5) packets.erase(packets.begin() + 30);
    for (const auto& packet : packets) writer.write(packet.view());
    const double time = 0.1 * static_cast<double>(turn);
    poses.push_back({time, simulator.pose_at(time)});
  }
  writer.close();
  velodyne::write_calibration(scratch / "a.yaml", simulation::packet_calibration(simulator.options().lidar));
  return poses;
}

TEST_F(Tool, SkipsScansWhoseTimeRunsBack) {
  constexpr std::size_t kPcapHeader = 24;
  record_packets(scratch);
  const std::string once = contents_of(scratch / "a.pcap");
  scratch.write("twice.pcap", once + once.substr(kPcapHeader));
  for (const std::string command : {"track", "slam"}) {
    const Outcome outcome = run(command + " twice.pcap --calibration a.yaml -o out");
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_THAT(outcome.err, HasSubstr("scans skipped as their time ran back"));
  }
  expect_refusal("info a.pcap", "convert");
}

TEST_F(Tool, WarnsOfAStartFarOffTheMap) {
  make_blank_input();
  for (const std::string words : {"localize blank -o a.tum", "locate blank/0.bin"}) {
    EXPECT_THAT(run(words + " --map a.map --near=48.98,8.39").err, HasSubstr("such as 455400,5425700"));
    EXPECT_THAT(run(words + " --map a.map --near=455420,5425700").err, testing::Not(HasSubstr("--near")));
  }
}

TEST_F(Tool, ConvertsACaptureToADriveThatReadsBack) {
  record_packets(scratch);
  const Outcome outcome =
      run("convert a.pcap -o drive/ --calibration a.yaml --model vlp16 --keep-partial --json");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_EQ(outcome.json()["scans"], 12);
  EXPECT_THAT(outcome.err, HasSubstr("packets missing from the capture: 1"));

  DriveReaderOptions options;
  options.decoder.calibration = velodyne::read_calibration(scratch / "a.yaml");
  options.keep_partial = true;
  DriveReader capture(scratch / "a.pcap", options);
  DriveReader folder(scratch / "drive");
  const auto same = [](const ScanPoint& a, const ScanPoint& b) {
    return std::tie(a.x, a.y, a.z, a.intensity, a.ring, a.time) ==
           std::tie(b.x, b.y, b.z, b.intensity, b.ring, b.time);
  };
  for (StampedScan expected, actual; capture.next(expected);) {
    ASSERT_TRUE(folder.next(actual));
    EXPECT_EQ(actual.time, expected.time);
    EXPECT_TRUE(
        std::equal(actual.scan.begin(), actual.scan.end(), expected.scan.begin(), expected.scan.end(), same));
  }
  expect_refusal("convert a.pcap -o drive", "already exists");
  expect_refusal("convert drive -o other --model vlp16", "--model is for a packet capture");
}

TEST_F(Tool, LeavesNothingOfAFailedConversion) {
  record_packets(scratch);
  std::string bytes = contents_of(scratch / "a.pcap");
  scratch.write("damaged.pcap", bytes.replace(24 + 500 * (16 + 1248), 16, std::string(16, '\x7F')));
  std::filesystem::create_directory(scratch / "out");
  expect_refusal("convert damaged.pcap -o out/drive", "beyond frame 500");
  expect_refusal("convert a.pcap -o out/drive --encoding big-endian", "waymark: out/drive/000000.pcd");
  expect_refusal("convert a.pcap -o out/drive --model vlp17", "VLP-16");
  expect_refusal("convert a.pcap -o out/one.pcd", "name a folder");
  EXPECT_TRUE(std::filesystem::is_empty(scratch / "out"));
}

TEST_F(Tool, ConvertsACloudThereAndBack) {
  const std::string bytes = bytes_of({1.5, -2, 3, 40, 5, 6, 7.25, 80});
  scratch.write("a.bin", bytes);
  for (const char* words : {"a.bin -o b.pcd --encoding compressed", "b.pcd -o c.csv", "c.csv -o d.bin"})
    ASSERT_EQ(run(std::string("convert ") + words).status, 0) << words;
  EXPECT_EQ(contents_of(scratch / "d.bin"), bytes);
  expect_refusal("convert a.bin -o ./a.bin", "would replace an input");
}

TEST_F(Tool, MapsAndLocalizesFromACapture) {
  const Trajectory poses = record_packets(scratch);
  write_trajectory(scratch / "poses.tum", poses);
  ASSERT_EQ(run("map a.pcap --calibration a.yaml --poses poses.tum -o a.map").status, 0);
  const Outcome outcome = run(
      "localize a.pcap --calibration a.yaml --map a.map -o a.tum --truth poses.tum --json" + near(poses[1]));
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_LT(outcome.json()["mean_error"], 0.1);
  EXPECT_THAT(outcome.err, HasSubstr("packets missing"));
}

TEST_F(Tool, ChangesCountsAndWritesWhatIsNew) {
  std::string ground;
  std::string post;
  for (int i = 0; i < 1600; ++i)
    ground += std::to_string(500 + 0.1 * (i % 40)) + " " + std::to_string(0.0025 * i) + " 0\n";
  for (int i = 5; i < 15; ++i) post += "502 2 " + std::to_string(0.1 * i) + "\n";
  scratch.write("old.xyz", ground);
  scratch.write("new.xyz", ground + post);
  const std::string call = "changes old.xyz new.xyz --transform=";
  const Outcome outcome = run(call + "identity -o changes.pcd --json");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_EQ(outcome.json()["added"], 10);
  EXPECT_EQ(outcome.json()["removed"], 0);
  EXPECT_EQ(run("info changes.pcd --json").json()["points"], 10);
  EXPECT_EQ(run(call + "1,0,0,50,0,1,0,0,0,0,1,0 --json").json()["unseen"], 3210);
  EXPECT_EQ(run("changes old.xyz new.xyz").status, 1);  // Too bare to be aligned.
  expect_refusal(call + "2,0,0,0,0,1,0,0,0,0,1,0", "not a rotation");
  expect_refusal(call + "identity --before map", "scan or survey");
}

TEST_F(Tool, LocalizesASecondPassWithoutLookingAhead) {
  make_town_map();
  const std::string options =
      " --map town.map --mount=0,0,0 --json" + near(record("drive", 1, 20, 1).front());
  const Outcome outcome =
      run("localize drive --odometry drive/odometry.csv --truth drive/poses.tum -o all.tum" + options);
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  EXPECT_EQ(outcome.json()["scans"], 20);
  EXPECT_GE(outcome.json()["matched"], 18);
  EXPECT_EQ(outcome.json()["poses"], read_trajectory(scratch / "all.tum").size());
  EXPECT_LT(outcome.json()["mean_error"], 0.1);

  // Half the drive, with odometry that turns wrong after its last scan, gives the same first poses.
  const double end = record("half", 1, 10, 1).back().time;
  std::istringstream rows(contents_of(scratch / "half/odometry.csv"));
  std::string odometry;
  for (std::string row; std::getline(rows, row) && std::stod(row) <= end;) odometry += row + "\n";
  scratch.write("half/odometry.csv", odometry + std::to_string(end + 0.001) + ",30,1\n");
  ASSERT_EQ(run("localize half --odometry half/odometry.csv -o half.tum" + options).status, 0);
  EXPECT_THAT(contents_of(scratch / "all.tum"), testing::StartsWith(contents_of(scratch / "half.tum")));
}

/// The labels of a file that `segment` wrote.
std::vector<std::uint32_t> labels_in(const std::string& bytes) {
  std::vector<std::uint32_t> labels(bytes.size() / 4);
  for (std::size_t i = 0; i < bytes.size(); ++i)
    labels[i / 4] |= std::uint32_t{static_cast<std::uint8_t>(bytes[i])} << (8 * (i % 4));
  return labels;
}

TEST_F(Tool, SegmentLabelsEveryPoint) {
  std::vector<float> values = {NAN, 0, 0, 0};
  for (const ScanPoint& p : simulation::Simulator().sweep(0).scan)
    values.insert(values.end(), {p.x, p.y, p.z, 0});
  scratch.write("scan.bin", bytes_of(values));
  const Outcome outcome = run("segment scan.bin -o scan.label --json");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  const std::vector<std::uint32_t> labels = labels_in(contents_of(scratch / "scan.label"));
  ASSERT_EQ(labels.size(), values.size() / 4);
  EXPECT_EQ(labels[0], 0U);
  EXPECT_GT(outcome.json()["ground"], 1000);
  EXPECT_EQ(outcome.json()["ground"], std::count(labels.begin(), labels.end(), 40U));
  EXPECT_EQ(outcome.json()["clusters"], *std::max_element(labels.begin(), labels.end()) >> 16U);
}

TEST_F(Tool, SegmentSaysWhenClustersOutnumberTheLabels) {
  std::vector<float> values;
  for (int x = 0; x < 520; x += 2) {
    for (int y = 0; y < 520; y += 2) {
      for (const float z : {0.0F, 1.0F, 1.1F, 1.2F, 1.3F, 1.4F})
        values.insert(values.end(), {static_cast<float>(x), static_cast<float>(y), z, 0});
    }
  }
  scratch.write("posts.bin", bytes_of(values));
  const Outcome outcome = run("segment posts.bin -o posts.label --json");
  EXPECT_EQ(outcome.status, 1);
  EXPECT_THAT(outcome.err, HasSubstr("65535 clusters"));
  EXPECT_EQ(outcome.json()["clusters_left_out"], 260 * 260 - 65535);
  EXPECT_EQ(labels_in(contents_of(scratch / "posts.label")).back(), 0U);
}

}  // namespace
}  // namespace waymark::test
