#include <memory>
#include <vector>

#include <ceres/autodiff_cost_function.h>
#include <ceres/problem.h>
#include <ceres/solver.h>

#include <waymark/core/detail/random.hpp>
#include <waymark/estimation/detail/motion.hpp>
#include <waymark/estimation/factors.hpp>

#include "support/matchers.hpp"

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

/// Compares each analytic Jacobian with central differences.
template <class Factor>
void expect_true_jacobians(const Factor& factor, std::vector<double*> blocks) {
  using RowMajor = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;
  constexpr double kStep = 1e-6;
  const std::unique_ptr<ceres::CostFunction> cost(make_cost_function(factor));
  ASSERT_EQ(cost->parameter_block_sizes().size(), blocks.size());
  for (std::size_t block = 0; block < blocks.size(); ++block) {
    RowMajor analytic(cost->num_residuals(), cost->parameter_block_sizes()[block]);
    std::vector<double*> jacobians(blocks.size(), nullptr);
    jacobians[block] = analytic.data();
    Eigen::VectorXd above(analytic.rows()), below(analytic.rows());
    ASSERT_TRUE(cost->Evaluate(blocks.data(), above.data(), jacobians.data()));
    for (int column = 0; column < analytic.cols(); ++column) {
      double& value = blocks[block][column];
      value += kStep;
      cost->Evaluate(blocks.data(), above.data(), nullptr);
      value -= 2.0 * kStep;
      cost->Evaluate(blocks.data(), below.data(), nullptr);
      value += kStep;
      EXPECT_LT(((above - below) / (2.0 * kStep) - analytic.col(column)).norm(), 1e-6) << "block " << block;
    }
  }
}

TEST(Factors, JacobiansMatchCentralDifferences) {
  Random random(1);
  for (int round = 0; round < 30; ++round) {
    Vector3 from = as_vector(random_pose(random));
    Vector3 to = as_vector(random_pose(random));
    Matrix<4, 1> calibration = random_matrix<4, 1>(random);
    Vector2 correction = 0.1 * random_matrix<2, 1>(random);

    expect_true_jacobians(MotionFactor({random_pose(random), random_covariance<3>(random),
                                        random_matrix<4, 1>(random), random_matrix<3, 4>(random)}),
                          {from.data(), to.data(), calibration.data()});
    for (const LandmarkKind kind : {LandmarkKind::pole, LandmarkKind::wall}) {
      expect_true_jacobians(SightingFactor{random_landmark(kind, random), random_landmark(kind, random)},
                            {from.data(), correction.data()});
    }
    expect_true_jacobians(MapPriorFactor(random_covariance<2>(random)), {correction.data()});
    expect_true_jacobians(
        StatePriorFactor{random_pose(random), Matrix<4, 1>::Ones(), random_covariance<7>(random)},
        {from.data(), calibration.data()});
    expect_true_jacobians(
        LinearPoseFactor{random_pose(random), random_matrix<6, 1>(random), random_matrix<6, 3>(random)},
        {from.data()});
  }
}

/// A user's own factor: the distance to a radio beacon at the origin.
struct BeaconRange {
  template <class T>
  bool operator()(const T* pose, T* residual) const {
    residual[0] = (sqrt(pose[0] * pose[0] + pose[1] * pose[1]) - range) / sigma;
    return true;
  }
  double range, sigma;
};

// All lies on the x axis, so the second pose's x is the weighted mean of three independent measurements.
TEST(Factors, MixWithAFactorOfYourOwnInYourOwnProblem) {
  Vector3 first(9.0, 0.5, 0.1), second(13.0, -0.5, -0.1);
  Matrix<4, 1> calibration = Matrix<4, 1>::Zero();
  Vector2 correction = Vector2::Zero();
  const Landmark mapped{LandmarkKind::pole, {20.0, 0.0}, 0.03 * Matrix2::Identity()};
  const Landmark seen{LandmarkKind::pole, {7.7, 0.0}, 0.01 * Matrix2::Identity()};

  ceres::Problem problem;
  problem.AddResidualBlock(make_cost_function(LinearPoseFactor({10.0, 0.0, 0.0}, 0.01 * Matrix3::Identity())),
                           nullptr, first.data());
  problem.AddResidualBlock(make_cost_function(MotionFactor({{2.0, 0.0, 0.0}, 0.01 * Matrix3::Identity()})),
                           nullptr, first.data(), second.data(), calibration.data());
  problem.SetParameterBlockConstant(calibration.data());
  problem.AddResidualBlock(make_cost_function(SightingFactor(seen, mapped)), nullptr, second.data(),
                           correction.data());
  problem.AddResidualBlock(make_cost_function(MapPriorFactor(mapped.covariance)), nullptr, correction.data());
  problem.AddResidualBlock(new ceres::AutoDiffCostFunction<BeaconRange, 1, 3>(new BeaconRange{12.1, 0.1}),
                           nullptr, second.data());
  ceres::Solver::Options options;
  options.linear_solver_type = ceres::DENSE_QR;
  options.function_tolerance = options.parameter_tolerance = 1e-14;
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);

  const double x = (12.0 / 0.02 + 12.3 / 0.04 + 12.1 / 0.01) / (1.0 / 0.02 + 1.0 / 0.04 + 1.0 / 0.01);
  EXPECT_LT((second - Vector3(x, 0.0, 0.0)).norm(), 1e-6);
  EXPECT_NEAR(first.x(), 10.0 + 0.5 * (x - 12.0), 1e-6);
  EXPECT_NEAR(correction.x(), 0.75 * (x - 12.3), 1e-6);
}

TEST(Factors, RefuseACovarianceThatIsNotPositiveDefinite) {
  using test::FailsWith;
  EXPECT_THAT([] { return MotionFactor(PlanarMotion()); }, FailsWith("MotionFactor: the covariance"));
  EXPECT_THAT([] { return MapPriorFactor(-Matrix2::Identity()); }, FailsWith("MapPriorFactor"));
  EXPECT_THAT([] { return LinearPoseFactor({}, Matrix3::Constant(NAN)); }, FailsWith("LinearPoseFactor"));
}

TEST(Factors, AWallFixesOffsetAndHeadingFromEitherSideButNotTheWayAlongIt) {
  const Landmark wall = make_wall({0.0, 5.0}, {40.0, 5.0});
  for (const double direction : {0.0, kPi}) {
    const Landmark piece{LandmarkKind::wall, {3.0, 5.0}, Matrix2::Identity(), direction};
    const SightingFactor factor(piece, wall);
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
