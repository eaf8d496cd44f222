#include <waymark/gnss/gnss_log.hpp>

#include "gnss/gnss_table.hpp"
#include "support/matchers.hpp"
#include "support/scratch.hpp"

namespace waymark::test {
namespace {

/// A thousandth of a degree along the equator of WGS 84.
constexpr double kMilliDegree = 6378137.0 * kPi / 180.0e3;

double first_step(const GnssLog& log) {
  return (log.fixes.at(1).position - log.fixes.at(0).position).head<2>().norm();
}

TEST(Gnss, DefaultFrameIsTrueToScaleAndUtmIsNot) {
  const Scratch scratch;
  const auto file = scratch.write("a.csv", "Time;Lon;Lat;alt;sigma (cm)\n1;9;0;0;50\n2;9,001;0;3;\n");
  const GnssLog log = read_gnss(file);
  EXPECT_EQ(log.frame.origin.value().longitude, 9.0);
  EXPECT_LT((log.fixes.at(1).position - Vector3(kMilliDegree, 0.0, 3.0)).norm(), 2e-3);
  EXPECT_EQ(log.fixes[0].sigma, 0.5);
  EXPECT_EQ(log.fixes[1].sigma, GnssLogOptions().sigma);
  const GnssLog utm = read_gnss(file, {{"32632", {}}});
  EXPECT_EQ(utm.frame.crs, "EPSG:32632");
  EXPECT_NEAR(utm.fixes.at(0).position.x(), 500000.0, 1e-6);
  EXPECT_NEAR(first_step(utm), 0.9996 * kMilliDegree, 1e-4);
}

TEST(Gnss, StaysInOneFrameAcrossBorders) {
  const std::string zones = "time,lat,lon\n1,0,11.9995\n2,0,12.0005\n";
  EXPECT_NEAR(first_step(detail::parse_gnss(zones, {{"EPSG:32632", {}}})), 1.001 * kMilliDegree, 0.01);
  const std::string date_line = "time,lat,lon\n1,0,179.9995\n2,0,-179.9995\n";
  EXPECT_NEAR(first_step(detail::parse_gnss(date_line, {})), kMilliDegree, 1e-3);
}

TEST(Gnss, RowsWithoutAFixAreOutages) {
  const GnssLog log = detail::parse_gnss(
      "time,lat,lon,fix\n0,0,0,\n1,,,\n2,nan,nan,1\n3,48,9,0\n4,49,8,1\n4,49,8,1\n5,49,8,4\n", {});
  EXPECT_EQ(log.outages, 4U);
  ASSERT_EQ(log.fixes.size(), 2U);
  EXPECT_EQ(log.frame.origin.value().latitude, 49.0);
  EXPECT_TRUE(std::isnan(log.fixes[0].position.z()));
}

TEST(Gnss, MetresAreKept) {
  const GnssLog log = detail::parse_gnss("time,x,y,z\n1,455400,5425700,7\n", {{"EPSG:25832", {}}});
  EXPECT_EQ(log.fixes.at(0).position, Vector3(455400.0, 5425700.0, 7.0));
  EXPECT_EQ(log.frame.crs, "EPSG:25832");
}

TEST(Gnss, NamesWhatIsWrong) {
  const auto expect_error = [](const std::string& text, const std::string& cause) {
    EXPECT_THAT([&] { detail::parse_gnss(text, {}); },
                testing::ThrowsMessage<Error>(testing::HasSubstr(cause)));
  };
  expect_error("1,49,8\n", "needs a header");
  expect_error("time,lat,lon\n1317042272250,49,8\n", "name its unit");
  expect_error("time,lat,x\n1,49,8\n", "mixes metres");
  expect_error("time,lat,lon\n1,4901.2,824.3\n", "line 2: latitude 4901.2");
  expect_error("time,lat,lon\n1,49,\n", "line 2: one of the two");
  expect_error("time,lat,lon\n2,49,8\n1,49,8\n", "line 3: times must rise");
  expect_error("time,lat,lon,sigma\n2,49,8,-1\n", "negative");
  EXPECT_THROW(detail::parse_gnss("time,lat,lon\n1,49,8\n", {{"EPSG:2154", {}}}), Error);
}

TEST(Gnss, TakesInsRecordsButNotFilledGaps) {
  std::vector<InsRecord> records = {{1.0, 0.0, 9.0}, {2.0, 0.0, 9.0005}, {3.0, 0.0, 9.001}};
  records[0].position_accuracy = 0.25;
  records[1].position_mode = -1;
  const GnssLog log = to_gnss_log(records);
  EXPECT_EQ(log.outages, 1U);
  EXPECT_NEAR(first_step(log), kMilliDegree, 1e-3);
  EXPECT_EQ(log.fixes[0].sigma, 0.25);
}

}  // namespace
}  // namespace waymark::test
