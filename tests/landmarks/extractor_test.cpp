#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <string>

#include <waymark/core/detail/random.hpp>
#include <waymark/landmarks/extractor.hpp>
#include <waymark/landmarks/leveller.hpp>
#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

using simulation::SensorModel;

class Extractor : public testing::TestWithParam<SensorModel> {
 protected:
  static simulation::Simulator make_town() {
    simulation::SimulatorOptions options;
    options.lidar.model = GetParam();
    options.lidar.distorted = false;
    options.town.traffic = false;
    return simulation::Simulator(options);
  }
  template <class Truth>
  static Vector2 miss_to_nearest(const std::vector<Truth>& truths, const Vector2& position) {
    Vector2 best(1e9, 0);
    for (const auto& truth : truths) {
      const Vector2 miss = position - truth.position.template head<2>();
      if (miss.norm() < best.norm()) best = miss;
    }
    return best;
  }
  simulation::Simulator town = make_town();
  LandmarkExtractor extractor;
};

TEST_P(Extractor, FindsPolesWithATiltedSensorOnceItIsLevelled) {
  Leveller leveller;
  for (const Vector2& tilt : {Vector2(0.0, 0.0), Vector2(0.1, 0.2), Vector2(0.1, 0.6), Vector2(kPi, 0.25)}) {
    int poles = 0, real = 0;
    for (int i = 0; i < 6; ++i) {
      const Pose3 pose = town.pose_at(4.0 * i) * make_pose(Vector3::Zero(), tilt.x(), tilt.y(), 0.4);
      const Vector3 rough_up = pose.linear().transpose() * Vector3(0.01, -0.01, 1.0);
      const Scan scan = town.sweep_from(pose).scan;
      const Sightings& seen = leveller.extract(extractor, scan, rough_up);
      EXPECT_TRUE(is_near(make_pose(pose.translation(), seen.roll, seen.pitch, to_pose2(pose).yaw), pose,
                          1e-6, 0.03));
      for (const Landmark& landmark : seen.landmarks) {
        if (landmark.kind != LandmarkKind::pole) continue;
        ++poles;
        const double miss = miss_to_nearest(town.poles(), to_pose2(pose) * landmark.position).norm();
        EXPECT_TRUE(miss < 0.25 || miss > 0.6) << "a real pole is out of place by " << miss;
        real += miss < 0.25;
      }
    }
    // Rings that are tilted by 35 degrees cross few poles, and up to half of what they find is none.
    EXPECT_GE(real, 4) << tilt.transpose();
    EXPECT_GE(real, (tilt.y() > 0.5 ? 0.4 : 0.55) * poles) << tilt.transpose();
  }
}

TEST_P(Extractor, PlacesPolesOnTheirAxis) {
  double found = 0, real = 0, error = 0, radial_bias = 0, inside = 0;
  for (std::size_t i = 0; i < 500; i += 25) {
    const auto sweep = town.sweep(i);
    const Pose2 pose = to_pose2(sweep.T_world_sensor);
    for (const Landmark& seen : extractor.extract(sweep.scan).landmarks) {
      if (seen.kind != LandmarkKind::pole) continue;
      const Landmark pole = transformed(pose, seen);
      const Vector2 miss = miss_to_nearest(town.poles(), pole.position);
      ++found;
      if (miss.norm() > 0.4) continue;
      ++real;
      error += miss.norm();
      radial_bias += miss.dot((pole.position - pose.translation()).normalized());
      inside += miss.dot(pole.covariance.inverse() * miss) < 5.99;
    }
  }
  EXPECT_GT(real, 100);
  EXPECT_GT(real / found, 0.85);
  EXPECT_LT(error / real, 0.04);
  EXPECT_LT(std::abs(radial_bias / real), 0.015);
  EXPECT_GT(inside / real, 0.9);
}

TEST_P(Extractor, MeasuresTheSensorsTiltOnSlopes) {
  for (std::size_t i = 0; i < 500; i += 100) {
    const Pose3 pose = town.pose_at(0.1 * i) * make_pose({0, 0, 0}, 0.02, -0.015, 0);
    const Sightings& sightings = extractor.extract(town.sweep_from(pose).scan);
    EXPECT_NEAR(sightings.roll, roll_pitch_yaw(pose.linear())[0], 0.008);
    EXPECT_NEAR(sightings.pitch, roll_pitch_yaw(pose.linear())[1], 0.008);
  }
}

TEST_P(Extractor, FindsTheWallAndCornersOfAKioskButNotOfACar) {
  // High above the town, a slab is all the ground there is.
  const auto add = [&](const Vector3& centre, const Vector3& size) {
    town.add_box({make_pose(centre, 0, 0, 0), size});
  };
  add({0, 0, 199.5}, {120, 120, 1});
  add({12, 0, 202}, {3, 6, 4});
  add({0, 6, 200.7}, {4.4, 1.8, 1.4});
  const auto& found = extractor.extract(town.sweep_from(make_pose({0, 0, 201.73}, 0, 0, 0)).scan).landmarks;
  ASSERT_EQ(found.size(), 3U);
  for (const Landmark& landmark : found) {
    EXPECT_NEAR(landmark.position.x(), 10.5, 0.02);
    EXPECT_NEAR(std::abs(landmark.position.y()), landmark.kind == LandmarkKind::wall ? 0 : 3, 0.04);
    EXPECT_NEAR(landmark.elevation, -1.73, 0.2);
  }
  EXPECT_NEAR(found[2].length, 6, 0.1);
  EXPECT_NEAR(found[2].normal().x(), -1, 1e-4);
}

TEST_P(Extractor, BearingNoiseWidensPointsAcrossTheBeamOnly) {
  const Scan scan = town.sweep(0).scan;
  LandmarkExtractorOptions options;
  options.bearing_noise = 0.0;
  const auto exact = LandmarkExtractor(options).extract(scan).landmarks;
  options.bearing_noise = 0.01;
  const auto noisy = LandmarkExtractor(options).extract(scan).landmarks;
  ASSERT_EQ(noisy.size(), exact.size());
  ASSERT_NE(exact.at(0).kind, LandmarkKind::wall);
  for (std::size_t i = 0; i < exact.size() && exact[i].kind != LandmarkKind::wall; ++i) {
    const Vector2 across = 0.01 * Vector2(-exact[i].position.y(), exact[i].position.x());
    // A pole's bearing is measured at its near side, which is a little closer than its axis.
    const double tolerance = 2.0 * exact[i].radius / exact[i].position.norm() + 1e-9;
    EXPECT_TRUE((noisy[i].covariance - exact[i].covariance).isApprox(across * across.transpose(), tolerance));
  }
}

INSTANTIATE_TEST_SUITE_P(Sensors, Extractor, testing::Values(SensorModel::vlp16, SensorModel::hdl64e));

/// The scan in each of the orders that drivers and files have.
std::map<std::string, Scan> point_orders_of(const Scan& scan) {
  const auto sorted_by = [&](const auto& key) {
    Scan sorted = scan;
    std::stable_sort(sorted.begin(), sorted.end(),
                     [&](const auto& a, const auto& b) { return key(a) < key(b); });
    return sorted;
  };
  std::map<std::string, Scan> orders{
      {"column by column", scan},
      {"ring by ring", sorted_by([](const ScanPoint& p) { return p.ring; })},
      {"two rings interleaved", sorted_by([](const ScanPoint& p) { return p.ring / 2; })},
      {"four rings interleaved", sorted_by([](const ScanPoint& p) { return p.ring / 4; })}};
  Scan& reversed = orders["reversed"] = orders["ring by ring"];
  std::reverse(reversed.begin(), reversed.end());
  Scan& doubled = orders["two returns"] = Scan{{}, scan.fields};
  for (const ScanPoint& p : scan) doubled.points.insert(doubled.points.end(), 2, p);
  detail::Random random(1);
  for (Scan* shuffled : {&(orders["shuffled"] = scan), &(orders["two returns, shuffled"] = doubled)}) {
    for (std::size_t i = 1; i < shuffled->size(); ++i)
      std::swap((*shuffled)[i], (*shuffled)[random.below(i)]);
  }
  return orders;
}

TEST(ExtractorInput, FindsTheSameInAnyOrderAndWithAnyRingField) {
  simulation::SimulatorOptions options;
  options.lidar.model = SensorModel::vlp16;
  options.lidar.distorted = false;
  const Scan original = simulation::Simulator(options).sweep(40).scan;
  LandmarkExtractor extractor;
  const std::vector<Landmark> expected = extractor.extract(original).landmarks;
  ASSERT_GT(expected.size(), 15U);
  using Field = std::function<std::size_t(std::size_t index, std::size_t ring)>;
  const std::map<std::string, Field> fields{
      {"true", [](std::size_t, std::size_t ring) { return ring; }},
      {"zeros", [](std::size_t, std::size_t) { return 0U; }},
      {"a Livox line", [](std::size_t index, std::size_t) { return index / 2 % 5; }},
      {"two beams each", [](std::size_t, std::size_t ring) { return ring / 2; }},
      {"noise", [](std::size_t index, std::size_t) { return index * index % 251; }}};
  for (const auto& [order, ordered] : point_orders_of(original)) {
    for (const auto& [name, field] : fields) {
      Scan scan = ordered;
      for (std::size_t i = 0; i < scan.size(); ++i)
        scan[i].ring = static_cast<std::uint16_t>(field(i, scan[i].ring));
      const std::vector<Landmark>& found = extractor.extract(scan).landmarks;
      const auto kept = std::count_if(expected.begin(), expected.end(), [&](const Landmark& a) {
        return std::any_of(found.begin(), found.end(), [&](const Landmark& b) {
          return a.kind == b.kind && (a.position - b.position).norm() < 0.05;
        });
      });
      EXPECT_GE(kept, 0.9 * std::max(expected.size(), found.size())) << order << ", rings: " << name;
    }
  }
}

TEST(ExtractorInput, SurvivesEmptyAndBrokenScans) {
  LandmarkExtractor extractor;
  EXPECT_TRUE(extractor.extract(Scan{}).landmarks.empty());
  EXPECT_EQ(extractor.extract(std::vector<ScanPoint>(50, {NAN, 0, 0})).dropped_points, 50U);
  EXPECT_TRUE(extractor.extract(std::vector<ScanPoint>(5000, {5, 5, 5})).landmarks.empty());
  EXPECT_THAT([] { LandmarkExtractor({-1}); }, FailsWith("max_range"));
}

}  // namespace
}  // namespace waymark::test
