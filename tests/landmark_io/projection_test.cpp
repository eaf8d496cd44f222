#include <waymark/landmark_io/projection.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

constexpr double kEquatorRadius = 6378137.0;  // m, of WGS 84

MapProjection projection_of(const MapFrame& frame) {
  if (const auto projection = MapProjection::of(frame)) return *projection;
  throw Error("no projection");
}

TEST(MapProjection, MeetsTheClosedFormsOnTheEquator) {
  const MapFrame utm = utm_frame_at({0.0, 9.0, 5.0});
  EXPECT_EQ(utm.crs, "EPSG:32632");
  EXPECT_LT((projection_of(utm).to_map({0.0, 9.0, 5.0}) - Vector3(500000.0, 0.0, 5.0)).norm(), 1e-6);
  const double angle = 0.01 * kPi / 180.0;
  const Vector3 east = kEquatorRadius * Vector3(std::sin(angle), 0.0, std::cos(angle) - 1.0);
  EXPECT_LT((projection_of({"", {{0.0, 9.0, 0.0}}}).to_map({0.0, 9.01, 0.0}) - east).norm(), 1e-6);
}

TEST(MapProjection, GoesThereAndBackAndKeepsAnUnknownHeight) {
  for (const MapFrame& frame : {MapFrame{"32632", {}}, MapFrame{"", {{48.98, 8.39, 100.0}}}}) {
    const MapProjection projection = projection_of(frame);
    const GeodeticPoint back = projection.to_geodetic(projection.to_map({49.0, 8.4, NAN}));
    EXPECT_NEAR(back.latitude, 49.0, 1e-10);
    EXPECT_NEAR(back.longitude, 8.4, 1e-10);
    EXPECT_TRUE(std::isnan(back.height));
    EXPECT_THAT([&] { projection.to_map({100.0, 8.4, 0.0}); }, FailsWith("no longitude and latitude"));
    EXPECT_THAT([&] { projection.to_geodetic({NAN, 0.0, 0.0}); }, FailsWith("not finite"));
  }
  EXPECT_FALSE(MapProjection::of({}));
  EXPECT_FALSE(reprojected(LandmarkMap(), {"EPSG:32632", {}}));
  EXPECT_THAT([] { checked_frame({"4326", {}}); }, FailsWith("EPSG:4326 is not in true metres"));
}

TEST(MapProjection, CarriesSurfacesIntoAnotherFrame) {
  std::vector<Surfel> wall(25);
  for (std::size_t i = 0; i < wall.size(); ++i) {
    const std::size_t row = i / 5;
    wall[i].position =
        Vector3(455400.3, 5425700.5 + static_cast<double>(i % 5), 110.5 + static_cast<double>(row));
    wall[i].axis = Eigen::Vector3f::UnitX();
    wall[i].weight = 0.5F;
  }
  const MapFrame utm{"EPSG:32632", {}}, local{"", {{48.98, 8.39, 0.0}}};
  const SurfaceMap moved = reprojected(LandmarkMap({}, utm, SurfaceMap(wall, 1.0)), local).value().surfaces();
  EXPECT_GE(moved.size(), 20U);
  const MapProjection from = MapProjection::of(local).value(), to = MapProjection::of(utm).value();
  for (const Surfel& surfel : moved.surfels()) {
    const Vector3 back = to.to_map(from.to_geodetic(surfel.position));
    const Vector3 tip = to.to_map(from.to_geodetic(surfel.position + surfel.axis.cast<double>()));
    EXPECT_NEAR(back.x(), 455400.3, 1e-3);
    EXPECT_LT((tip - back).tail<2>().norm(), 1e-3);
    EXPECT_EQ(surfel.weight, 0.5F);
  }
}

}  // namespace
}  // namespace waymark::test
