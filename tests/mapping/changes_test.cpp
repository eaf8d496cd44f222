#include <algorithm>
#include <cmath>
#include <set>
#include <vector>

#include <waymark/mapping/changes.hpp>
#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

using simulation::SensorModel;
using simulation::Simulator;

/// A cloud of the town with its truth.
struct Visit {
  Cloud cloud;
  std::vector<std::uint32_t> labels;
  Pose3 T_world_cloud = Pose3::Identity();
  bool is_scan = false;

  Observation observation() const { return is_scan ? Observation::scan(cloud) : Observation::survey(cloud); }

  /// The share of an object's points that are of this kind.
  double share(const std::vector<Change>& verdicts, std::uint32_t object, Change kind) const {
    double hits = 0;
    for (std::size_t i = 0; i < labels.size(); ++i) hits += labels[i] == object && verdicts[i] == kind;
    return hits / static_cast<double>(std::count(labels.begin(), labels.end(), object));
  }
};

Simulator quiet_town(SensorModel model) {
  simulation::SimulatorOptions options;
  options.start = 30.0;
  options.town.origin = {455400.0, 5425700.0, 100.0};
  options.town.traffic = false;
  options.lidar.model = model;
  options.lidar.distorted = false;
  return Simulator(options);
}

Visit scan_of(const Simulator& town, std::size_t index) {
  const simulation::Sweep sweep = town.sweep(index);
  return {to_cloud(sweep.scan), sweep.labels, sweep.T_world_sensor, true};
}

Visit survey_of(const Simulator& town, double radius = 18.0) {
  const simulation::Survey survey = town.survey(town.pose_at(0).translation().head<2>(), radius);
  return {survey.cloud, survey.labels};
}

/// Stands a box on the road, relative to the vehicle at time 0.
std::uint32_t stand_box(Simulator& town, double ahead, double left, const Vector3& size) {
  const Pose2 place = to_pose2(town.pose_at(0)) * Pose2{ahead, left, 0.0};
  return town.add_box({to_pose3(place, town.ground_height(place.translation()) + size.z() / 2), size});
}

/// Compares with an alignment that is a few centimetres off.
Changes compare_visits(const Visit& before, const Visit& after, const ChangeDetectorOptions& options = {}) {
  const Pose3 T_before_after =
      before.T_world_cloud.inverse() * make_pose({0.03, 0.03, 0.02}, 0, 0, 0) * after.T_world_cloud;
  return ChangeDetector(options).compare(before.observation(), after.observation(), T_before_after);
}

TEST(Changes, NoneBetweenSensorsAndViewpointsInTheSameTown) {
  const Simulator town = quiet_town(SensorModel::hdl64e);
  const Visit sparse = scan_of(quiet_town(SensorModel::vlp16), 5);
  for (const Visit& before : {scan_of(town, 0), survey_of(town)}) {
    const Changes changes = compare_visits(before, sparse);
    EXPECT_EQ(changes.count(Change::added) + changes.count(Change::removed), 0U);
    EXPECT_GT(changes.count(Change::unchanged), 10000U);
    EXPECT_GT(changes.count(Change::unseen), 10000U);
  }
}

TEST(Changes, FindsANewVanAndAMissingPoleInScansAndSurveys) {
  Simulator earlier = quiet_town(SensorModel::hdl64e);
  Simulator later = quiet_town(SensorModel::hdl64e);
  const std::uint32_t pole = stand_box(earlier, -8.0, 2.0, {0.15, 0.15, 1.7});
  const std::uint32_t van = stand_box(later, 12.0, 2.5, {4.0, 1.8, 1.7});
  const Visit after = scan_of(later, 1);
  for (const Visit& before : {scan_of(earlier, 0), survey_of(earlier)}) {
    const Changes changes = compare_visits(before, after);
    EXPECT_GT(before.share(changes.before, pole, Change::removed), 0.6);
    EXPECT_GT(after.share(changes.after, van, Change::added), 0.6);
    EXPECT_EQ(before.share(changes.before, simulation::kGround, Change::removed), 0.0);
  }
}

TEST(Changes, WhatABusHidesIsUnseenWithAnyNumberOfThreads) {
  Simulator town = quiet_town(SensorModel::vlp16);
  const std::uint32_t kiosk = stand_box(town, 14.0, 0.0, {1.0, 1.0, 2.0});
  const Visit before = scan_of(town, 0);
  stand_box(town, 7.0, 0.0, {4.0, 2.5, 3.2});
  const Visit after = scan_of(town, 0);
  const Changes changes = compare_visits(before, after);
  EXPECT_EQ(before.share(changes.before, kiosk, Change::unseen), 1.0);
  EXPECT_GT(changes.count(Change::added), 100U);
  ChangeDetectorOptions options;
  options.threads = 3;
  EXPECT_EQ(compare_visits(before, after, options).after, changes.after);
}

TEST(Changes, OnAnotherDayOnlyWhatIsGoneIsRemovedAndNoFoliage) {
  for (const double start : {30.0, 140.0, 260.0, 410.0}) {
    simulation::SimulatorOptions options = quiet_town(SensorModel::vlp16).options();
    options.town.removed_share = 0.3;
    options.start = start;
    const Simulator earlier(options);
    options.pass = 1;
    options.start += 3.0;
    const Simulator later(options);
    const Visit before = survey_of(earlier, 30.0);
    const Changes changes = compare_visits(before, scan_of(later, 0));
    EXPECT_GT(changes.count(Change::removed), 500U);
    std::set<std::uint32_t> standing = {simulation::kGround};
    for (const simulation::Object& object : later.objects_at(0.0)) {
      if (object.kind != simulation::ObjectKind::parked_car) standing.insert(object.id);
    }
    for (std::size_t i = 0; i < before.labels.size(); ++i)
      ASSERT_FALSE(changes.before[i] == Change::removed && standing.count(before.labels[i]) > 0) << start;
  }
}

TEST(Changes, AnAwningBetweenTwoRingsIsUnseen) {
  std::vector<Vector3> wall;
  std::vector<Vector3> awning;
  for (int i = -100; i <= 100; ++i) {
    for (const double z : {-0.6, 0.0, 0.6, 1.2}) wall.emplace_back(20.0, 0.05 * i, z);
    awning.emplace_back(10.0, 0.01 * i, 0.08);
  }
  const auto removed = [&] {
    return ChangeDetector()
        .compare(Observation::survey(awning), Observation::scan(wall))
        .count(Change::removed);
  };
  EXPECT_EQ(removed(), 0U);
  for (int i = -100; i <= 100; ++i) awning.emplace_back(10.0, 0.01 * i, 0.35);
  EXPECT_EQ(removed(), awning.size());
}

TEST(Changes, ASignBetweenTwoRingsAndAPostBetweenTwoShotsAreUnseen) {
  std::vector<Vector3> sign, post;
  for (int i = 0; i < 90; ++i) sign.emplace_back(20.0, 0.05 * (i % 10), 0.005 * i - 0.22);
  for (int i = 0; i < 30; ++i) post.emplace_back(20.0, 0.0, 0.05 * i);
  // Against a wall at 40 m, seen by rings that are 2 degrees apart.
  const auto removed = [](const std::vector<Vector3>& object, int shots) {
    std::vector<Vector3> wall;
    for (int ring = 0; ring < 16; ++ring) {
      for (int shot = 0; shot < shots; ++shot) {
        const double azimuth = 2.0 * kPi * (shot + 0.5) / shots;
        wall.emplace_back(40.0 *
                          Vector3(std::cos(azimuth), std::sin(azimuth), std::tan(to_radians(2 * ring - 15))));
      }
    }
    return ChangeDetector()
        .compare(Observation::survey(object), Observation::scan(wall))
        .count(Change::removed);
  };
  EXPECT_EQ(removed(sign, 1800), 0U);
  EXPECT_EQ(removed(post, 450), 0U);
  EXPECT_EQ(removed(post, 1800), post.size());
}

TEST(Changes, TellsScansFromSurveys) {
  const Simulator town = quiet_town(SensorModel::vlp16);
  EXPECT_TRUE(Observation::guess(town.sweep(0).scan).sensor);
  Cloud survey = survey_of(town).cloud;
  EXPECT_FALSE(Observation::guess(survey).sensor);
  const Vector3 centre = town.pose_at(0).translation();
  for (CloudPoint& p : survey) p = {p.x - centre.x(), p.y - centre.y(), p.z - centre.z()};
  EXPECT_FALSE(Observation::guess(survey).sensor);
}

TEST(Changes, TakesEmptyAndStrayPointsAndRefusesBadInput) {
  const std::vector<Vector3> odd = {{NAN, 0, 0}, {0, 0, 0}, {0, 0, 9}, {1e6, 0, 0}, {1e300, 0, 0}};
  const Cloud none;
  for (const Observation& nothing : {Observation::scan(none), Observation::guess(none)}) {
    const Changes changes = ChangeDetector().compare(Observation::scan(odd), nothing);
    EXPECT_EQ(changes.before[0], Change::invalid);
    EXPECT_EQ(changes.count(Change::unseen), 4U);
  }
  const Observation lost = Observation::scan(odd, {NAN, 0, 0});
  EXPECT_THAT([&] { ChangeDetector().compare(lost, lost); }, FailsWith("sensor"));
  EXPECT_THAT([] { ChangeDetector(ChangeDetectorOptions{0.0}); }, FailsWith("tolerance"));
}

}  // namespace
}  // namespace waymark::test
