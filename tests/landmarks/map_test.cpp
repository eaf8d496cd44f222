#include <algorithm>

#include <rapidcheck.h>

#include <waymark/landmarks/map_builder.hpp>

#include "support/matchers.hpp"
#include "support/random_landmarks.hpp"

namespace waymark::test {
namespace {

double distance_to(const Landmark& landmark, const Vector2& point) {
  const double along = std::clamp((point - landmark.position).dot(landmark.tangent()), -landmark.length / 2,
                                  landmark.length / 2);
  return (landmark.position + along * landmark.tangent() - point).norm();
}

TEST(LandmarkMap, LookUpsEqualBruteForce) {
  EXPECT_TRUE(rc::check([](std::uint64_t seed) {
    detail::Random random(seed);
    const LandmarkMap map(scattered_landmarks(random, 300, 200));
    const Landmark& aim = map[random.below(map.size())];
    const Vector2 at = aim.position + aim.tangent() * random.normal(aim.length / 3) +
                       Vector2{random.normal(0.4), random.normal(0.4)};
    const double radius = random.uniform(0, 150);
    std::vector<std::size_t> expected, found;
    std::optional<std::size_t> nearest;
    for (std::size_t i = 0; i < map.size(); ++i) {
      const double distance = distance_to(map[i], at);
      if (distance <= radius) expected.push_back(i);
      if (map[i].kind == aim.kind && distance <= (nearest ? distance_to(map[*nearest], at) : 0.7))
        nearest = i;
    }
    map.find_within(at, radius, found);
    RC_ASSERT(found == expected);
    RC_ASSERT(map.find(aim.kind, at, 0.7).value_or(999) == nearest.value_or(999));
  }));
}

TEST(LandmarkMap, NamesTheLandmarkThatIsBroken) {
  EXPECT_THAT(
      [] {
        LandmarkMap({Landmark{}, point_landmark(LandmarkKind::corner, {NAN, 0})});
      },
      FailsWith("landmark 1 (a corner) is not finite"));
  EXPECT_THAT(
      [] {
        LandmarkMap({point_landmark(LandmarkKind::pole, {0, 0}, 0)});
      },
      FailsWith("positive definite"));
}

TEST(MapBuilder, MergesWhatPersistsAndDropsWhatPasses) {
  detail::Random random(2);
  MapBuilder builder;
  for (int i = 0; i < 40; ++i) {
    const Pose2 pose{kUtmOrigin.x() + i, kUtmOrigin.y(), 0.05 * i};
    const auto at = [&](double x, double y) -> Vector2 {
      return kUtmOrigin + Vector2{x + random.normal(0.03), y + random.normal(0.03)};
    };
    Sightings sightings;
    for (const Landmark& landmark : {point_landmark(LandmarkKind::pole, at(20, 5)),
                                     make_wall(at(i / 2.0, -8), at(i / 2.0 + 10, -8), 0.03),
                                     point_landmark(LandmarkKind::pole, at(17 + 0.14 * i, 9))}) {
      sightings.landmarks.push_back(transformed(pose.inverse(), landmark));
    }
    builder.add(to_pose3(pose), sightings);
  }
  const LandmarkMap map = builder.build({"EPSG:32632", {}});
  ASSERT_EQ(map.size(), 2U);
  EXPECT_EQ(map[0].sightings, 40U);
  EXPECT_LT((map[0].position - kUtmOrigin - Vector2(20, 5)).norm(), 0.02);
  EXPECT_LT(map[0].covariance.trace(), 2 * 0.03 * 0.03);
  EXPECT_NEAR(map[1].length, 29.5, 0.2);
  EXPECT_NEAR(map[1].position.y(), kUtmOrigin.y() - 8, 0.02);
  EXPECT_EQ(map.frame().crs, "EPSG:32632");
}

TEST(MapBuilder, WaitingBesideAPedestrianMakesNoPole) {
  MapBuilder builder;
  const Sightings pedestrian{{point_landmark(LandmarkKind::pole, {3, 3})}};
  for (int i = 0; i < 100; ++i) builder.add(Pose3::Identity(), pedestrian);
  for (int i = 1; i < 5; ++i) builder.add(to_pose3({1.0 * i, 0, 0}), {});
  EXPECT_TRUE(builder.build().empty());
}

}  // namespace
}  // namespace waymark::test
