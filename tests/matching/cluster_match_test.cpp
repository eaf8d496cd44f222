#include <memory>
#include <type_traits>

#include <waymark/matching/cluster_match.hpp>

#include "support/matchers.hpp"
#include "support/random_landmarks.hpp"

namespace waymark::test {
namespace {

/// What lies within 30 m, with noise; a fifth is missed, and as much is made up.
Sightings sight(const std::vector<Landmark>& world, const Pose2& pose, detail::Random& random,
                double faults = 0.2) {
  Sightings sightings;
  for (const Landmark& landmark : world) {
    Landmark seen = transformed(pose.inverse(), landmark);
    if (seen.position.norm() > 30) continue;
    const double noise = random.uniform() < faults ? 5.0 : 0.03;
    seen.position += Vector2{random.normal(noise), random.normal(noise)};
    sightings.landmarks.push_back(seen);
  }
  return sightings;
}

Pose2 somewhere(detail::Random& random) {
  return {kUtmOrigin.x() + random.uniform(-60, 60), kUtmOrigin.y() + random.uniform(-60, 60),
          random.uniform(-kPi, kPi)};
}

TEST(ClusterMatch, FindsAnyPoseInAnyRegionAndNoneInAnotherTown) {
  detail::Random random(1);
  const LandmarkMap map(scattered_landmarks(random, 600, 200));
  const auto other_town = scattered_landmarks(random, 600, 200);
  ClusterMatcher matcher;
  for (int i = 0; i < 30; ++i) {
    const Pose2 pose = somewhere(random);
    const Sightings here = sight(map.landmarks(), pose, random);
    const Sightings elsewhere = sight(other_town, pose, random);
    for (const SearchRegion& region : {SearchRegion{}, SearchRegion::near(pose.translation() + Vector2(6, 8)),
                                       SearchRegion{pose * Pose2{0.5, 0.5, 0.03}, 1.0, 0.05}}) {
      const LandmarkMatch& match = matcher.match(here, map, region);
      ASSERT_EQ(match.status, MatchStatus::accepted);
      EXPECT_TRUE(is_near(match.T_map_sensor, pose, 0.05, 0.003));
      EXPECT_FALSE(matcher.match(elsewhere, map, region).accepted());
    }
    EXPECT_FALSE(
        matcher.match(here, map, SearchRegion::near(pose.translation() + Vector2(20, 0))).accepted());
  }
}

/// The poles alone, each off by its stated 0.3 m.
LandmarkMap rough_poles_of(const std::vector<Landmark>& world, detail::Random& random) {
  std::vector<Landmark> poles;
  for (const Landmark& landmark : world) {
    if (landmark.kind != LandmarkKind::pole) continue;
    const Vector2 error{random.normal(0.3), random.normal(0.3)};
    poles.push_back(point_landmark(LandmarkKind::pole, landmark.position + error, 0.3));
  }
  return LandmarkMap(poles);
}

TEST(ClusterMatch, TakesARoughMapOfPolesAloneAndStillRefusesAnotherTown) {
  detail::Random random(1);
  const auto world = scattered_landmarks(random, 750, 200);
  const auto other_town = scattered_landmarks(random, 750, 200);
  const LandmarkMap map = rough_poles_of(world, random);
  ClusterMatcher matcher;
  int found = 0;
  for (int i = 0; i < 20; ++i) {
    const Pose2 pose = somewhere(random);
    EXPECT_FALSE(matcher.match(sight(other_town, pose, random), map).accepted());
    const LandmarkMatch& match = matcher.match(sight(world, pose, random, 0.1), map);
    EXPECT_GT(match.unmapped_sightings, 0U);
    if (!match.accepted()) continue;
    ++found;
    EXPECT_TRUE(is_near(match.T_map_sensor, pose, 0.4, 0.02));
  }
  EXPECT_GE(found, 15);
}

TEST(ClusterMatch, TwoPolesConfirmAPredictionOnlyIfFewOthersAreUnexplained) {
  const auto pole = [](double x, double y) { return point_landmark(LandmarkKind::pole, {x, y}); };
  const LandmarkMap map({pole(10, 4), pole(-6, -5)});
  Sightings sightings{{pole(10, 4), pole(-6, -5), pole(20, 9), make_wall({9, 8}, {-9, 8})}};
  const SearchRegion predicted{{0.2, 0.1, 0.0}, 1.0, 0.05};
  ClusterMatcher matcher;
  EXPECT_TRUE(matcher.match(sightings, map, predicted).accepted());
  EXPECT_FALSE(matcher.match(sightings, map, SearchRegion::near({0, 0})).accepted());
  sightings.landmarks.insert(sightings.landmarks.end(), {pole(3, 7), pole(-14, 6)});
  EXPECT_FALSE(matcher.match(sightings, map, predicted).accepted());
}

TEST(ClusterMatch, RefusesAnAvenueOfEvenTreesUnlessItKnowsWhichTree) {
  std::vector<Landmark> avenue;
  for (int i = -20; i <= 20; ++i) {
    avenue.push_back(point_landmark(LandmarkKind::pole, {8.0 * i, 5}));
    avenue.push_back(point_landmark(LandmarkKind::pole, {8.0 * i + 3, -7}));
  }
  detail::Random random(1);
  const Pose2 pose{1, 0, 0.1};
  const Sightings sightings = sight(avenue, pose, random, 0);
  const LandmarkMap map(avenue);
  ClusterMatcher matcher;
  EXPECT_EQ(matcher.match(sightings, map).status, MatchStatus::ambiguous);
  EXPECT_EQ(matcher.match(sightings, map, SearchRegion::near({0, 0})).status, MatchStatus::ambiguous);
  EXPECT_EQ(matcher.match(sightings, map, {{0, 0, 0.1}, 3, 0.2}).status, MatchStatus::accepted);
}

TEST(ClusterMatch, OnePoleAndWallsAreEnough) {
  detail::Random random(3);
  std::vector<Landmark> world{point_landmark(LandmarkKind::pole, kUtmOrigin + Vector2(4, 4))};
  for (Landmark landmark : scattered_landmarks(random, 45, 40)) {
    landmark.two_sided = true;
    if (landmark.kind == LandmarkKind::wall) world.push_back(landmark);
  }
  const Pose2 pose{kUtmOrigin.x(), kUtmOrigin.y(), 2};
  Sightings sightings = sight(world, pose, random, 0);
  for (Landmark& seen : sightings.landmarks) seen.direction += kPi;
  ClusterMatcher matcher;
  const LandmarkMatch& match = matcher.match(sightings, LandmarkMap(world));
  EXPECT_TRUE(match.accepted());
  EXPECT_TRUE(is_near(match.T_map_sensor, pose, 0.05, 0.005));
}

TEST(ClusterMatch, ARowOfWindowsFitsAnotherRowButProvesNothing) {
  detail::Random random(1);
  const auto facade = [&] {
    std::vector<Landmark> landmarks{make_wall({12, 8}, {-12, 8}, 0.03)};
    for (double x = -12; x < 12; x += random.uniform(0.3, 1.2))
      landmarks.push_back(point_landmark(LandmarkKind::corner, {x, 8}));
    return landmarks;
  };
  ClusterMatcher matcher;
  for (int i = 0; i < 20; ++i) EXPECT_FALSE(matcher.match({facade()}, LandmarkMap(facade())).accepted());
}

TEST(ClusterMatch, OneFacadeProvesNoPlaceHoweverWellItFits) {
  std::vector<Landmark> world{make_wall({15, 8}, {-15, 8}, 0.03)};
  for (const double x : {-14.0, -11.3, -6.0, -2.9, 1.5, 3.8, 9.9, 13.4})
    world.push_back(point_landmark(LandmarkKind::corner, {x, 8}));
  ClusterMatcher matcher;
  EXPECT_EQ(matcher.match({world}, LandmarkMap(world)).status, MatchStatus::ambiguous);
  EXPECT_TRUE(matcher.match({world}, LandmarkMap(world), {{}, 1.0, 0.05}).accepted());
  world.push_back(point_landmark(LandmarkKind::pole, {4, -3}));
  EXPECT_TRUE(matcher.match({world}, LandmarkMap(world)).accepted());
}

TEST(ClusterMatch, WorksAfterAMove) {
  static_assert(std::is_nothrow_move_constructible_v<ClusterMatcher> &&
                std::is_nothrow_move_assignable_v<ClusterMatcher>);
  detail::Random random(1);
  const LandmarkMap map(scattered_landmarks(random, 600, 200));
  const Sightings sightings = sight(map.landmarks(), somewhere(random), random);
  auto first = std::make_unique<ClusterMatcher>();
  const LandmarkMatch before = first->match(sightings, map);
  ClusterMatcher second = std::move(*first);
  first.reset();
  ASSERT_TRUE(before.accepted());
  EXPECT_EQ(second.match(sightings, map).support, before.support);
}

TEST(ClusterMatch, SaysWhyThereIsNoAnswer) {
  detail::Random random(1);
  const auto world = scattered_landmarks(random, 600, 200);
  ClusterMatcher matcher;
  EXPECT_EQ(matcher.match({}, LandmarkMap(world)).status, MatchStatus::too_few_landmarks);
  EXPECT_EQ(matcher.match(sight(world, somewhere(random), random), LandmarkMap()).status,
            MatchStatus::no_match);
  EXPECT_THAT([&] { matcher.match({}, LandmarkMap(), SearchRegion::near({NAN, 0})); }, FailsWith("centre"));
}

}  // namespace
}  // namespace waymark::test
