#include <waymark/landmark_io/map_file.hpp>

#include "landmark_io/formats.hpp"
#include "sample_map.hpp"
#include "support/scratch.hpp"

namespace waymark::test {
namespace {

// Users hold files like this one. It is never to be rewritten.
constexpr const char* kVersion1 = STORED_MAPS "/version1.map";

TEST(MapFile, OpensVersion1) {
  const LandmarkMap map = read_landmark_map(kVersion1);
  expect_same(map, sample_landmarks(), 0.0);
  EXPECT_EQ(map.frame().crs, "EPSG:32632");
  EXPECT_THAT(map.frame().origin, testing::Optional(testing::FieldsAre(48.98, 8.39, 113.5)));
}

TEST(MapFile, WritesTheDocumentedBytes) {
  const Scratch scratch;
  write_landmark_map(scratch / "a.map",
                     LandmarkMap(sample_landmarks(), {"EPSG:32632", GeodeticOrigin{48.98, 8.39, 113.5}}));
  EXPECT_EQ(contents_of(scratch / "a.map"), contents_of(kVersion1));
}

TEST(MapFile, KeepsAnEmptyLocalMap) {
  const LandmarkMap map = detail::parse_map_file(detail::format_map_file(LandmarkMap()));
  EXPECT_TRUE(map.empty());
  EXPECT_THAT(map.frame(), testing::FieldsAre("", testing::Eq(std::nullopt)));
}

TEST(MapFile, ANearlySingularCovarianceSurvivesRounding) {
  Landmark pole;
  pole.covariance << 1.0, 1.0 - 1e-12, 1.0 - 1e-12, 1.0;
  expect_same(detail::parse_map_file(detail::format_map_file(LandmarkMap({pole}))), {pole}, 0.0);
}

TEST(MapFile, NoticesEveryCutAndEveryChangedByte) {
  const std::string whole = contents_of(kVersion1);
  for (std::size_t at = 1; at < whole.size(); ++at) {
    EXPECT_THAT([&] { detail::parse_map_file(whole.substr(0, at)); }, FailsWith("truncated"));
    std::string changed = whole;
    changed[at] ^= 0x40;
    EXPECT_THROW(detail::parse_map_file(changed), Error);
  }
}

TEST(MapFile, ErrorsNameFileAndCause) {
  const Scratch scratch;
  const auto reading = [&](const std::string& bytes) {
    return [&scratch, bytes] { read_landmark_map(scratch.write("a.map", bytes)); };
  };
  const std::string whole = contents_of(kVersion1);
  EXPECT_THAT([&] { read_landmark_map(scratch / "a.map"); }, FailsWith("a.map: cannot read"));
  EXPECT_THAT(reading(""), FailsWith("a.map: the file is empty"));
  EXPECT_THAT(reading("x,y\n1,2\n"), FailsWith("a.map: the file is not a waymark map"));
  EXPECT_THAT(reading(std::string(whole).replace(8, 1, "\2")),
              FailsWith("a.map: the map is of version 2, newer"));
  EXPECT_THAT(reading(std::string(whole).replace(60, 1, "x")), FailsWith("a.map: the map is corrupt"));
  EXPECT_THAT(reading(whole + "x"), FailsWith("a.map: the map is corrupt"));
}

}  // namespace
}  // namespace waymark::test
