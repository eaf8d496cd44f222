#include <waymark/mapping/trajectory_metrics.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

TEST(TrajectoryMetrics, AreInThePlaneAndWithinTheTimesOfTheTruth) {
  Trajectory truth;
  truth.push_back({0.0, Pose3::Identity()});
  truth.push_back({2.0, make_pose({20, 0, 0}, 0, 0, 0)});
  Trajectory poses;
  poses.push_back({0.0, make_pose({0, 3, 9}, 0, 0, -0.1)});
  poses.push_back({1.0, make_pose({14, 0, 0}, 0, 0, 0.3)});
  poses.push_back({3.0, Pose3::Identity()});
  const PlanarErrors errors = planar_errors(poses, truth);
  EXPECT_EQ(errors.compared, 2U);
  EXPECT_NEAR(errors.mean, 3.5, 1e-12);
  EXPECT_NEAR(errors.rms, std::sqrt(12.5), 1e-12);
  EXPECT_NEAR(errors.max, 4.0, 1e-12);
  EXPECT_NEAR(errors.mean_yaw, 0.2, 1e-12);
  EXPECT_EQ(planar_errors(poses, {}).rms, 0.0);
  EXPECT_NEAR(path_length(poses), std::sqrt(286.0) + 14.0, 1e-12);
}

}  // namespace
}  // namespace waymark::test
