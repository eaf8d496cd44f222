#include <gtest/gtest.h>

#include <waymark/filter/transform.hpp>
#include <waymark/filter/voxel_filter.hpp>
#include <waymark/registration/surface_matcher.hpp>

#include "support/mapped_street.hpp"

namespace waymark::surface_matcher_test {
namespace {

using test::degrees_apart;
using test::metres_apart;

TEST(SurfaceMatcher, RefinesAGuessOnAnotherDayInAllSixDegreesOfFreedom) {
  SurfaceMatcher matcher(test::mapped_street().surfaces());
  const simulation::Sweep sweep = test::deskewed_sweep(test::street_pass(1), 40);
  const Pose3 guess = sweep.T_world_sensor * make_pose({0.4, -0.3, 0.2}, 0.02, -0.02, 0.03);
  const SurfaceMatch& match = matcher.refine(VoxelFilter().filter(sweep.scan).cloud, guess);
  ASSERT_TRUE(match.accepted());
  EXPECT_LT(metres_apart(match.T_map_sensor, sweep.T_world_sensor), 0.02);
  EXPECT_LT(degrees_apart(match.T_map_sensor, sweep.T_world_sensor), 0.05);
  EXPECT_EQ(match.free_count, 0);
}

TEST(SurfaceMatcher, FindsAnUpturnedScanWithNoGuess) {
  SurfaceMatcher matcher(test::mapped_street().surfaces());
  const simulation::Sweep sweep = test::deskewed_sweep(test::street_pass(1), 50);
  const Pose3 mount = make_pose({0.0, 0.0, 0.0}, 2.9, 0.3, 1.0);
  const Cloud scan = transform(VoxelFilter().filter(sweep.scan).cloud, mount.inverse());
  const Vector3 rough_up = mount.linear().transpose() * Vector3(0.03, -0.03, 1.0);
  const SurfaceMatch& match = matcher.search(scan, rough_up);
  ASSERT_TRUE(match.accepted()) << to_string(match.status);
  EXPECT_LT(metres_apart(match.T_map_sensor, sweep.T_world_sensor * mount), 0.02);
  EXPECT_LT(degrees_apart(match.T_map_sensor, sweep.T_world_sensor * mount), 0.05);
}

TEST(SurfaceMatcher, DeclinesScansOfAnotherTown) {
  SurfaceMatcher matcher(test::mapped_street().surfaces());
  const simulation::Simulator stranger = test::street_pass(0, 7);
  for (const std::size_t index : {20, 60}) {
    const Cloud scan = VoxelFilter().filter(test::deskewed_sweep(stranger, index).scan).cloud;
    EXPECT_FALSE(matcher.search(scan, Vector3::UnitZ()).accepted()) << index;
  }
}

TEST(SurfaceMatcher, SaysThatATunnelLeavesItsLengthFree) {
  Cloud tunnel;
  for (int i = -160; i <= 160; ++i) {
    for (int j = 0; j <= 24; ++j) {
      const double x = 0.25 * i, across = 0.25 * j;
      tunnel.points.insert(
          tunnel.end(),
          {{x, -6.3, across - 1.7}, {x, 6.3, across - 1.7}, {x, across, -1.7}, {x, -across, -1.7}});
    }
  }
  SurfaceMapBuilder builder;
  for (const double x : {-30.0, -15.0, 0.0, 15.0, 30.0})
    builder.add(make_pose({x, 0.0, 0.0}, 0.0, 0.0, 0.0), tunnel);
  SurfaceMatcher matcher(builder.build());
  EXPECT_FALSE(matcher.search(tunnel, Vector3::UnitZ(), SearchRegion::near({0.0, 0.0})).accepted());
  const SurfaceMatch& match = matcher.refine(tunnel, make_pose({3.0, 0.2, 0.0}, 0.0, 0.0, 0.0));
  ASSERT_TRUE(match.accepted());
  EXPECT_EQ(match.free_count, 1);
  EXPECT_NEAR(match.T_map_sensor.translation().y(), 0.0, 0.02);
  EXPECT_GT(match.covariance(0, 0), 1e3);
}

TEST(SurfaceMatcher, NamesWhatIsMissing) {
  SurfaceMatcher matcher(test::mapped_street().surfaces());
  EXPECT_EQ(matcher.refine(Scan(), Pose3::Identity()).status, RegistrationStatus::too_few_points);
  const Scan scan = test::street_pass(1).sweep(0).scan;
  EXPECT_EQ(matcher.refine(scan, Pose3::Identity()).coverage, 0.0);
  EXPECT_FALSE(SurfaceMatcher(SurfaceMap()).search(scan, Vector3::UnitZ()).accepted());
  EXPECT_THROW(matcher.search(scan, Vector3::Zero()), Error);
  EXPECT_THROW(matcher.refine(scan, make_pose({NAN, 0.0, 0.0}, 0.0, 0.0, 0.0)), Error);
}

}  // namespace
}  // namespace waymark::surface_matcher_test
