#include <waymark/landmarks/map_update.hpp>
#include <waymark/matching/map_alignment.hpp>

#include "support/matchers.hpp"
#include "support/random_landmarks.hpp"

namespace waymark::test {
namespace {

TEST(MapAlignment, MergesOverlappingMapsFromAnyFrames) {
  detail::Random random(1);
  const Pose2 T_west_east{kUtmOrigin.x() + 70, kUtmOrigin.y() - 20, 2.0};
  const auto world = scattered_landmarks(random, 600, 200);
  std::vector<Landmark> west, east;
  for (Landmark landmark : world) {
    const double x = landmark.position.x() - kUtmOrigin.x();
    landmark.elevation = 110;
    if (x < 30) west.push_back(landmark);
    landmark.position += Vector2{random.normal(0.02), random.normal(0.02)};
    landmark.elevation = -2;
    if (x > -30) east.push_back(transformed(T_west_east.inverse(), landmark));
  }
  const MapAlignment alignment = align_maps(LandmarkMap(east), LandmarkMap(west));
  ASSERT_TRUE(alignment.accepted());
  EXPECT_TRUE(is_near(alignment.T_target_source, to_pose3(T_west_east, 112), 0.02, 3e-4));
  const MapUpdate merged = merge_maps(LandmarkMap(west), LandmarkMap(east), alignment.T_target_source);
  EXPECT_EQ(merged.map.size(), world.size());
  EXPECT_EQ(merged.confirmed, west.size() + east.size() - world.size());
  EXPECT_NEAR(merged.map.landmarks().back().elevation, 110, 1e-9);
  EXPECT_FALSE(align_maps(LandmarkMap(scattered_landmarks(random, 300, 140)), LandmarkMap(west)).accepted());
}

}  // namespace
}  // namespace waymark::test
