#include <algorithm>
#include <cmath>

#include <waymark/filter/transform.hpp>
#include <waymark/landmarks/map_update.hpp>
#include <waymark/landmarks/survey_extractor.hpp>
#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"
#include "support/yard.hpp"

namespace waymark::test {
namespace {

simulation::Simulator surface_town(std::uint32_t pass, bool traffic) {
  simulation::SimulatorOptions options;
  options.pass = pass;
  options.town.traffic = traffic;
  options.town.parked_share = 0.5;
  options.lidar.distorted = false;
  options.lidar.azimuth_step = to_radians(0.4);
  return simulation::Simulator(options);
}

/// 80 m of the town.
SurfaceMap surfaces_of(const simulation::Simulator& town, SurfaceMapBuilder builder = SurfaceMapBuilder(),
                       const Pose3& T_upright_sensor = Pose3::Identity()) {
  for (std::size_t i = 0; i < 80; i += 2) {
    const simulation::Sweep sweep = town.sweep(i);
    builder.add(sweep.T_world_sensor * T_upright_sensor, transform(sweep.scan, T_upright_sensor.inverse()));
  }
  return builder.build();
}

/// Those near the middle of that stretch, clear of the ground, in the box of some object that is `chosen`.
template <class Chosen>
std::vector<Surfel> surfels_in(const SurfaceMap& map, const simulation::Simulator& town,
                               const std::vector<simulation::Object>& objects, const Chosen& chosen) {
  std::vector<Surfel> near, inside;
  map.find_within(town.pose_at(4.0).translation().head<2>(), 35.0, near);
  std::vector<std::pair<Pose3, Vector3>> boxes;
  for (const simulation::Object& object : objects) {
    if (chosen(object)) boxes.emplace_back(object.box.T_world_box.inverse(), object.box.size / 2.0);
  }
  for (const Surfel& surfel : near) {
    const auto holds = [&](const auto& box) {
      return ((box.first * surfel.position).cwiseAbs() - box.second).maxCoeff() < 0.05;
    };
    if (surfel.position.z() > town.ground_height(surfel.position.head<2>()) + 0.4 &&
        std::any_of(boxes.begin(), boxes.end(), holds))
      inside.push_back(surfel);
  }
  return inside;
}

auto of_kind(simulation::ObjectKind kind) {
  return [kind](const simulation::Object& object) { return object.kind == kind; };
}

double share_weighed_down(const std::vector<Surfel>& surfels) {
  const auto count =
      std::count_if(surfels.begin(), surfels.end(), [](const Surfel& s) { return s.weight < 1.0F; });
  return static_cast<double>(count) / static_cast<double>(surfels.size());
}

/// The surfels between the yard's long wall and its trunk, around `origin`, lie on the ground or on that
/// wall.
void expect_yard(const SurfaceMap& map, const Pose3& T_map_yard, double tolerance) {
  int ground = 0, wall = 0;
  for (const Surfel& surfel : map.surfels()) {
    const Vector3 p = T_map_yard.inverse() * surfel.position - Vector3(0.0, 0.0, kYardLevel);
    const Vector3 axis = T_map_yard.linear().transpose() * surfel.axis.cast<double>();
    if (std::abs(p.x()) > 6.0 || p.y() < 2.0 || (p.y() > 3.5 && p.z() < 1.2)) continue;
    ++(p.y() > 3.5 ? wall : ground);
    EXPECT_NEAR(p.y() > 3.5 ? p.y() - 5.0 : p.z(), 0.0, tolerance);
    EXPECT_GT(std::abs(p.y() > 3.5 ? axis.y() : axis.z()), 0.995);
  }
  EXPECT_GE(ground, 12);
  EXPECT_GE(wall, 30);
}

SurfaceMap yard_surfaces(const Pose3& T_map_yard) {
  SurfaceMapBuilder builder;
  builder.add_cloud(transform(yard(Vector2::Zero(), 0.25), T_map_yard));
  return builder.build();
}

TEST(SurfaceMapBuilder, LeavesOutTrafficAtAnyMounting) {
  const auto town = surface_town(0, true);
  std::vector<simulation::Object> traffic;
  for (int i = 0; i < 80; i += 2) {
    for (const simulation::Object& object : town.objects_at(0.1 * i)) {
      if (object.kind == simulation::ObjectKind::car) traffic.push_back(object);
    }
  }
  const auto count = [&](const SurfaceMap& map, const auto& objects, simulation::ObjectKind kind) {
    return static_cast<double>(surfels_in(map, town, objects, of_kind(kind)).size());
  };
  SurfaceMapBuilder credulous;
  for (std::size_t i = 0; i < 80; i += 2) {
    const simulation::Sweep sweep = town.sweep(i);
    credulous.add_cloud(transform(sweep.scan, sweep.T_world_sensor));
  }
  const SurfaceMap all = credulous.build();
  const SurfaceMap kept = surfaces_of(town, SurfaceMapBuilder(), make_pose(Vector3::Zero(), 2.5, 0.6, 1.0));
  const double trails = count(all, traffic, simulation::ObjectKind::car);
  EXPECT_GT(trails, 50.0);
  EXPECT_LT(count(kept, traffic, simulation::ObjectKind::car), 0.05 * trails);
  for (const auto kind :
       {simulation::ObjectKind::house, simulation::ObjectKind::pole, simulation::ObjectKind::parked_car})
    EXPECT_GT(count(kept, town.objects_at(0.0), kind), 0.85 * count(all, town.objects_at(0.0), kind));
}

TEST(SurfaceMapBuilder, WeighsDownParkedCarsAndAnUpdateExchangesThem) {
  const auto before = surface_town(0, false), after = surface_town(1, false);
  const auto then = before.objects_at(0.0), now = after.objects_at(0.0);
  const auto parked = of_kind(simulation::ObjectKind::parked_car);
  const SurfaceMap old = surfaces_of(before);
  EXPECT_GT(share_weighed_down(surfels_in(old, before, then, parked)), 0.75);
  EXPECT_LT(share_weighed_down(surfels_in(old, before, then, of_kind(simulation::ObjectKind::house))), 0.02);

  const auto only_in = [&](const std::vector<simulation::Object>& others) {
    return [&](const simulation::Object& car) {
      return parked(car) && std::none_of(others.begin(), others.end(), [&](const auto& other) {
               return parked(other) &&
                      (other.box.T_world_box.translation() - car.box.T_world_box.translation()).norm() < 5.0;
             });
    };
  };
  const SurfaceMap updated = surfaces_of(after, SurfaceMapBuilder(old, {}));
  const std::size_t left = surfels_in(old, before, then, only_in(now)).size();
  EXPECT_GT(left, 20U);
  EXPECT_LT(15 * surfels_in(updated, before, then, only_in(now)).size(), left);
  EXPECT_GT(surfels_in(updated, after, now, only_in(then)).size(), 40U);
}

TEST(SurfaceMapBuilder, KeepsToItsBudgetUnlessThatCostsATenthOfThePoints) {
  const auto town = surface_town(0, false);
  const auto size_with = [&](double surfels_per_metre) {
    SurfaceMapBuilderOptions options;
    options.surfels_per_metre = surfels_per_metre;
    return static_cast<double>(surfaces_of(town, SurfaceMapBuilder(options)).size());
  };
  const double all = size_with(1000.0);
  EXPECT_NEAR(size_with(0.8 * all / 200.0), 0.8 * all, 0.03 * all);
  EXPECT_GT(size_with(0.01), 0.4 * all);
}

TEST(SurfaceMapBuilder, RefusesBadOptionsAndPosesAndSkipsBadPoints) {
  EXPECT_THAT([] { SurfaceMapBuilder(SurfaceMapBuilderOptions{0.0}); }, FailsWith("voxel_size"));
  Cloud bad;
  bad.points = {{NAN, 0.0, 0.0}, {1e30, 0.0, 0.0}, {0.0, INFINITY, 0.0}};
  SurfaceMapBuilder builder;
  Pose3 pose = Pose3::Identity();
  builder.add(pose, bad);
  builder.add_cloud(bad);
  EXPECT_TRUE(builder.build().empty());
  pose(0, 3) = NAN;
  EXPECT_THAT([&] { builder.add(pose, bad); }, FailsWith("pose is not finite"));
}

TEST(SurveyExtractor, FindsSurfacesAcrossTilesInACloudThinnedToHalfAMetre) {
  const Vector2 origin(455424.3, 5425728.4);  // by a corner of four tiles
  for (const double spacing : {0.1, 0.5}) {
    const Cloud thinned = VoxelFilter({spacing}).filter(yard(origin, 0.1)).cloud;
    expect_yard(SurveyExtractor().extract(thinned).surfaces, to_pose3({origin.x(), origin.y(), 0.0}), 0.002);
  }
  SurveyExtractorOptions options;
  options.surfaces.enabled = false;
  EXPECT_TRUE(SurveyExtractor(options).extract(yard(origin, 0.1)).surfaces.empty());
}

TEST(MergeMaps, MovesSurfacesByTheAlignmentAndDoublesNone) {
  const Pose3 T_other_yard = make_pose({0.2, 0.4, 0.3}, 0.0, 0.0, 0.0);
  const Pose3 T_base_other = make_pose({100.3, -7.7, 2.4}, 0.0, 0.0, 0.6);
  const LandmarkMap other({}, {}, yard_surfaces(T_other_yard));
  expect_yard(merge_maps(LandmarkMap(), other, T_base_other).map.surfaces(), T_base_other * T_other_yard,
              0.002);

  const LandmarkMap base({}, {}, yard_surfaces(T_base_other * T_other_yard));
  const std::size_t size = base.surfaces().size();
  EXPECT_EQ(merge_maps(base, LandmarkMap()).map.surfaces().size(), size);
  EXPECT_EQ(merge_maps(base, other).map.surfaces().size(), size + other.surfaces().size());
  EXPECT_LT(merge_maps(base, other, T_base_other).map.surfaces().size(), size + size / 5);
}

TEST(MapUpdater, KeepsSurfacesThatItDoesNotSeeAndGivesNoneToAMapWithout) {
  const Pose3 far_off = make_pose({5000.2, 0.4, 0.3}, 0.0, 0.0, 0.0);
  const simulation::Sweep sweep = surface_town(0, false).sweep(0);
  const auto updated = [&](const SurfaceMap& surfaces) {
    MapUpdater updater(LandmarkMap({}, {}, surfaces));
    updater.add(sweep.T_world_sensor, sweep.scan, {});
    return updater.build().map.surfaces();
  };
  const SurfaceMap old = yard_surfaces(far_off), both = updated(old);
  std::vector<Surfel> found;
  both.find_within(far_off.translation().head<2>(), 50.0, found);
  EXPECT_EQ(found.size(), old.size());
  EXPECT_GT(both.size(), old.size() + 100);
  EXPECT_TRUE(updated({}).empty());
}

}  // namespace
}  // namespace waymark::test
