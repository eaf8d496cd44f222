#pragma once

#include <cstdlib>
#include <sstream>

#include <nlohmann/json.hpp>
#include <sys/wait.h>

#include <waymark/io/trajectory_file.hpp>
#include <waymark/landmark_io/map_file.hpp>
#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"
#include "support/scratch.hpp"

namespace waymark::test {

using testing::HasSubstr;

struct Outcome {
  int status = -1;
  std::string out;
  std::string err;

  nlohmann::json json() const { return nlohmann::json::parse(out); }
};

/// Runs the tool in a folder of its own.
class Tool : public testing::Test {
 protected:
  Outcome run(const std::string& words) const {
    const std::string line =
        "cd '" + scratch.folder().string() + "' && '" TOOL "' " + words + " >stdout 2>stderr";
    const int status = std::system(line.c_str());
    return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, contents_of(scratch / "stdout"),
            contents_of(scratch / "stderr")};
  }

  void expect_refusal(const std::string& words, const std::string& cause) const {
    const Outcome outcome = run(words + " --json");
    EXPECT_EQ(outcome.status, 2) << words;
    EXPECT_THAT(outcome.err, HasSubstr(cause));
    EXPECT_TRUE(outcome.json().contains("error"));
  }

  /// Records sweeps 0, `step`, 2 `step`... as a drive with poses.tum and odometry.csv.
  Trajectory record(const std::string& folder, std::uint32_t pass, std::size_t count,
                    std::size_t step) const {
    simulation::SimulatorOptions options;
    options.pass = pass;
    options.town.origin = {455000.0, 5425000.0, 100.0};
    options.lidar.distorted = false;
    const simulation::Simulator simulator(options);
    Trajectory poses;
    std::string times;
    for (std::size_t i = 0; i < count; ++i) {
      const simulation::Sweep sweep = simulator.sweep(i * step);
      std::vector<float> values;
      for (const ScanPoint& p : sweep.scan) values.insert(values.end(), {p.x, p.y, p.z, p.intensity});
      scratch.write(folder + "/velodyne/" + std::to_string(i) + ".bin", bytes_of(values));
      times += std::to_string(sweep.time) + "\n";
      poses.push_back({sweep.time, sweep.T_world_sensor});
    }
    std::ostringstream odometry;
    for (const auto& s : simulator.odometry(0.0, poses.back().time + 1.0))
      odometry << s.time << ',' << s.speed << ',' << s.yaw_rate << '\n';
    scratch.write(folder + "/odometry.csv", odometry.str());
    scratch.write(folder + "/times.txt", times);
    write_trajectory(scratch / (folder + "/poses.tum"), poses);
    return poses;
  }

  void make_town_map() const {
    record("survey", 0, 25, 2);
    const Outcome outcome = run("map survey --poses survey/poses.tum -o town.map --crs 32632 --json");
    ASSERT_EQ(outcome.status, 0) << outcome.err;
    EXPECT_EQ(outcome.err, "");  // no progress off a terminal
    EXPECT_EQ(outcome.json()["scans"], 25);
    EXPECT_EQ(outcome.json()["landmarks"], read_landmark_map(scratch / "town.map").size());
    EXPECT_EQ(outcome.json()["crs"], "EPSG:32632");
  }

  /// A map, and a drive of one scan with nothing in it.
  void make_blank_input() const {
    scratch.write("poles.csv", "x,y\n455400,5425700\n");
    scratch.write("blank/0.bin", bytes_of({5, 0, 0, 0}));
    ASSERT_EQ(run("map poles.csv -o a.map").status, 0);
  }

  static std::string near(const StampedPose& pose) {
    const Pose2 planar = to_pose2(pose.T_world_sensor);
    return " --near=" + std::to_string(planar.x + 5.0) + "," + std::to_string(planar.y - 5.0);
  }

  Scratch scratch;
};

}  // namespace waymark::test
