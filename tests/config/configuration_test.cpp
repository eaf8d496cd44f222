#include <waymark/config/configuration.hpp>

#include "support/matchers.hpp"
#include "support/scratch.hpp"

namespace waymark::test {
namespace {

TEST(Configuration, GivesEachStageItsKeysAndTheThreads) {
  const Configuration config =
      parse_configuration("threads: 3\ntracker: {max_range: 40, association: histogram}\n");
  EXPECT_EQ(config.tracker.max_range, 40.0);
  EXPECT_EQ(config.association, AssociatorKind::histogram);
  EXPECT_EQ(config.ground.threads, 3);
  EXPECT_EQ(config.extractor.max_range, LandmarkExtractorOptions().max_range);
  EXPECT_THAT([] { parse_configuration("tracker:\n  max_range: -1"); },
              FailsWith("line 2: tracker.max_range must"));
}

TEST(Configuration, GivesLoopClosureTheMatchersOptions) {
  Configuration config = parse_configuration("matcher: {min_pairs: 9}\nslam: {min_loop_length: 30}\n");
  EXPECT_EQ(config.slam.matcher.min_pairs, 9);
  EXPECT_EQ(config.slam.min_loop_length, 30.0);
  set_option(config, "matcher.tolerance", "0.5");
  EXPECT_EQ(config.slam.matcher.tolerance, 0.5);
}

TEST(Configuration, ReadsBackWhatAProgramSet) {
  Configuration config;
  config.localizer.T_vehicle_sensor = {1.2, 0.0, 0.1 + 0.2};
  config.calibration_file = "unit 7.xml";
  const Scratch scratch;
  const Configuration read = read_configuration(scratch.write("car.yaml", to_yaml(config)));
  EXPECT_EQ(read.localizer.T_vehicle_sensor.yaw, 0.1 + 0.2);
  EXPECT_EQ(read.calibration_file, (scratch / "unit 7.xml").string());
  config.ground.cell_size = -1.0;
  EXPECT_THAT([&] { to_yaml(config); }, FailsWith("cell_size"));
}

TEST(Configuration, SetsOneOptionFromText) {
  Configuration config;
  set_option(config, "decoder.model", "vlp16");
  set_option(config, "slam.antenna", "[1, 2, 3]");
  set_option(config, "threads", "2");
  EXPECT_EQ(config.drive.decoder.model, velodyne::Model::vlp16);
  EXPECT_EQ(config.slam_antenna, Vector3(1, 2, 3));
  EXPECT_EQ(config.tracker.threads, 2);
  const std::string before = to_yaml(config);
  EXPECT_THAT([&] { set_option(config, "slam.antenna", "[1, 2]"); },
              FailsWith("slam.antenna takes a list of 3"));
  EXPECT_THAT([&] { set_option(config, "antenna", "auto"); }, FailsWith("antenna is not a key"));
  EXPECT_EQ(to_yaml(config), before);
}

TEST(Configuration, ParsesAsManyNumbersAsTheFormHas) {
  EXPECT_THAT(parse_numbers("-1.5, 2e1", "X,Y"), testing::ElementsAre(-1.5, 20.0));
  for (const char* text : {"1", "1,5,2,5", "1,nan", "1,x"})
    EXPECT_THAT([&] { parse_numbers(text, "X,Y"); }, FailsWith("takes X,Y")) << text;
}

}  // namespace
}  // namespace waymark::test
