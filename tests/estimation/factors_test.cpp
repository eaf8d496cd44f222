#include <vector>

#include <ceres/gradient_checker.h>
#include <gtest/gtest.h>

#include <waymark/core/detail/random.hpp>
#include <waymark/estimation/detail/factors.hpp>

namespace waymark::detail {
namespace {

template <int Rows, int Cols>
Matrix<Rows, Cols> random_matrix(Random& random) {
  Matrix<Rows, Cols> matrix;
  for (int i = 0; i < matrix.size(); ++i) matrix(i) = random.uniform(-1.0, 1.0);
  return matrix;
}

template <int N>
Matrix<N, N> random_covariance(Random& random) {
  const Matrix<N, N> root = random_matrix<N, N>(random);
  return root * root.transpose() + Matrix<N, N>::Identity() * 0.1;
}

Pose2 random_pose(Random& random) {
  return {random.normal(10), random.normal(10), random.uniform(-kPi, kPi)};
}

Landmark random_landmark(LandmarkKind kind, Random& random) {
  return {kind, 20.0 * random_matrix<2, 1>(random), random_covariance<2>(random), random.uniform(-kPi, kPi)};
}

void expect_true_jacobians(const ceres::CostFunction& factor, const std::vector<const double*>& blocks) {
  ceres::NumericDiffOptions options;
  options.ridders_relative_initial_step_size = 1e-5;
  const std::vector<const ceres::Manifold*>* no_manifolds = nullptr;
  ceres::GradientChecker::ProbeResults results;
  // Its own verdict is relative, which means nothing for entries that should be zero.
  ceres::GradientChecker(&factor, no_manifolds, options).Probe(blocks.data(), 1e-6, &results);
  ASSERT_TRUE(results.return_value);
  for (std::size_t i = 0; i < blocks.size(); ++i) {
    EXPECT_LT((results.jacobians[i] - results.numeric_jacobians[i]).norm(), 1e-5) << "block " << i;
  }
}

TEST(Factors, JacobiansPassTheGradientChecker) {
  Random random(1);
  for (int round = 0; round < 30; ++round) {
    const Vector3 from = as_vector(random_pose(random));
    const Vector3 to = as_vector(random_pose(random));
    const Calibration calibration = random_matrix<4, 1>(random);
    const Vector2 correction = 0.1 * random_matrix<2, 1>(random);
    const Vector2 origin = random_matrix<2, 1>(random);

    expect_true_jacobians(MotionFactor({random_pose(random), random_covariance<3>(random),
                                        random_matrix<4, 1>(random), random_matrix<3, 4>(random)}),
                          {from.data(), to.data(), calibration.data()});
    for (const LandmarkKind kind : {LandmarkKind::pole, LandmarkKind::wall}) {
      expect_true_jacobians(
          SightingFactor(random_landmark(kind, random), random_landmark(kind, random), origin),
          {from.data(), correction.data()});
    }
    expect_true_jacobians(MapPriorFactor(random_covariance<2>(random)), {correction.data()});
    expect_true_jacobians(
        AnchorFactor(random_pose(random), Calibration::Ones(), random_covariance<7>(random)),
        {from.data(), calibration.data()});
    expect_true_jacobians(
        PoseMeasurementFactor({random_pose(random), random_matrix<6, 1>(random), random_matrix<6, 3>(random)},
                              origin),
        {from.data()});
  }
}

TEST(Factors, AWallFixesOffsetAndHeadingFromEitherSideButNotTheWayAlongIt) {
  const Landmark wall = make_wall({0.0, 5.0}, {40.0, 5.0});
  for (const double direction : {0.0, kPi}) {
    const Landmark piece{LandmarkKind::wall, {3.0, 5.0}, Matrix2::Identity(), direction};
    const SightingFactor factor(piece, wall, Vector2::Zero());
    EXPECT_LT(factor.linearize({17.0, 0.0, 0.0}, Vector2::Zero()).residual.norm(), 1e-12);
    EXPECT_NEAR(factor.linearize({17.0, 0.2, 0.0}, Vector2::Zero()).residual.norm(), 0.2, 1e-12);
    EXPECT_NEAR(factor.linearize({17.0, 0.0, 0.1}, Vector2::Zero()).residual[1], 0.1, 1e-12);
  }
}

TEST(Factors, WhiteningMakesACovarianceTheIdentity) {
  Random random(2);
  const Matrix<7, 7> covariance = random_covariance<7>(random);
  const Matrix<7, 7> whiten = whitening(covariance);
  EXPECT_TRUE((whiten * covariance * whiten.transpose()).isIdentity(1e-10));
}

}  // namespace
}  // namespace waymark::detail
