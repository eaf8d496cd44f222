#include <gtest/gtest.h>

#include <waymark/core/error.hpp>
#include <waymark/ground/grid_ground.hpp>
#include <waymark/simulation/simulator.hpp>

#include "ground/scenes.hpp"

namespace waymark::scenes {
namespace {

TEST(GridGround, FindsTheGroundInSweepsLevelOrTilted) {
  GridGround ground;
  for (const auto model : {simulation::SensorModel::hdl64e, simulation::SensorModel::vlp16}) {
    simulation::SimulatorOptions options;
    options.lidar.model = model;
    options.town.grade = 0.1;
    const simulation::Simulator town(options);
    for (const std::size_t index : {0, 130, 260, 390}) {
      simulation::Sweep sweep = town.sweep(index);
      EXPECT_GT(ground_f1(ground.segment(sweep.scan), sweep.labels), 0.97) << index;
      const Eigen::AngleAxisf tilt(static_cast<float>(to_radians(10)), Eigen::Vector3f(0.6F, 0.8F, 0));
      for (ScanPoint& p : sweep.scan) {
        const Eigen::Vector3f turned = tilt * Eigen::Vector3f(p.x, p.y, p.z);
        p = {turned.x(), turned.y(), turned.z()};
      }
      EXPECT_GT(ground_f1(ground.segment(sweep.scan), sweep.labels), 0.96) << index;
    }
  }
}

TEST(GridGround, MeasuresHeightsInASurveyAtUtmCoordinates) {
  simulation::SimulatorOptions options;
  options.town.origin = {455400.0, 5425700.0, 310.0};
  const simulation::Simulator town(options);
  const simulation::Survey survey = town.survey(options.town.origin.head<2>(), 120.0, 0.25);
  GridGround ground;
  const GroundResult& result = ground.segment(survey.cloud);
  EXPECT_GT(ground_f1(result, survey.labels), 0.98);
  double close = 0.0;
  double tried = 0.0;
  for (std::size_t i = 0; i < survey.cloud.size(); i += 50, ++tried) {
    const CloudPoint& p = survey.cloud[i];
    close += std::abs(result.heights[i] - (p.z - town.ground_height({p.x, p.y}))) < 0.15;
  }
  EXPECT_GT(close / tried, 0.97);
}

TEST(GridGround, FollowsHillsForKilometres) {
  Scene scene;
  scene.add_sheet({3e5, 5e6, 0}, {3000, 0, 0}, {0, 12, 0}, 150000, simulation::kGround);
  for (CloudPoint& p : scene.cloud) p.z += 30.0 * std::sin(p.x / 120.0) + std::sin(p.x / 8.0);
  GridGround ground;
  EXPECT_GT(scene.share(ground.segment(scene.cloud), simulation::kGround, PointClass::ground), 0.99);
}

TEST(GridGround, TellsASlopeFromCanopyWallRoofAndReflections) {
  enum : std::uint32_t { kCanopy = 1, kWall, kRoof, kReflection };
  Scene scene;
  scene.add_ground(0.2);
  scene.add_sheet({-15, -15, 3}, {20, 0, 0}, {0, 20, 0}, 20000, kCanopy);
  scene.add_sheet({0, 8, 0.08}, {0, 10, 0}, {0, 0, 2}, 8000, kWall);
  scene.add_sheet({0, 20, 1.5}, {4, 0, 0.8}, {0, 2, 0}, 500, kRoof);  // with no ground seen under it
  scene.add_sheet({10, 0, 0.5}, {1.5, 0, 0}, {0, 1.5, 0}, 60, kReflection);
  GridGround ground;
  const GroundResult& result = ground.segment(scene.cloud);
  EXPECT_GT(scene.share(result, simulation::kGround, PointClass::ground), 0.995);
  EXPECT_EQ(scene.share(result, kCanopy, PointClass::obstacle), 1.0);
  EXPECT_GT(scene.share(result, kWall, PointClass::obstacle), 0.99);
  EXPECT_EQ(scene.share(result, kRoof, PointClass::obstacle), 1.0);
  EXPECT_EQ(scene.share(result, kReflection, PointClass::clutter), 1.0);
}

TEST(GridGround, TakesALonePointForClutter) {
  Scene scene;
  scene.add_ground();
  scene.add({5000, 0, 40}, 1);
  scene.add({0, -90, 0}, 1);
  GridGround ground;
  EXPECT_EQ(scene.share(ground.segment(scene.cloud), 1, PointClass::clutter), 1.0);
}

TEST(GridGround, RefusesBadOptions) {
  EXPECT_THROW(GridGround({0.0}), Error);
  EXPECT_THROW(GridGround({0.5, NAN}), Error);
  EXPECT_THROW(GridGround({0.5, 0.2, -1.0}), Error);
}

}  // namespace
}  // namespace waymark::scenes
