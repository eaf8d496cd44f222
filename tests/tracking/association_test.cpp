#include <map>

#include <gtest/gtest.h>

#include <waymark/core/detail/random.hpp>
#include <waymark/tracking/association.hpp>

namespace waymark {
namespace {

using Pairing = std::map<std::size_t, std::size_t>;

/// A cyclist's box around a noisy surface that bulges towards the sensor by `bulge`.
Appearance rider(double x, double y, double bulge, std::uint64_t seed) {
  detail::Random random(seed);
  Cloud cloud;
  for (int i = 0; i < 600; ++i) {
    const double u = random.uniform(-1.0, 1.0), v = random.uniform(-1.0, 1.0);
    cloud.points.push_back({x + bulge * (u * u + v * v) + random.normal(0.005), y + 0.3 * u, 0.85 * v});
  }
  return {{{x, y, 0.0}, 0.0, 1.8, 0.6, 1.7},
          0.01 * Matrix2::Identity(),
          cloud.size(),
          1.0,
          VfhEstimator().describe(cloud)};
}

template <class Associator>
Pairing pairing(Associator associator, const std::vector<Appearance>& tracks,
                const std::vector<Appearance>& detections) {
  Pairing found;
  for (const Association& pair : associator.associate(tracks, detections)) found[pair.track] = pair.detection;
  return found;
}

template <class Associator>
class AnyAssociator : public testing::Test {};
using BothAssociators = testing::Types<GlobalAssociator, HistogramAssociator>;
TYPED_TEST_SUITE(AnyAssociator, BothAssociators);

TYPED_TEST(AnyAssociator, MotionTellsTwoLookAlikeCyclistsApart) {
  const std::vector<Appearance> tracks{rider(12.0, 0.4, 0.3, 1), rider(12.0, -0.4, 0.3, 2)};
  std::vector<Appearance> seen{rider(12.1, -0.35, 0.3, 3), rider(11.9, 0.45, 0.3, 4)};
  // By chance, each now looks exactly as the other did.
  seen[0].shape = tracks[0].shape;
  seen[1].shape = tracks[1].shape;
  EXPECT_EQ(pairing(TypeParam(), tracks, seen), (Pairing{{0, 1}, {1, 0}}));
}

TYPED_TEST(AnyAssociator, ShapeDecidesWhereMotionHardlyDoes) {
  const std::vector<Appearance> seen{rider(12.0, -0.28, 0.0, 2), rider(12.0, 0.3, 0.3, 3)};
  EXPECT_EQ(pairing(TypeParam(), {rider(12.0, 0.0, 0.3, 1)}, seen), (Pairing{{0, 1}}));
}

TYPED_TEST(AnyAssociator, GivesADetectionOnlyOnce) {
  const Appearance one = rider(12.0, 0.0, 0.3, 1);
  EXPECT_EQ(pairing(TypeParam(), {one, one}, {one}).size(), 1U);
  EXPECT_TRUE(pairing(TypeParam(), {one}, {}).empty());
  EXPECT_TRUE(pairing(TypeParam(), {}, {one}).empty());
}

TEST(GlobalAssociator, GoesByMotionAloneWithoutShape) {
  const std::vector<Appearance> seen{rider(12.0, -0.28, 0.0, 2), rider(12.0, 0.3, 0.3, 3)};
  EXPECT_EQ(pairing(GlobalAssociator({0.6, 0.0}), {rider(12.0, 0.0, 0.3, 1)}, seen), (Pairing{{0, 0}}));
  EXPECT_THROW(GlobalAssociator({0.6, -1.0}), Error);
}

TEST(HistogramAssociator, NeedsALikeShapeAndIgnoresDistanceUnlessTold) {
  const Appearance track = rider(12.0, 0.0, 0.3, 1), far_twin = rider(30.0, 0.0, 0.3, 2);
  HistogramAssociatorOptions options;
  EXPECT_TRUE(pairing(HistogramAssociator(options), {track}, {rider(12.0, 0.0, 0.0, 2)}).empty());
  EXPECT_EQ(pairing(HistogramAssociator(options), {track}, {far_twin}).size(), 1U);
  options.max_distance = 3.0;
  EXPECT_TRUE(pairing(HistogramAssociator(options), {track}, {far_twin}).empty());
  options.tie = NAN;
  EXPECT_THROW(HistogramAssociator{options}, Error);
}

TEST(HistogramAssociator, TheLeastDeviationBeatsMotionUnlessTied) {
  std::vector<Appearance> seen{rider(12.0, 0.0, 0.3, 1), rider(12.0, 1.0, 0.3, 1)};
  Appearance track = seen[0];
  track.shape = seen[1].shape = {50, 50};
  seen[0].shape = {90, 10};
  EXPECT_EQ(pairing(HistogramAssociator(), {track}, seen), (Pairing{{0, 1}}));
  seen[0].shape = {52, 48};
  EXPECT_EQ(pairing(HistogramAssociator(), {track}, seen), (Pairing{{0, 0}}));
}

}  // namespace
}  // namespace waymark
