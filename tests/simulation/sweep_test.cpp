#include <algorithm>
#include <map>
#include <set>
#include <tuple>

#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"

namespace waymark::simulation {
namespace {

SimulatorOptions noiseless(SensorModel model) {
  SimulatorOptions options;
  options.town.origin = {455400, 5425700, 110};
  options.lidar.model = model;
  options.lidar.range_sigma = options.lidar.dropout = 0;
  options.lidar.mount = {1.2, 0.3, 1.8};
  return options;
}

Vector3 xyz(const ScanPoint& point) { return {point.x, point.y, point.z}; }

double distance_outside(const Box& box, const Vector3& point) {
  return ((box.T_world_box.inverse() * point).cwiseAbs() - box.size / 2).maxCoeff();
}

TEST(Sweep, PointsLieOnWhatTheirLabelsName) {
  for (const SensorModel model : {SensorModel::vlp16, SensorModel::hdl64e}) {
    const Simulator simulator(noiseless(model));
    std::map<std::uint32_t, Pole> poles;
    for (const Pole& pole : simulator.poles()) poles[pole.object] = pole;
    std::set<ObjectKind> kinds;
    int on_shafts = 0, on_pavement = 0;
    for (std::size_t index = 0; index < 600; index += 75) {
      const Sweep sweep = simulator.sweep(index);
      std::map<std::uint32_t, Object> objects;
      for (const Object& object : simulator.objects_at(sweep.time)) objects[object.id] = object;
      ASSERT_EQ(sweep.labels.size(), sweep.scan.size());
      for (std::size_t i = 0; i < sweep.scan.size(); i += 5) {
        const double since = sweep.scan[i].time;
        const Vector3 world = simulator.pose_at(sweep.time + since) * xyz(sweep.scan[i]);
        const double height = world.z() - simulator.ground_height(world.head<2>());
        if (sweep.labels[i] == kGround) {
          ASSERT_NEAR(height, 0.06, 0.065);
          on_pavement += height > 0.11;
          continue;
        }
        const Object& object = objects.at(sweep.labels[i]);
        kinds.insert(object.kind);
        ASSERT_LT(distance_outside(object.box, world - since * object.velocity), 0.005);
        if (poles.count(object.id) == 0 || std::abs(height - 1.5) > 0.3) continue;
        const Pole& pole = poles[object.id];
        const Vector3 axis = object.box.T_world_box.linear().col(2);
        ASSERT_NEAR((world - pole.position).cross(axis).norm(), pole.radius, 0.002);
        ++on_shafts;
      }
    }
    EXPECT_EQ(kinds.size(), 8U);
    EXPECT_GT(on_shafts, 20);
    EXPECT_GT(on_pavement, 500);
  }
}

TEST(Sweep, FiresClockwiseFromTheRearAtEachRingsElevation) {
  const Sweep sweep = Simulator(noiseless(SensorModel::hdl64e)).sweep(7);
  const std::vector<double> elevations = beam_elevations(SensorModel::hdl64e);
  ASSERT_EQ(elevations.size(), 64U);
  EXPECT_NEAR(to_degrees(elevations.back()), 2, 1e-9);
  EXPECT_GT(sweep.scan.size(), 110000U);
  float previous = -0.05F;
  for (const ScanPoint& point : sweep.scan) {
    ASSERT_GE(point.time, previous);
    previous = point.time;
    ASSERT_NEAR(std::atan2(point.y, point.x), -2 * kPi * point.time / 0.1, 1e-4);
    ASSERT_NEAR(std::atan2(point.z, std::hypot(point.x, point.y)), elevations[point.ring], 1e-5);
  }
}

TEST(Sweep, NoiseAndDropOutsAreAsAsked) {
  SimulatorOptions options;
  options.town.grade = 0;
  options.lidar.dropout = 0.2;
  options.lidar.range_sigma = 0.03;
  options.lidar.distorted = false;
  Simulator simulator(options);
  const std::uint32_t room = simulator.add_box({make_pose({0, 0, 99.5}, 0, 0, 0), {500, 500, 1}});
  const Sweep sweep = simulator.sweep_from(make_pose({0, 0, 101}, 0, 0, 0));
  EXPECT_FALSE(sweep.scan.fields.time);
  EXPECT_THAT(sweep.labels, testing::Each(room));
  EXPECT_NEAR(sweep.scan.size() / (8 * 1800.0), 0.8, 0.01);
  double squares = 0;
  for (const ScanPoint& point : sweep.scan) squares += std::pow(xyz(point).norm() * (1 + 1 / point.z), 2);
  EXPECT_NEAR(std::sqrt(squares / sweep.scan.size()), 0.03, 0.001);
}

TEST(Sweep, DependsOnlyOnOptionsAndIndex) {
  const Simulator used, fresh;
  for (std::size_t index = 0; index < 3; ++index) used.sweep(index);
  const Sweep a = used.sweep(3), b = fresh.sweep(3);
  ASSERT_EQ(a.labels, b.labels);
  for (std::size_t i = 0; i < a.scan.size(); ++i) ASSERT_EQ(xyz(a.scan[i]), xyz(b.scan[i]));
}

TEST(Sweep, AnAddedBusHidesWhatIsBehindIt) {
  Simulator simulator;
  const std::uint32_t bus =
      simulator.add_box({simulator.pose_at(0) * make_pose({0, 2.5, 0}, 0, 0, 0), {12, 2.5, 3.4}});
  const Sweep sweep = simulator.sweep(0);
  int hidden = 0;
  for (std::size_t i = 0; i < sweep.scan.size(); ++i) {
    if (sweep.scan[i].y < std::abs(sweep.scan[i].x)) continue;
    ASSERT_EQ(sweep.labels[i], bus);
    ++hidden;
  }
  EXPECT_GT(hidden, 6000);
}

TEST(Survey, IsDenseThinnedUnorderedAndFreeOfTraffic) {
  const Simulator simulator(noiseless(SensorModel::vlp16));
  const Vector2 centre = simulator.pose_at(5).translation().head<2>();
  const Survey survey = simulator.survey(centre, 20, 0.2);
  std::map<std::uint32_t, Object> objects;
  for (const Object& object : simulator.objects_at(0)) objects[object.id] = object;
  ASSERT_GT(survey.cloud.size(), 30000U);
  std::set<std::tuple<double, double, double>> cubes;
  double stride = 0;
  for (std::size_t i = 1; i < survey.cloud.size(); ++i) {
    const CloudPoint& p = survey.cloud[i];
    ASSERT_LE((Vector2(p.x, p.y) - centre).norm(), 20);
    ASSERT_TRUE(cubes.emplace(std::floor(p.x / 0.2), std::floor(p.y / 0.2), std::floor(p.z / 0.2)).second);
    stride += std::hypot(p.x - survey.cloud[i - 1].x, p.y - survey.cloud[i - 1].y);
    if (survey.labels[i] == kGround) continue;
    ASSERT_TRUE(objects.at(survey.labels[i]).velocity.isZero());
    ASSERT_LT(distance_outside(objects.at(survey.labels[i]).box, {p.x, p.y, p.z}), 0.03);
  }
  EXPECT_GT(stride / survey.cloud.size(), 10);
  EXPECT_TRUE(simulator.survey({0, 0}, 20).cloud.empty());
}

}  // namespace
}  // namespace waymark::simulation
