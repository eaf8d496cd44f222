#include <waymark/io/imu_file.hpp>

#include "io/series.hpp"
#include "support/matchers.hpp"
#include "support/scratch.hpp"

namespace waymark::test {
namespace {

/// A header, and 100 rows of the same values at times `step` apart.
std::string imu_table(const std::string& values, const std::string& header = "time,gx,gy,gz,ax,ay,az",
                      double step = 0.01) {
  std::string text = header + '\n';
  for (int i = 0; i < 100; ++i) text.append(std::to_string(i * step)).append(",").append(values).append("\n");
  return text;
}

TEST(ImuFile, ReadsRatesBeforeAccelerations) {
  const Scratch scratch;
  const auto samples = read_imu(scratch.write("imu.csv", imu_table("0.1,0.2,0.3,1,2,9.5")));
  ASSERT_EQ(samples.size(), 100U);
  EXPECT_EQ(samples[1].time, 0.01);
  EXPECT_EQ(samples[1].angular_rate, Vector3(0.1, 0.2, 0.3));
  EXPECT_EQ(samples[1].acceleration, Vector3(1, 2, 9.5));
}

TEST(ImuFile, TakesTheUnitsThatTheHeaderNames) {
  const auto samples = detail::parse_imu(
      imu_table("0,0,1,0,0,90", "t [ms],ax [g],ay [g],az [g],gx [deg/s],gy [deg/s],gz [deg/s]", 10.0));
  EXPECT_DOUBLE_EQ(samples[1].time, 0.01);
  EXPECT_DOUBLE_EQ(samples[1].acceleration.z(), 9.80665);
  EXPECT_DOUBLE_EQ(samples[1].angular_rate.z(), to_radians(90.0));
  const std::string euroc =
      "#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],a_RS_S_x [m s^-2],"
      "a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]";
  EXPECT_DOUBLE_EQ(detail::parse_imu(imu_table("0,0,0,9.8,0,0", euroc, 5e6))[1].time, 0.005);
}

TEST(ImuFile, NamesTheLineAndCause) {
  const auto expect_failure = [](const std::string& text, const std::string& words) {
    EXPECT_THAT([&] { detail::parse_imu(text); }, FailsWith(words));
  };
  expect_failure(imu_table("0,0,0,0,0,1"), "line 2: from here on the acceleration is about 1.00");
  expect_failure(imu_table("0,0,0,0,0,1"), "if it is in g");
  expect_failure(imu_table("0,0,0,0.1,0,0"), "give it with gravity");
  expect_failure(imu_table("0,0,0,0,0,981"), "give it in m/s^2");
  expect_failure(imu_table("0,0,20,0,0,9.8"), "line 2: from here on the sensor turns");
  expect_failure(imu_table("0,0,0,0,0,9.8", "time,gx,gy,gz,ax,ay,az", 10.0),
                 "line 3: the samples are 10.0 s apart");
  expect_failure(imu_table("0,0,0,0,9.8", "time,gx,gy,gz,ax,ay"), "line 1: the header has no column \"az\"");
  expect_failure(imu_table("0,0,0,0,0,9.8") + "1,0,0,0,0,0\n", "line 102: az is missing");
  expect_failure(imu_table("0,0,0,0,0,9.8") + "0.5,0,0,0,0,0,9.8\n", "line 102: times must rise");
}

}  // namespace
}  // namespace waymark::test
