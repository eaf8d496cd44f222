#include "cli/tool.hpp"

namespace waymark::test {
namespace {

TEST_F(Tool, PrintedConfigReadsBackToTheSame) {
  scratch.write("a.yaml",
                "\xEF\xBB\xBFthreads: 2\r\ndecoder: {model: vlp16}\r\nslam:\r\n  antenna: [1, 2e-1, 3]\r\n");
  const Outcome first = run("track --config a.yaml --print-config");
  ASSERT_EQ(first.status, 0) << first.err;
  for (const char* line : {"threads: 2 ", "model: VLP-16 ", "antenna: [1, 0.2, 3] "})
    EXPECT_THAT(first.out, HasSubstr(line));
  scratch.write("b.yaml", first.out);
  EXPECT_EQ(run("--print-config --config b.yaml").out, first.out);
}

TEST_F(Tool, PrintedConfigShowsTheFlags) {
  scratch.write("a.yaml", "decoder: {model: vlp16, min_range: 1}\ndrive: {scan_rate: 5}\n");
  const Outcome outcome = run("localize --config a.yaml --model HDL-32E --mount 1,0,0.5 --print-config");
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  for (const char* line : {"model: HDL-32E ", "T_vehicle_sensor: [1, 0, 0.5] ", "scan_rate: 5 "})
    EXPECT_THAT(outcome.out, HasSubstr(line));
  expect_refusal("slam --voxel=-1 --print-config", "voxel_size must be");
}

TEST_F(Tool, SlamFollowsTheSectionsOfItsStages) {
  record("drive", 0, 12, 2);
  const auto result_with = [&](const std::string& text) {
    scratch.write("a.yaml", text);
    const Outcome outcome = run("slam drive --config a.yaml -o poses.tum --json");
    EXPECT_EQ(outcome.status, 0) << outcome.err;
    return outcome.json();
  };
  const nlohmann::json usual = result_with("");
  EXPECT_LT(result_with("extractor: {max_range: 15}")["landmarks"], usual["landmarks"]);
  EXPECT_LT(result_with("builder: {min_sightings: 6}")["landmarks"], usual["landmarks"]);
  EXPECT_NE(result_with("lidar_odometry: {voxel_size: 0.4}")["length"], usual["length"]);
}

TEST_F(Tool, LocalizeNeedsAStartWithoutTheWholeMapSearch) {
  make_blank_input();
  scratch.write("a.yaml", "localizer: {search_whole_map: false}");
  expect_refusal("localize blank --map a.map --config a.yaml -o a.tum", "must be given with --near");
}

TEST_F(Tool, OpensTheConfigOfVersion01) {
  const Outcome outcome = run("--print-config --config '" CONFIG_0_1 "'");
  EXPECT_EQ(outcome.status, 0) << outcome.err;
}

TEST_F(Tool, BadConfigIsRefusedWithItsLineAndKey) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"tracker:\n  max_rnge: 5", "line 2: unknown key \"tracker.max_rnge\"; did you mean max_range?"},
      {"traker:", "line 1: unknown key \"traker\"; did you mean tracker?"},
      {"min_speed: 1", "line 1: unknown key \"min_speed\"; did you mean min_speed, indented under tracker?"},
      {"threads: 1\nthreads: 2", "line 2: threads was already given on line 1"},
      {"threads: 1.5", "line 1: threads takes a whole number"},
      {"threads: 0", "line 1: threads must be between"},
      {"ground:\n  cell_size: 0,5", "line 2: ground.cell_size takes a number"},
      {"ground:\n  cell_size:", "line 2: ground.cell_size has no value"},
      {"ground:\n  max_depth: 1\n  cell_size: -1", "line 3: ground.cell_size must be"},
      {"slam:\n  antenna: [1, 2]", "line 2: slam.antenna takes a list of 3"},
      {"slam: {level: maybe}", "line 1: slam.level takes true or false"},
      {"drive:\n  sensor: front", "line 1: drive: "},
      {"tracker:\nmax_range: 4",
       "line 2: unknown key \"max_range\"; did you mean max_range, indented under tracker?"},
      {"occupancy.max_range: 4",
       "line 1: unknown key \"occupancy.max_range\"; did you mean max_range, indented under occupancy?"},
      {"zzzz: 4", "line 1: unknown key \"zzzz\"; see waymark --print-config"},
      {"threads: auto", "line 1: threads must be between 1 and 256"},
      {"tracker:\n  max_range:40", "line 2: put a space after the colon"},
      {"{\"threads\": 2},", "line 1: not YAML: a stray comma"},
      {"# a comment\n, and its end\nthreads: 2", "line 2: not YAML: a stray comma"},
      {"decoder: {calibration: \"C:\\Users\\a.xml\"}",
       "line 1: not YAML: bad character found while scanning hex number; put text"},
      {"slam: [", "line 1: not YAML"}};
  for (const auto& [text, cause] : cases) {
    scratch.write("bad.yaml", text);
    expect_refusal("--print-config --config bad.yaml", "bad.yaml: " + cause);
  }
}

TEST_F(Tool, ConfigTakesEffectAndFlagsOverrideIt) {
  scratch.write("poles.csv", "x,y\n1,2\n");
  scratch.write("a.yaml", "import:\n  sigma: 0.5\n");
  const auto map_with = [&](const std::string& options) {
    EXPECT_EQ(run("map poles.csv -o a.map " + options).status, 0);
    return contents_of(scratch / "a.map");
  };
  EXPECT_NE(map_with("--config a.yaml"), map_with(""));
  EXPECT_EQ(map_with("--config a.yaml"), map_with("--sigma 0.5"));
  EXPECT_EQ(map_with("--config a.yaml --sigma 0.2"), map_with("--sigma 0.2"));
  expect_refusal("map poles.csv --config a.yaml -o a.yaml", "would replace an input");
}

}  // namespace
}  // namespace waymark::test
