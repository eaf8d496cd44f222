#include <gtest/gtest.h>

#include <waymark/core/error.hpp>
#include <waymark/ground/plane_ground.hpp>
#include <waymark/simulation/simulator.hpp>

#include "ground/scenes.hpp"

namespace waymark::scenes {
namespace {

TEST(PlaneGround, RecoversATiltedPlaneAtUtmCoordinates) {
  const Vector3 shift(455400.0, 5425700.0, 310.0);
  Scene scene;
  scene.add_ground(0.2);
  scene.add({0, 0, 2}, 1);
  for (CloudPoint& p : scene.cloud) p = {p.x + shift.x(), p.y + shift.y(), p.z + shift.z()};
  PlaneGround ground;
  const PlaneGroundResult& result = ground.segment(scene.cloud);
  const Vector3 normal = Vector3(-0.2, 0, 1).normalized();
  EXPECT_LT((result.normal - normal).norm(), 1e-3);
  EXPECT_NEAR(result.normal.dot(shift) + result.offset, 0.0, 0.005);
  EXPECT_NEAR(result.heights.back(), 2 * normal.z(), 0.005);
  EXPECT_EQ(ground_f1(result, scene.labels), 1.0);
}

TEST(PlaneGround, FindsTheSensorsHeight) {
  PlaneGround ground;
  for (const auto model : {simulation::SensorModel::hdl64e, simulation::SensorModel::vlp16}) {
    simulation::SimulatorOptions options;
    options.lidar.model = model;
    options.town.grade = 0.0;
    const simulation::Sweep sweep = simulation::Simulator(options).sweep(40);
    const PlaneGroundResult& result = ground.segment(sweep.scan);
    EXPECT_NEAR(result.offset, options.lidar.mount.z(), 0.12);
    EXPECT_GT(ground_f1(result, sweep.labels), 0.95);
  }
}

TEST(PlaneGround, PassesOverALargerWallCeilingOrRoof) {
  const std::array<std::array<Vector3, 3>, 3> rivals = {{{{{5, -20, 0}, {0, 40, 0}, {0, 0, 10}}},
                                                         {{{-20, -20, 2.5}, {40, 0, 0}, {0, 40, 0}}},
                                                         {{{20, -20, 6}, {80, 0, 0}, {0, 40, 0}}}}};
  PlaneGround ground;
  for (const auto& [corner, a, b] : rivals) {
    Scene scene;
    scene.add_ground();
    scene.add_sheet(corner, a, b, 50000, 1);
    const PlaneGroundResult& result = ground.segment(scene.cloud);
    EXPECT_GT(scene.share(result, simulation::kGround, PointClass::ground), 0.99) << corner.transpose();
    EXPECT_LT(scene.share(result, 1, PointClass::ground), 0.03) << corner.transpose();
  }
}

TEST(PlaneGround, FindsNoGroundInWallsOrBeyondItsTilt) {
  Scene walls;
  walls.add_sheet({-20, 4, 0}, {40, 0, 0}, {0, 0, 6}, 10000, 1);
  walls.add_sheet({-20, -4, 0}, {40, 0, 0}, {0, 0, 6}, 10000, 1);
  Scene steep;
  steep.add_ground(std::tan(to_radians(30)));
  PlaneGround ground;
  EXPECT_EQ(ground.segment(walls.cloud).status, GroundStatus::no_ground);
  EXPECT_EQ(ground.segment(steep.cloud).status, GroundStatus::no_ground);
  EXPECT_EQ(PlaneGround({0.2, to_radians(35)}).segment(steep.cloud).status, GroundStatus::found);
}

TEST(PlaneGround, FindsARoadBetweenRaisedVerges) {
  Scene scene;
  scene.add_sheet({-20, -5, 0}, {40, 0, 0}, {0, 10, 0}, 12000, simulation::kGround);
  for (const double y : {-10.0, 5.0}) scene.add_sheet({-20, y, 0.22}, {40, 0, 0}, {0, 5, 0.02}, 4000, 1);
  PlaneGround ground;
  EXPECT_GT(scene.share(ground.segment(scene.cloud), simulation::kGround, PointClass::ground), 0.95);
}

TEST(PlaneGround, RefusesBadOptions) {
  EXPECT_THROW(PlaneGround({0.0}), Error);
  EXPECT_THROW(PlaneGround({0.2, 20.0}), Error);
  EXPECT_THROW(PlaneGround({0.2, 0.3, 0}), Error);
}

}  // namespace
}  // namespace waymark::scenes
