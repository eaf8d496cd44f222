#include <cmath>
#include <vector>

#include <gtest/gtest.h>

#include <waymark/filter/detail/free_space.hpp>

namespace waymark::test {
namespace {

TEST(FreeSpace, EndsAtTheNearestBeamAroundADirection) {
  // 16 rings, 2 degrees apart, on a round wall at 20 m, with a thin post at 10 m straight ahead.
  std::vector<Vector3> scan = {{NAN, 0.0, 0.0}, {0.0, 0.0, 0.0}};
  for (int ring = 0; ring < 16; ++ring) {
    for (int shot = 0; shot < 1800; ++shot) {
      const double range = shot == 0 ? 10.0 : 20.0, azimuth = to_radians(0.2 * shot);
      scan.emplace_back(range *
                        Vector3(std::cos(azimuth), std::sin(azimuth), std::tan(to_radians(2 * ring - 15))));
    }
  }
  const Pose3 T_world_sensor = make_pose({455400.0, 5425700.0, 100.0}, 0.0, 0.0, kPi / 2);
  detail::FreeSpace space;
  const auto is_free = [&](const Vector3& in_sensor) {
    const float zero = 0.0F;
    return space.count_inside(T_world_sensor * in_sensor, &zero, &zero, &zero, 1, 0.5F) == 1;
  };
  EXPECT_FALSE(is_free({0.0, 5.0, 0.0})) << "before the first scan";
  std::vector<float> scratch;
  space.build(0.0, scan, T_world_sensor, scratch);
  EXPECT_TRUE(is_free({0.0, 19.4, 0.0})) << "between two rings";
  EXPECT_FALSE(is_free({0.0, 19.6, 0.0})) << "within the margin";
  EXPECT_TRUE(is_free({9.0, 0.0, 0.0}));
  EXPECT_FALSE(is_free({15.0, 0.05, 0.0})) << "behind the post's edge";
  EXPECT_TRUE(is_free({15.0, 0.5, 0.0}));
  EXPECT_FALSE(is_free({0.0, 10.0, 3.5})) << "above the top ring";
  EXPECT_FALSE(is_free({NAN, 10.0, 0.0}));
}

}  // namespace
}  // namespace waymark::test
