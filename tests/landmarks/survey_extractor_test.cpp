#include <algorithm>

#include <waymark/core/error.hpp>
#include <waymark/landmarks/extractor.hpp>
#include <waymark/landmarks/survey_extractor.hpp>
#include <waymark/matching/cluster_match.hpp>
#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"
#include "support/yard.hpp"

namespace waymark::test {
namespace {

std::vector<Landmark> only(LandmarkKind kind, std::vector<Landmark> all) {
  all.erase(std::remove_if(all.begin(), all.end(), [&](const Landmark& l) { return l.kind != kind; }),
            all.end());
  return all;
}

TEST(SurveyExtractor, MapsATownSoThatAScanIsLocated) {
  constexpr double kRadius = 40.0;
  simulation::SimulatorOptions options;
  options.lidar.distorted = false;
  const simulation::Simulator town(options);
  const simulation::Sweep sweep = town.sweep(30);
  const Vector2 centre = sweep.T_world_sensor.translation().head<2>();
  const LandmarkMap map(SurveyExtractor().extract(town.survey(centre, kRadius).cloud).landmarks);

  int standing = 0, found = 0;
  for (const simulation::Pole& pole : town.poles()) {
    if ((pole.position.head<2>() - centre).norm() > kRadius) continue;
    ++standing;
    found += static_cast<int>(map.find(LandmarkKind::pole, pole.position.head<2>(), 0.05).has_value());
  }
  EXPECT_GE(standing, 8);
  EXPECT_GE(found, 0.85 * standing);
  EXPECT_GE(found, 0.85 * static_cast<double>(only(LandmarkKind::pole, map.landmarks()).size()));

  LandmarkExtractor extractor;
  ClusterMatcher matcher;
  const LandmarkMatch& match = matcher.match(extractor.extract(sweep.scan), map);
  ASSERT_TRUE(match.accepted());
  EXPECT_LT((match.T_map_sensor.translation() - centre).norm(), 0.05);
}

TEST(SurveyExtractor, FindsEachLandmarkOnceWhereverTheBordersFall) {
  // With the first origin, the trunk stands where four tiles meet; with the second, a wall lies on a border.
  for (const Vector2& origin : {Vector2(480000.0, 5400000.0), Vector2(-3.0, -5.0), Vector2(7.31, 3.17)}) {
    for (const double tile_size : {10.0, 48.0}) {
      SCOPED_TRACE(testing::Message() << origin.transpose() << ", tiles of " << tile_size);
      SurveyExtractorOptions options;
      options.tile_size = tile_size;
      const auto all = SurveyExtractor(options).extract(yard(origin)).landmarks;

      const auto poles = only(LandmarkKind::pole, all);
      ASSERT_EQ(poles.size(), 1U);
      EXPECT_LT((poles[0].position - origin).norm(), 0.02);
      EXPECT_NEAR(poles[0].radius, kYardTrunkRadius, 0.02);
      EXPECT_NEAR(poles[0].elevation, kYardLevel, 0.2);

      const auto walls = only(LandmarkKind::wall, all);
      ASSERT_EQ(walls.size(), 2U);
      EXPECT_NEAR(walls[0].length + walls[1].length, 16.0 + 3.0, 0.2);
      EXPECT_EQ(only(LandmarkKind::corner, all).size(), 3U);
      EXPECT_TRUE(LandmarkMap(all).find(LandmarkKind::corner, origin + Vector2(8.0, 5.0), 0.03));
    }
  }
}

TEST(SurveyExtractor, FindsAThickTrunkInASparseCloud) {
  const auto poles = only(LandmarkKind::pole, SurveyExtractor().extract(yard({20.0, 20.0}, 0.3)).landmarks);
  EXPECT_TRUE(LandmarkMap(poles).find(LandmarkKind::pole, {20.0, 20.0}, 0.2));
}

TEST(SurveyExtractor, IgnoresOrderAndStrayPoints) {
  Cloud cloud = yard({455000.0, 5425000.0});
  const SurveyLandmarks plain = SurveyExtractor().extract(cloud);
  std::reverse(cloud.begin(), cloud.end());
  cloud.points.insert(cloud.end(), {{0.0, 0.0, 0.0}, {NAN, 0.0, 0.0}, {1e300, 0.0, 0.0}});
  const SurveyLandmarks mixed = SurveyExtractor().extract(cloud);
  EXPECT_EQ(mixed.dropped_points, 2U);
  ASSERT_EQ(mixed.landmarks.size(), plain.landmarks.size());
  for (std::size_t i = 0; i < plain.landmarks.size(); ++i)
    EXPECT_EQ(mixed.landmarks[i].position, plain.landmarks[i].position);
}

TEST(SurveyExtractor, TakesAnEmptyCloudButNoBadOptions) {
  EXPECT_TRUE(SurveyExtractor().extract(Cloud()).landmarks.empty());
  SurveyExtractorOptions options;
  options.tile_size = 0.0;
  EXPECT_THROW(SurveyExtractor{options}, Error);
}

}  // namespace
}  // namespace waymark::test
