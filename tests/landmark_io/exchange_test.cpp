#include <waymark/landmark_io/exchange.hpp>

#include "sample_map.hpp"
#include "support/scratch.hpp"

namespace waymark::test {
namespace {

using testing::HasSubstr;

LandmarkMap imported(const std::string& text, const MapFrame& frame = {}) {
  const Scratch scratch;
  return import_landmarks(scratch.write("landmarks", text), {frame});
}

std::string exported(const LandmarkMap& map) {
  const Scratch scratch;
  export_geojson(scratch / "a.geojson", map);
  return contents_of(scratch / "a.geojson");
}

std::string collection(const std::string& type, const std::string& coordinates,
                       const std::string& properties = "null", const std::string& more = "") {
  return R"({"type": "FeatureCollection", )" + more + R"("features": [{"type": "Feature", "properties": )" +
         properties + R"(, "geometry": {"type": ")" + type + R"(", "coordinates": )" + coordinates + "}}]}";
}

const std::string kLocalNote = R"("waymark": {"coordinates": "local"}, )";

TEST(Import, ReadsATableOfAllKinds) {
  const LandmarkMap map = imported(
      "Type;X;Y;X2;Y2;Radius "
      "(cm);sigma;z;two_sided\nTree;1,5;2;;;20;0,5;7;\ncorner;3;4;NA;NA\n;0;0;0;4;;;;no\nwall;0;0;4;0\n",
      {"epsg:25832", {}});
  std::vector<Landmark> expected = {{LandmarkKind::pole, {1.5, 2}, Matrix2::Identity() * 0.25, 0, 0, 0.2, 7},
                                    {LandmarkKind::corner, {3, 4}},
                                    make_wall({0, 0}, {0, 4}),
                                    make_wall({0, 0}, {4, 0})};
  expected[3].two_sided = true;
  expect_same(map, expected, 1e-12);
  EXPECT_EQ(map.frame().crs, "EPSG:25832");
}

TEST(Import, ProjectsLongitudeAndLatitudeIntoUtm) {
  // On a central meridian the northing is 0.9996 of the meridian arc, which to 45 degrees is 4,984,944.378 m.
  for (const std::string& text : {collection("Point", "[9, 45]"), std::string("lat,lon\n45,9\n")}) {
    const LandmarkMap map = imported(text);
    EXPECT_EQ(map.frame().crs, "EPSG:32632");
    EXPECT_LT((map[0].position - Vector2(500000, 0.9996 * 4984944.378)).norm(), 1e-3);
  }
}

TEST(Import, StaysInOneFrameAcrossZoneBorderAndEquator) {
  const LandmarkMap map = imported(collection("LineString", "[[11.9999, 0.0001], [12.0001, -0.0001]]"));
  EXPECT_NEAR(map[0].length, 31.4, 0.1);
  EXPECT_TRUE(map[0].two_sided);
}

TEST(Import, ProjectsAboutAnOrigin) {
  const LandmarkMap map = imported(collection("Point", "[0.001, 0]"), {"", GeodeticOrigin{}});
  EXPECT_LT((map[0].position - Vector2(6378137.0 * to_radians(0.001), 0)).norm(), 1e-3);
}

TEST(Import, TakesMetresWhereFileOrUserNamesTheCrs) {
  const std::string crs =
      R"("crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::25832"}}, )";
  for (const LandmarkMap& map : {imported(collection("Point", "[455400, 5425700]", "{}", crs)),
                                 imported(collection("Point", "[455400, 5425700]"), {"EPSG:25832", {}})}) {
    EXPECT_EQ(map.frame().crs, "EPSG:25832");
    EXPECT_EQ(map[0].position, Vector2(455400, 5425700));
  }
  EXPECT_THAT(
      [&] {
        imported(collection("Point", "[1, 2]", "{}", crs), {"EPSG:32633", {}});
      },
      FailsWith("are in EPSG:25832, not in EPSG:32633"));
}

TEST(Import, WallsOfABuildingFaceOutWhicheverWayItIsDrawn) {
  for (const char* ring :
       {"[[[[-1,-1],[1,-1],[1,1],[-1,1],[-1,-1]]]]", "[[[[-1,-1],[-1,1],[1,1],[1,-1]]]]"}) {
    const LandmarkMap map = imported(collection("MultiPolygon", ring, "{}", kLocalNote));
    ASSERT_EQ(map.size(), 4U);
    for (const Landmark& wall : map.landmarks()) {
      EXPECT_NEAR(wall.normal().dot(wall.position), 1.0, 1e-12);
      EXPECT_FALSE(wall.two_sided);
    }
  }
}

TEST(Import, TakesJsonAsScriptsWriteIt) {
  const std::string properties = "{\"name\": \"caf\xE9\", \"sigma\": NaN, \"Radius\": \"0.25\"}";
  EXPECT_EQ(imported("// poles\n" + collection("Point", "[9, 45]", properties))[0].radius, 0.25);
}

TEST(Import, NamesPlaceAndCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"kind,x,y\npole,1,2\nbench,1,2\n", "landmarks: line 3: the kind \"bench\" is not known"},
      {"kind,x,y\nwall,1,2\n", "line 2: a wall needs two ends"},
      {"x,y,x2,y2\n1,2,1,2\n", "line 2: a wall needs two different ends"},
      {"x,y,sigma\n1,2,0\n", "line 2: sigma must be positive"},
      {"lon,y\n1,2\n", "mixes metres with longitude"},
      {collection("Point", "[455400, 5425700]"), "feature 1: 455400, 5425700 is no longitude and latitude"},
      {collection("Point", "[9]"), "feature 1: a position needs two"},
      {collection("LineString", "[[9, 45], [9, 46]]"), "the limit is 2000"},
      {collection("MultiPoint", "[[9, 45], [90, 45]]"), "far outside UTM zone 32"},
      {collection("Point", "[9, 45]").substr(0, 50), "truncated"},
      {R"({"type": "FeatureCollection", "features": []})", "no landmarks"},
      {R"({"poles": 3})", "not GeoJSON"},
  };
  for (const auto& one : cases) EXPECT_THAT([&] { imported(one.first); }, FailsWith(one.second));
  EXPECT_THAT([] { imported("lon,lat\n9,45", {"EPSG:27700", {}}); }, FailsWith("not into EPSG:27700"));
  EXPECT_THAT([] { imported("x,y\n9,45", {"EPSG:4326", {}}); }, FailsWith("not in true metres"));
}

TEST(Export, ComesBackInEveryKindOfFrame) {
  const std::vector<MapFrame> frames = {{},
                                        {"EPSG:32632", {}},
                                        {"EPSG:25832", {}},
                                        {"site \"A\"", {}},
                                        {"", GeodeticOrigin{48.98, 8.39, 113.5}}};
  for (const MapFrame& frame : frames) {
    SCOPED_TRACE(frame.crs);
    const auto landmarks = sample_landmarks(frame.origin ? Vector2(450000, 5420000) : Vector2(0, 0));
    const LandmarkMap map = imported(exported(LandmarkMap(landmarks, frame)));
    expect_same(map, landmarks, 1e-4);
    EXPECT_EQ(map.frame().crs, frame.crs);
    EXPECT_EQ(map.frame().origin.has_value(), frame.origin.has_value());
  }
}

TEST(Export, IsInDegreesOrSaysThatItIsNot) {
  const Landmark pole{LandmarkKind::pole, {500000, 0}};
  EXPECT_THAT(exported(LandmarkMap({pole}, {"EPSG:32632", {}})), HasSubstr("[9.0000000000, 0.0000000000]"));
  EXPECT_THAT(exported(LandmarkMap({pole})), HasSubstr(R"("coordinates": "local")"));
  EXPECT_THAT(
      [] {
        exported(LandmarkMap({Landmark{LandmarkKind::pole, {-5, 0}}}, {"EPSG:32632", {}}));
      },
      FailsWith("outside the map's UTM zone"));
}

}  // namespace
}  // namespace waymark::test
