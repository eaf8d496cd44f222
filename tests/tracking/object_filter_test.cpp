#include <Eigen/LU>

#include <waymark/core/detail/random.hpp>
#include <waymark/tracking/detail/object_filter.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

using detail::tracking::ObjectFilter;

constexpr double kAccelerationDensity = 0.1 * 2.5 * 2.5;  // m^2/s^3, of the default model

void measure_position(ObjectFilter& filter, const Vector2& position, double sigma) {
  filter.correct<2>(Matrix<2, 6>::Identity(), position - filter.state.head<2>(),
                    sigma * sigma * Matrix2::Identity());
}

Matrix2 x_and_vx_covariance(const ObjectFilter& filter) {
  const auto& p = filter.covariance;
  return (Matrix2() << p(0, 0), p(0, 3), p(3, 0), p(3, 3)).finished();
}

TEST(ObjectFilter, PredictsTheCovarianceOfWhiteAccelerationInOneStepOrMany) {
  const double t = 2, q = kAccelerationDensity;
  const double position = 0.04 + 9 * t * t + q * t * t * t / 3, cross = 9 * t + q * t * t / 2;
  const Matrix2 expected = (Matrix2() << position, cross, cross, 9 + q * t).finished();
  for (const int steps : {1, 20}) {
    ObjectFilter filter;
    filter.reset(0, 1.0, 0.2);
    filter.reset(ObjectFilter::kVx, 5.0, 3.0);
    for (int i = 0; i < steps; ++i) filter.predict(CoordinatedTurnModel(), t / steps);
    EXPECT_NEAR(filter.state[0], 11.0, 1e-12);
    EXPECT_LT((x_and_vx_covariance(filter) - expected).norm(), 1e-12) << steps;
  }
}

TEST(ObjectFilter, AnUpdateEqualsTheInformationForm) {
  detail::Random random(1);
  const auto draw = [&] { return random.normal(1.0); };
  const Matrix<7, 7> root = Matrix<7, 7>::NullaryExpr(draw);
  const Matrix<7, 7> prior = root * root.transpose() + Matrix<7, 7>::Identity();
  Matrix<2, 7> jacobian = Matrix<2, 7>::NullaryExpr(draw);
  jacobian.col(6).setZero();
  const Matrix2 noise = (Matrix2() << 0.5, 0.1, 0.1, 0.3).finished();
  const Vector2 innovation(0.3, -0.2);

  ObjectFilter filter;
  filter.covariance.topLeftCorner<7, 7>() = prior;
  filter.correct<2>(jacobian.leftCols<6>(), innovation, noise);

  const Matrix<7, 2> weighted = jacobian.transpose() * noise.inverse();
  const Matrix<7, 7> posterior = (prior.inverse() + weighted * jacobian).inverse();
  EXPECT_LT((filter.covariance.topLeftCorner<7, 7>() - posterior).norm(), 1e-11);
  EXPECT_LT((filter.state.head<7>() - posterior * weighted * innovation).norm(), 1e-11);
  EXPECT_TRUE(filter.covariance.bottomRows<5>().isZero(0.0));
}

TEST(ObjectFilter, WithoutProcessNoiseEqualsTheLeastSquaresLine) {
  const CoordinatedTurnModel model({1e-9, 1e-9});
  const double sigma = 0.2, dt = 0.1;
  const int count = 30;
  detail::Random random(2);
  ObjectFilter filter;
  for (const int index : {0, 1, ObjectFilter::kVx, ObjectFilter::kVy}) filter.reset(index, 0.0, 1e3);
  Matrix2 normal = Matrix2::Zero();
  Vector2 right = Vector2::Zero();
  for (int i = 1; i <= count; ++i) {
    const double x = 3 + 7 * i * dt + random.normal(sigma);
    filter.predict(model, dt);
    measure_position(filter, {x, 0}, sigma);
    const Vector2 row(1, (i - count) * dt);
    normal += row * row.transpose();
    right += row * x;
  }
  const Vector2 line = normal.inverse() * right;
  EXPECT_NEAR(filter.state[0], line[0], 1e-6);
  EXPECT_NEAR(filter.velocity().x(), line[1], 1e-6);
  EXPECT_LT((x_and_vx_covariance(filter) - sigma * sigma * normal.inverse()).norm(), 1e-8);
}

// With white acceleration, the steady gains obey b^2 = l (1 - a) and a^2 + a b + b^2 / 6 = 2 b, where l is
// q dt^3 / r. With u^2 = 1 - a, that is a quadratic in u + 1 / u.
TEST(ObjectFilter, SettlesToTheAlphaBetaFilter) {
  const double dt = 0.1, r = 0.2 * 0.2;
  const double index = std::sqrt(kAccelerationDensity * dt * dt * dt / r);
  const double sum = index / 2 + std::sqrt(index * index / 12 + 4);
  const double u = (sum - std::sqrt(sum * sum - 4)) / 2;
  const double alpha = 1 - u * u, beta = index * u;

  ObjectFilter filter;
  for (int i = 0; i < 200; ++i) {
    filter.predict(CoordinatedTurnModel(), dt);
    measure_position(filter, {0, 0}, 0.2);
  }
  const double cross = beta * r / dt;
  const double speed = beta * (alpha - beta / 2) / (1 - alpha) * r / (dt * dt);
  EXPECT_LT((x_and_vx_covariance(filter) - (Matrix2() << alpha * r, cross, cross, speed).finished()).norm(),
            1e-12);
}

TEST(CoordinatedTurnModel, ItsJacobianEqualsFiniteDifferences) {
  const CoordinatedTurnModel model;
  const Matrix<7, 1> state = (Matrix<7, 1>() << 1, 2, 3, 8, -3, 0.4, 0.5).finished();
  const Matrix<7, 7> jacobian = model.predict(state, 0.3).jacobian;
  for (int i = 0; i < 7; ++i) {
    const Matrix<7, 1> step = 1e-5 * Matrix<7, 1>::Unit(i);
    const Matrix<7, 1> change =
        model.predict(state + step, 0.3).state - model.predict(state - step, 0.3).state;
    EXPECT_LT((change / 2e-5 - jacobian.col(i)).norm(), 1e-9) << i;
  }
}

TEST(CoordinatedTurnModel, DrivesACircleIfItsTurnLasts) {
  CoordinatedTurnOptions options;
  options.turn_duration = 1e9;
  const CoordinatedTurnModel model(options);
  Matrix<7, 1> state = (Matrix<7, 1>() << 0, 0, 0, 10, 0, 0, 0.5).finished();
  for (int i = 0; i < 30; ++i) state = model.predict(state, 0.1).state;
  EXPECT_LT((state.head<2>() - 20 * Vector2(std::sin(1.5), 1 - std::cos(1.5))).norm(), 0.005);
  EXPECT_NEAR(state[5], 1.5, 1e-6);
  options.turn_duration = 0;
  EXPECT_THAT([&] { CoordinatedTurnModel{options}; }, FailsWith("turn_duration"));
}

}  // namespace
}  // namespace waymark::test
