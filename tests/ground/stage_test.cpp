#include <gtest/gtest.h>

#include <waymark/ground/grid_ground.hpp>
#include <waymark/ground/plane_ground.hpp>

#include "ground/scenes.hpp"
#include "support/heap.hpp"

namespace waymark::scenes {
namespace {

template <class Stage>
class GroundStage : public ::testing::Test {};
using Stages = ::testing::Types<GridGround, PlaneGround>;
TYPED_TEST_SUITE(GroundStage, Stages, );

TYPED_TEST(GroundStage, GivesAStatusForEmptyTinyAndBrokenClouds) {
  TypeParam ground;
  Cloud cloud;
  EXPECT_EQ(ground.segment(cloud).status, GroundStatus::too_few_points);
  cloud.points.assign(1000, {NAN, 0, 0});
  EXPECT_EQ(ground.segment(cloud).status, GroundStatus::too_few_points);
  cloud.points.insert(cloud.points.end(), {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}});
  const GroundResult& result = ground.segment(cloud);
  EXPECT_EQ(result.status, GroundStatus::too_few_points);
  EXPECT_EQ(result.dropped_points, 1000U);
  EXPECT_EQ(result.classes.front(), PointClass::invalid);
  EXPECT_EQ(result.classes.back(), PointClass::obstacle);
  EXPECT_TRUE(std::isnan(result.heights.back()));
}

TYPED_TEST(GroundStage, StraysCostNeitherGroundNorMemory) {
  Scene scene;
  for (const Vector3& stray :
       {Vector3(1e6, 1e6, 0), Vector3(0, 0, -1e6), Vector3(1, 1, -900), Vector3(1e300, 0, 0)})
    scene.add(stray, 1);
  scene.add({0, 0, INFINITY}, 2);
  scene.add({0, NAN, 0}, 2);
  scene.add_ground();
  const std::size_t before = test::allocated_bytes;
  TypeParam ground;
  const GroundResult& result = ground.segment(scene.cloud);
  EXPECT_LT(test::allocated_bytes - before, 8'000'000U);
  EXPECT_EQ(result.dropped_points, 2U);
  EXPECT_EQ(scene.share(result, simulation::kGround, PointClass::ground), 1.0);
  EXPECT_EQ(scene.share(result, 1, PointClass::clutter), 1.0);
  EXPECT_EQ(scene.share(result, 2, PointClass::invalid), 1.0);
}

TYPED_TEST(GroundStage, RepeatsItselfWithoutAllocatingOnceWarm) {
  Scene first;
  first.add_ground(0.1);
  Scene second;
  second.add_sheet({300, 0, 5}, {200, 0, 0}, {0, 9, 0}, 9000, simulation::kGround);
  TypeParam ground;
  const GroundResult fresh = ground.segment(first.cloud);
  ground.segment(second.cloud);
  const std::size_t before = test::allocated_bytes;
  const GroundResult& again = ground.segment(first.cloud);
  EXPECT_EQ(test::allocated_bytes, before);
  EXPECT_EQ(again.classes, fresh.classes);
  EXPECT_EQ(again.heights, fresh.heights);
}

}  // namespace
}  // namespace waymark::scenes
