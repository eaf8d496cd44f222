#include <waymark/core/detail/bytes.hpp>
#include <waymark/io/cloud_file.hpp>

#include "support/matchers.hpp"
#include "support/scratch.hpp"

// Clouds as other programs write them.
namespace waymark::test {
namespace {

using testing::FieldsAre;

Cloud cloud_from(const std::string& name, const std::string& bytes) {
  const Scratch scratch;
  return read_cloud(scratch.write(name, bytes));
}

void expect_refused_cloud(const std::string& name, const std::string& bytes, const std::string& cause) {
  EXPECT_THAT([&] { cloud_from(name, bytes); }, FailsWith(cause));
}

template <class... Numbers>
std::string packed(Numbers... numbers) {
  std::string bytes;
  (detail::append_little(bytes, numbers), ...);
  return bytes;
}

TEST(Pcd, KnowsTheTimesOfTheCommonDrivers) {
  const auto time_of = [](const std::string& name, const std::string& type, const std::string& value) {
    return cloud_from("a.pcd", "FIELDS x y z " + name + "\nSIZE 4 4 4 " + std::to_string(value.size()) +
                                   "\nTYPE F F F " + type + "\nPOINTS 1\nDATA binary\n" +
                                   packed(1.F, 2.F, 3.F) + value)[0]
        .time;
  };
  EXPECT_DOUBLE_EQ(time_of("time", "F", packed(-0.0625F)), -0.0625);
  EXPECT_DOUBLE_EQ(time_of("t", "U", packed(50'000'000U)), 0.05);
  EXPECT_DOUBLE_EQ(time_of("timestamp", "F", packed(1700000000.25)), 1700000000.25);
  EXPECT_DOUBLE_EQ(time_of("timestamp", "F", packed(1700000000.25e9)), 1700000000.25);
}

TEST(Pcd, SkipsPaddingAndDescriptors) {
  const std::string header =
      "FIELDS d _ X Y Z\nSIZE 2 1 4 4 4\nTYPE I F F F F\nCOUNT 2 1 1 1 1\nWIDTH 0\nPOINTS 1\n";
  EXPECT_THAT(cloud_from("a.pcd", header + "DATA ascii\n9 9 9 1 2 3")[0], FieldsAre(1, 2, 3, 0, 0, 0, 0));
  EXPECT_THAT(cloud_from("a.pcd", header + "DATA binary\n12345" + packed(1.F, 2.F, 3.F))[0],
              FieldsAre(1, 2, 3, 0, 0, 0, 0));
}

TEST(Pcd, TakesTextAsEditorsSaveIt) {
  const std::string text = "FIELDS x y z\r\nPOINTS 1\r\nDATA ascii\r\n\r\n1,5\t2 3\r\n";
  std::string wide = "\xFF\xFE";
  for (const char c : text) wide += {c, '\0'};
  for (const std::string& bytes :
       {"\xEF\xBB\xBF" + text, wide, std::string("FIELDS x y z\rPOINTS 1\rDATA ascii\r1.5 2 3")})
    EXPECT_THAT(cloud_from("a.pcd", bytes)[0], FieldsAre(1.5, 2, 3, 0, 0, 0, 0));
}

TEST(Pcd, RefusesHeadersThatDoNotFitTheData) {
  for (const char* data : {"ascii", "binary", "binary_compressed"}) {
    expect_refused_cloud(
        "a.pcd", std::string("FIELDS x y z\nPOINTS 18000000000000000000\nDATA ") + data + "\n1 2 3 4 5 6",
        "claims");
  }
  expect_refused_cloud(
      "a.pcd", "FIELDS x y z\nPOINTS 100000000\nDATA binary_compressed\n" + packed(1U, 1200000000U) + "x",
      "claims");
  expect_refused_cloud("a.pcd", "FIELDS x y z\nPOINTS 1\nDATA ascii\n1 2 3\n4 5 6\n",
                       "line 5: there are more points");
  expect_refused_cloud("a.pcd", "FIELDS x y z\nPOINTS -1\nDATA ascii\n", "line 2: \"-1\" is not a count");
  expect_refused_cloud("a.pcd", "FIELDS x y\nPOINTS 0\nDATA ascii\n", "no field z");
}

TEST(Ply, FindsVerticesBehindOtherElementsAndLists) {
  const std::string elements =
      " 1.0\nelement face 2\nproperty list uchar int i\nelement vertex 2\nproperty list uchar float d\n"
      "property float x\nproperty float y\nproperty float z\nproperty float scalar_Intensity\nend_header\n";
  const std::string start = "ply\nformat binary_little_endian" + elements + packed('\1', 7, '\2', 7, 7);
  const std::string vertex = packed('\1', 9.F, 1.F, 2.F, 3.F, 4.F);
  EXPECT_THAT(cloud_from("a.ply", start + vertex + vertex)[1], FieldsAre(1, 2, 3, 4, 0, 0, 0));
  EXPECT_THAT(
      cloud_from("a.ply", "ply\nformat ascii" + elements + "1 7\n2 7 7\n1 9 0 0 0 0\n1 9 1 2 3 4\n")[1],
      FieldsAre(1, 2, 3, 4, 0, 0, 0));
  expect_refused_cloud("a.ply", start + vertex + '\0' + vertex, "differing lengths");
}

/// LAS 1.4 with one point of format 6, and a coordinate system after it.
std::string las_14(const std::string& wkt) {
  std::string bytes = "LASF";
  bytes.resize(375);
  const auto put = [&](std::size_t at, const std::string& value) { bytes.replace(at, value.size(), value); };
  put(24, "\1\4");
  put(94, packed(std::uint16_t{375}, 375U, 0U, '\6', std::uint16_t{30}));
  put(131, packed(0.001, 0.001, 0.01, 455000.0, 5425000.0, 0.0));
  put(235, packed(std::uint64_t{405}, 1U, std::uint64_t{1}));
  bytes += packed(400125, -500, 250, std::uint16_t{77}, '\x99') + std::string(7, '\0') + packed(123456.5);
  bytes.resize(465);
  put(407, "LASF_Projection");
  put(423, packed(std::uint16_t{2112}, std::uint64_t{wkt.size()}));
  return bytes + wkt;
}

TEST(Las, ReadsVersion14AndTheCodeOfItsHorizontalSystem) {
  const Scratch scratch;
  const std::string start = R"(COMPD_CS["c",PROJCS["p",UNIT["m",1,AUTHORITY["EPSG","9001"]])";
  const auto path =
      scratch.write("a.las", las_14(start + R"(,AUTHORITY["EPSG","25832"]],AUTHORITY["EPSG","5555"]])"));
  EXPECT_THAT(read_cloud(path)[0], FieldsAre(455400.125, 5424999.5, 2.5, 77, 0, 8, 123456.5));
  EXPECT_EQ(CloudReader(path).crs(), "EPSG:25832");
  EXPECT_EQ(CloudReader(scratch.write("b.las", las_14(start + "]]"))).crs(), "");
}

TEST(Las, SaysHowToUnpackLaz) {
  std::string bytes = las_14("");
  bytes[104] = '\x86';
  for (const char* name : {"a.laz", "a.las"}) expect_refused_cloud(name, bytes, "laszip -i");
}

TEST(NuScenes, HasRings) {
  EXPECT_THAT(cloud_from("a.pcd.bin", bytes_of({1, 2, 3, 4, 31}))[0], FieldsAre(1, 2, 3, 4, 31, 0, 0));
}

TEST(TextCloud, FindsColumnsByName) {
  EXPECT_THAT(
      cloud_from("a.csv", "Survey 7\nId;Northing;Easting;Z (mm);Return Number\n1;2,5;1,5;3000;2\n")[0],
      FieldsAre(1.5, 2.5, 3, 0, 0, 1, 0));
  EXPECT_THAT(cloud_from("a.txt", "//X Y Z Intensity\n1\n1 2 3 4\n")[0], FieldsAre(1, 2, 3, 4, 0, 0, 0));
}

TEST(TextCloud, TakesNoLabelsOrNormalsForIntensity) {
  EXPECT_TRUE(cloud_from("a.xyz", "1 2 3 4\n").fields.intensity);
  EXPECT_FALSE(cloud_from("a.xyz", "1 2 3 0 0 1\n").fields.intensity);
}

TEST(TextCloud, ChecksTheCountsOfPts) {
  EXPECT_EQ(cloud_from("a.pts", "1\n1 2 3 -9 0 0 0\n1\n4 5 6 -8 0 0 0\n")[1].intensity, -8);
  expect_refused_cloud("a.pts", "2\n1 2 3\n", "claims 2 points, but holds 1");
}

TEST(TextCloud, TellsAMissingPointFromADamagedRow) {
  EXPECT_TRUE(std::isnan(cloud_from("a.csv", "x,y,z,i\n,,,5\n")[0].x));
  expect_refused_cloud("a.csv", "x,y,z\n1,2,3\n4,5", "line 3: z is missing");
}

}  // namespace
}  // namespace waymark::test
