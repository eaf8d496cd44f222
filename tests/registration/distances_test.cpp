#include <cmath>
#include <vector>

#include <waymark/registration/distances.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

TEST(CloudDistances, AreTheMeanAndMedianFromSourceToTarget) {
  const Pose3 T_target_source = make_pose({455400, 5425700, 100}, 0.1, 0.2, 2.0);
  const KdTree target(std::vector<Vector3>{T_target_source.translation(), {0, 0, 0}});
  std::vector<Vector3> source = {{9, 0, 0}, {0, 1, 0}, {NAN, 0, 0}, {0, 0, 2}};
  const CloudDistances odd = measure_distances(source, target, T_target_source);
  EXPECT_EQ(odd.points, 3U);
  EXPECT_NEAR(odd.mhd, 4.0, 1e-8);
  EXPECT_NEAR(odd.mpd, 2.0, 1e-8);
  source.emplace_back(0, 3, 0);
  EXPECT_NEAR(measure_distances(source, target, T_target_source).mpd, 2.5, 1e-8);
  EXPECT_TRUE(std::isnan(measure_distances(source, KdTree(Cloud{}), T_target_source).mpd));
}

}  // namespace
}  // namespace waymark::test
