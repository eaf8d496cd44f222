#include <gmock/gmock.h>

#include <waymark/velodyne_io/calibration_file.hpp>

#include "calibration_texts.hpp"
#include "support/matchers.hpp"
#include "support/scratch.hpp"
#include "velodyne/streams.hpp"

namespace waymark::velodyne::streams {
namespace {

using test::FailsWith;

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  return text.replace(text.find(from), from.size(), to);
}

TEST(CalibrationFile, ReadsXmlInItsUnits) {
  using testing::DoubleEq;
  const Calibration calibration = parse_calibration(db_xml());
  EXPECT_DOUBLE_EQ(calibration.range_unit.value_or(0), 0.002);
  EXPECT_THAT(
      calibration.lasers.at(10),
      testing::FieldsAre(DoubleEq(kRad), DoubleEq(-2 * kRad), DoubleEq(1.5), DoubleEq(1.55), DoubleEq(1.52),
                         DoubleEq(0.2), DoubleEq(0.026), DoubleEq(12), 1.4, 10, 255, true));
}

TEST(CalibrationFile, DropsTheLasersThatPadXml) {
  EXPECT_EQ(parse_calibration(db_xml(16)).lasers.size(), 16U);
  EXPECT_EQ(parse_calibration(db_xml(32)).lasers.size(), 32U);
  EXPECT_FALSE(parse_calibration(db_xml(63)).lasers.at(63).enabled);
}

TEST(CalibrationFile, ReadsYamlByItsContentInAnyEncoding) {
  std::string utf16 = "\xFF\xFE";
  for (const char letter : ros_yaml(16)) utf16 += {letter, '\0'};
  const test::Scratch scratch;
  const Calibration calibration = read_calibration(scratch.write("db.xml", utf16));
  ASSERT_EQ(calibration.lasers.size(), 16U);
  EXPECT_THAT(calibration.lasers[3], testing::FieldsAre(0.03, 0, 1.5, 1.6, 1.6, 0, 0, 0, 0, 40, 255, true));
}

TEST(CalibrationFile, TwoPointCorrectionNeedsNoFlagAndEndsAt25Metres) {
  const Calibration calibration = parse_calibration(ros_yaml());
  EXPECT_NEAR(shot_ahead(calibration, 215).x, 0.43 + 1.6, 1e-5);
  EXPECT_NEAR(shot_ahead(calibration, 20000).x, 40 + 1.5, 1e-5);
}

TEST(CalibrationFile, MinimumIntensitiesGoByLaserId) {
  const Calibration calibration = parse_calibration(db_xml());
  for (int id = 0; id < 64; ++id) {
    EXPECT_EQ(calibration.lasers[id].min_intensity, id);
    EXPECT_NEAR(calibration.lasers[id].elevation, 0.1 * id * kRad, 1e-12);
  }
}

TEST(CalibrationFile, NamesWhatIsWrong) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {db_xml().substr(0, 5000), "is not valid XML"},
      {"<html/>", "not a Velodyne db.xml"},
      {replaced(db_xml(), "<id_>5.0", "<id_>6"), "laser 6 is listed twice"},
      {replaced(db_xml(), "<id_>5.0", "<id_>1e30"), "is not one of 0 to 63"},
      {replaced(db_xml(), ">-2<", ">nan<"), "rotCorrection_ of laser 63 is not a number"},
      {replaced(ros_yaml(), "rot_correction: 0, ", ""), "rot_correction of laser 63 is missing"},
      {replaced(ros_yaml(), "rot_correction: 0", "rot_correction: 0, rot_correction: 1"), "line 4 repeats"},
      {replaced(ros_yaml(), "63e-2", "15"), "elevation"},
      {replaced(ros_yaml(), "num_lasers: 64", "num_lasers: 32"), "64 are listed"},
      {ros_yaml(20), "has 20"},
      {"lasers: [1, 2]", "named values"},
      {"lasers: &a [*a]", "named values"},
      {std::string(100000, '['), "not valid YAML"},
      {"some words", "not a Velodyne calibration"},
      {std::string(2000000, ' '), "larger than"}};
  for (const auto& fault : cases)
    EXPECT_THAT([&] { parse_calibration(fault.first); }, FailsWith(fault.second));
  const test::Scratch scratch;
  EXPECT_THAT([&] { read_calibration(scratch.write("unit.yaml", "a: b")); }, FailsWith("unit.yaml"));
}

}  // namespace
}  // namespace waymark::velodyne::streams
