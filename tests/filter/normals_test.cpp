#include <algorithm>

#include <Eigen/Eigenvalues>
#include <gtest/gtest.h>

#include <waymark/core/detail/random.hpp>
#include <waymark/filter/normals.hpp>
#include <waymark/filter/subset.hpp>

namespace waymark {
namespace {

std::vector<Vector3> rough_ball(std::size_t count) {
  detail::Random random(5);
  std::vector<Vector3> points(count);
  for (Vector3& p : points) {
    p = Vector3{random.normal(), random.normal(), random.normal()}.normalized();
    p *= 1.0 + random.normal(0.003);
  }
  return points;
}

Vector3 brute_force_normal(const std::vector<Vector3>& points, const Vector3& at,
                           const NormalEstimatorOptions& options) {
  std::vector<std::pair<double, std::size_t>> order(points.size());
  for (std::size_t i = 0; i < points.size(); ++i) order[i] = {(points[i] - at).norm(), i};
  std::sort(order.begin(), order.end());
  if (options.neighbours > 0) order.resize(static_cast<std::size_t>(options.neighbours));
  while (order.back().first > options.radius) order.pop_back();
  if (order.size() < 3) return Vector3::Constant(NAN);
  Vector3 mean = Vector3::Zero();
  for (const auto& near : order) mean += points[near.second] / static_cast<double>(order.size());
  Matrix3 scatter = Matrix3::Zero();
  for (const auto& near : order)
    scatter += (points[near.second] - mean) * (points[near.second] - mean).transpose();
  const Vector3 normal =
      Eigen::SelfAdjointEigenSolver<Matrix3>().computeDirect(scatter).eigenvectors().col(0);
  return normal.dot(at) > 0.0 ? Vector3(-normal) : normal;
}

TEST(NormalEstimator, AgreesWithBruteForce) {
  const std::vector<Vector3> ball = rough_ball(700);
  for (const NormalEstimatorOptions& options :
       {NormalEstimatorOptions{}, NormalEstimatorOptions{128}, NormalEstimatorOptions{0, 0.4},
        NormalEstimatorOptions{6, 0.15}}) {
    const NormalResult result = NormalEstimator(options).estimate(ball);
    for (std::size_t i = 0; i < ball.size(); ++i) {
      const Vector3 expected = brute_force_normal(ball, ball[i], options);
      ASSERT_EQ(result.normals[i].allFinite(), expected.allFinite()) << i;
      ASSERT_FALSE((result.normals[i].cast<double>() - expected).norm() > 2e-3) << i;
    }
  }
}

TEST(NormalEstimator, FacesTheViewpointAtUtmCoordinates) {
  const Vector3 centre(455e3, 5425e3, 100.0);
  std::vector<Vector3> ball = rough_ball(1000);
  for (Vector3& p : ball) p += centre;
  const NormalResult result = NormalEstimator().estimate(ball, centre);
  for (std::size_t i = 0; i < ball.size(); ++i) {
    ASSERT_GT(result.normals[i].cast<double>().dot((centre - ball[i]).normalized()), 0.95);
  }
}

TEST(NormalEstimator, CountsPointsWithoutANormal) {
  std::vector<Vector3> points(500, Vector3(-50.0, 0.0, 0.0));
  for (int i = 0; i < 40; ++i) points.emplace_back(0.1 * i, 0.2 * i, 0.3 * i);
  points.emplace_back(NAN, 0.0, 0.0);
  const NormalResult result = NormalEstimator().estimate(points);
  EXPECT_EQ(result.dropped_points, 1U);
  EXPECT_EQ(result.undetermined, 540U);
  for (const Eigen::Vector3f& normal : result.normals) ASSERT_TRUE(normal.hasNaN());
  EXPECT_TRUE(NormalEstimator().estimate(Scan()).normals.empty());
}

TEST(NormalEstimator, SeesOnlyTheSubset) {
  const std::vector<Vector3> points{{0, 0, -1}, {0.1, 0, 0}, {1, 0, -1}, {0, 1, -1}};
  std::vector<std::uint32_t> indices{0, 2, 3};
  const NormalResult result = NormalEstimator().estimate(CloudSubset(points, indices));
  ASSERT_EQ(result.normals.size(), 3U);
  for (const Eigen::Vector3f& normal : result.normals) EXPECT_NEAR(normal.z(), 1.0, 1e-6);
  indices.push_back(4);
  EXPECT_THROW(CloudSubset(points, indices), Error);
}

TEST(NormalEstimator, RefusesBadOptions) {
  for (const NormalEstimatorOptions& options :
       {NormalEstimatorOptions{2}, NormalEstimatorOptions{129}, NormalEstimatorOptions{0},
        NormalEstimatorOptions{9, -1.0}, NormalEstimatorOptions{9, NAN}}) {
    EXPECT_THROW(NormalEstimator{options}, Error);
  }
}

}  // namespace
}  // namespace waymark
