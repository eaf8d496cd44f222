#include <numeric>

#include <gtest/gtest.h>

#include <waymark/descriptors/vfh.hpp>

#include "descriptors/pcl_fixture.hpp"
#include "support/heap.hpp"

namespace waymark {
namespace {

TEST(Vfh, MatchesPclInEveryBin) {
  const Cloud shell = fixture::wavy_shell();
  const NormalResult fitted = NormalEstimator().estimate(shell);
  for (std::size_t i = 0; i < 10; ++i) {
    EXPECT_LT((fitted.normals[40 * i].cast<double>() - Vector3(fixture::kPclNormals[i])).norm(), 1e-4);
  }
  const Vfh ours = VfhEstimator({VfhVariant::pcl_1_13, {}}).describe(shell);
  for (std::size_t i = 0; i < ours.size(); ++i) EXPECT_NEAR(ours[i], fixture::kPclVfh[i], 1e-3) << i;
}

TEST(Vfh, FullVariantUsesEveryBlockFromEndToEnd) {
  const Vfh vfh = VfhEstimator().describe(fixture::wavy_shell());
  const auto sum = [&](int first, int last) { return std::accumulate(&vfh[0] + first, &vfh[0] + last, 0.0); };
  for (int first = 0; first < 180; first += 45) EXPECT_NEAR(sum(first, first + 45), 100.0, 1e-3);
  EXPECT_NEAR(sum(180, 308), 100.0, 1e-3);
  EXPECT_GT(sum(45, 60) + sum(75, 90), 10.0);
  EXPECT_GT(sum(90, 105) + sum(120, 135), 10.0);
}

TEST(Vfh, AWallSeenHeadOnFillsTheMiddleBinsAndTheLast) {
  Cloud wall = fixture::wavy_shell();
  for (CloudPoint& p : wall) p = {5.0, p.y - 1.0, p.z};
  const Vfh vfh = VfhEstimator().describe(wall);
  for (const std::size_t bin : {22U, 67U, 112U, 307U}) EXPECT_NEAR(vfh[bin], 100.0, 1e-3) << bin;
}

TEST(Vfh, IsTheSameTurnedAndAtUtmCoordinates) {
  Cloud shell = fixture::wavy_shell();
  const Vfh near = VfhEstimator().describe(shell);
  for (CloudPoint& p : shell) p = {455e3 + 0.6 * p.x - 0.8 * p.y, 5425e3 + 0.8 * p.x + 0.6 * p.y, p.z};
  shell.points.push_back({NAN, 0.0, 0.0});
  EXPECT_LT(chi_squared_distance(near, VfhEstimator().describe(shell, {455e3, 5425e3, 0.0})), 1e-3);
}

TEST(Vfh, TooFewPointsGiveNoneAndBadInputThrows) {
  VfhEstimator estimator;
  Cloud cloud;
  for (int i = 0; i < 3; ++i) {
    EXPECT_EQ(estimator.describe(cloud), Vfh{});
    cloud.points.push_back({1.0 * i, 0.0, 0.0});
  }
  EXPECT_THROW(estimator.describe(cloud, std::vector<Eigen::Vector3f>()), Error);
  EXPECT_THROW(estimator.describe(cloud, Vector3::Constant(NAN)), Error);
}

TEST(Vfh, DoesNotAllocateOnceWarm) {
  const Cloud shell = fixture::wavy_shell();
  VfhEstimator estimator;
  estimator.describe(shell);
  const std::size_t before = test::allocated_bytes;
  estimator.describe(shell);
  EXPECT_EQ(test::allocated_bytes, before);
}

TEST(HistogramDistances, FollowTheirClosedForms) {
  const Vfh a{1, 1, 0}, scaled{5, 5, 0}, shifted{0, 1, 1}, apart{0, 0, 7};
  for (const auto distance : {chi_squared_distance, max_deviation}) {
    EXPECT_NEAR(distance(a, scaled), 0.0, 1e-6);
    EXPECT_NEAR(distance(a, shifted), 0.5, 1e-6);
    EXPECT_NEAR(distance(apart, a), 1.0, 1e-6);
    EXPECT_EQ(distance(a, Vfh{}), 1.0);
  }
  EXPECT_NEAR(chi_squared_distance(a, Vfh{3, 1}), 1.0 / 15.0, 1e-6);
  EXPECT_NEAR(max_deviation(a, Vfh{3, 1}), 0.25, 1e-6);
}

}  // namespace
}  // namespace waymark
