#include <algorithm>
#include <map>

#include <gtest/gtest.h>

#include <waymark/segmentation/segmenter.hpp>
#include <waymark/simulation/simulator.hpp>

#include "shapes.hpp"

namespace waymark::test {
namespace {

TEST(TwoLevel, KeepsACarFromItsNeighboursButWithItsRoof) {
  for (const Vector3& shift : {Vector3(8, 2, 0), Vector3(150, 90, 0), Vector3(455000, 5425000, 100)}) {
    Points points;
    const std::size_t car = add_block(points, {0, 0, 0.3}, {4.2, 1.8, 0.7});
    add_block(points, {-3, 2.2, 0.3}, {10, 0.5, 1.2});      // a hedge
    add_block(points, {0, -1, 2.2}, {4, 2, 1});             // a canopy
    add_block(points, {-0.8, 0.5, 0.3}, {0.3, 0.4, 1.5});   // a person
    add_block(points, {-0.8, -0.3, 0.3}, {0.3, 0.4, 1.5});  // and another
    const std::size_t roof = add_block(points, {4.9, 0.2, 1.2}, {0, 1.2, 0});
    for (Vector3& p : points) p += shift;
    TwoLevelClusterer clusterer;
    const Clusters& found = clusterer.cluster(points);
    EXPECT_EQ(found.size(), 5U) << shift.transpose();
    EXPECT_EQ(found.labels[roof], found.labels[car]);
  }
}

TEST(TwoLevel, BridgesGapsUpToItsShareOfTheRange) {
  const auto clusters = [](double width, double beam_gap_ratio, double vehicle_gap_ratio) {
    Points points;  // A dense cloud counts as 10 m away, so the gap of 0.6 m is 6 % of the range.
    add_block(points, {100, 0, 0}, {0.2, width, 1.5});
    add_block(points, {100, width + 0.6, 0}, {0.2, width, 1.5});
    TwoLevelClustererOptions options;
    options.beam_gap_ratio = beam_gap_ratio;
    options.vehicle_gap_ratio = vehicle_gap_ratio;
    return TwoLevelClusterer(options).cluster(points).size();
  };
  constexpr double kPerson = 0.5, kHalfCar = 2.0;
  EXPECT_EQ(clusters(kPerson, 0.04, 0.08), 2U);
  EXPECT_EQ(clusters(kPerson, 0.08, 0.0), 1U);
  EXPECT_EQ(clusters(kHalfCar, 0.0, 0.04), 2U);
  EXPECT_EQ(clusters(kHalfCar, 0.0, 0.08), 1U);
}

TEST(Segmenter, TakesAUsersStages) {
  struct FloorAtZero {
    GroundResult result;
    const GroundResult& segment(CloudView cloud) {
      for (std::size_t i = 0; i < cloud.size(); ++i)
        result.classes.push_back(cloud[i].z < 0.5 ? PointClass::ground : PointClass::obstacle);
      return result;
    }
  };
  struct AllInOne {
    Clusters result;
    const Clusters& cluster(CloudView, const GroundResult& ground) {
      for (const PointClass kind : ground.classes) result.labels.push_back(kind == PointClass::obstacle);
      return result;
    }
  };
  BasicSegmenter<FloorAtZero, AllInOne> segmenter;
  const Points points = {{0, 0, 1}, {1, 0, 0}, {50, 0, 2}};
  EXPECT_EQ(segmenter.segment(points).clusters.labels, (std::vector<std::uint32_t>{1, 0, 1}));
}

/// Counts the vehicles and people that share more than half of their union with one cluster.
struct ObjectTally {
  double whole = 0;
  double all = 0;

  void add(const Segmentation& found, const std::vector<std::uint32_t>& truth,
           const std::vector<simulation::Object>& objects) {
    std::map<std::uint32_t, std::map<std::uint32_t, std::size_t>> shared;
    for (std::size_t i = 0; i < truth.size(); ++i) {
      if (found.ground.classes[i] != PointClass::ground) ++shared[truth[i]][found.clusters.labels[i]];
    }
    for (const simulation::Object& object : objects) {
      const auto& parts = shared[object.id];
      std::size_t size = 0;
      for (const auto& part : parts) size += part.second;
      if (object.kind < simulation::ObjectKind::parked_car || size < 20) continue;
      ++all;
      whole += std::any_of(parts.begin(), parts.end(), [&](const auto& part) {
        return part.first != 0 && 3 * part.second > size + found.clusters[part.first - 1].size;
      });
    }
  }
};

TEST(Segmenter, FindsTheObjectsOfTheTownWithEitherSensor) {
  for (const auto model : {simulation::SensorModel::hdl64e, simulation::SensorModel::vlp16}) {
    simulation::SimulatorOptions options;
    options.lidar.model = model;
    const simulation::Simulator town(options);
    Segmenter segmenter;
    ObjectTally tally;
    for (std::size_t index = 20; index < 400; index += 70) {
      const simulation::Sweep sweep = town.sweep(index);
      tally.add(segmenter.segment(sweep.scan), sweep.labels, town.objects_at(sweep.time));
    }
    EXPECT_GT(tally.all, 30);
    EXPECT_GE(tally.whole, 0.9 * tally.all);
  }
}

TEST(Segmenter, GivesTheSameWithAnyNumberOfThreads) {
  simulation::SimulatorOptions options;
  options.lidar.model = simulation::SensorModel::hdl64e;
  Scan scan = simulation::Simulator(options).sweep(20).scan;
  for (std::size_t i = 0; i < scan.size(); i += 997) scan[i].x = NAN;
  Segmenter alone;
  const Segmentation expected = alone.segment(scan);
  for (const int threads : {2, 7}) {
    GridGroundOptions ground;
    TwoLevelClustererOptions clusters;
    ground.threads = clusters.threads = threads;
    Segmenter shared{GridGround(ground), TwoLevelClusterer(clusters)};
    const Segmentation found = shared.segment(scan);
    EXPECT_EQ(found.ground.classes, expected.ground.classes);
    EXPECT_EQ(found.ground.dropped_points, expected.ground.dropped_points);
    EXPECT_EQ(found.clusters.labels, expected.clusters.labels);
    EXPECT_EQ(found.clusters.dropped_points, expected.clusters.dropped_points);
    ASSERT_EQ(found.clusters.objects.size(), expected.clusters.objects.size());
    for (std::size_t k = 0; k < found.clusters.objects.size(); ++k)
      EXPECT_EQ(found.clusters.objects[k].box.centre, expected.clusters.objects[k].box.centre);
    EXPECT_TRUE(shared.segment(Scan()).clusters.objects.empty());
  }
}

TEST(Segmenter, FindsTheObjectsOfASurveyAtUtmCoordinates) {
  simulation::SimulatorOptions options;
  options.town.origin = {455000.0, 5425000.0, 100.0};
  const simulation::Simulator town(options);
  const simulation::Survey survey = town.survey(to_pose2(town.pose_at(5.0)).translation(), 40.0);
  Segmenter segmenter;
  ObjectTally tally;
  tally.add(segmenter.segment(survey.cloud), survey.labels, town.objects_at(0.0));
  EXPECT_GE(tally.all, 3);
  EXPECT_GE(tally.whole, 0.9 * tally.all);
}

}  // namespace
}  // namespace waymark::test
