#include <gtest/gtest.h>

#include <waymark/core/detail/random.hpp>
#include <waymark/estimation/imu_preintegration.hpp>

namespace waymark::test::preintegration {
namespace {

using Errors = Matrix<9, 1>;

Errors errors_of(const ImuPreintegration::Delta& a, const ImuPreintegration::Delta& b) {
  Errors errors;
  errors << rotation_log(a.rotation * b.rotation.transpose()), a.position - b.position,
      a.velocity - b.velocity;
  return errors;
}

/// Half a second of turning about all axes, with noise if there is a source of it.
ImuPreintegration tumble(const ImuPreintegration::Bias& bias, int steps, detail::Random* random = nullptr) {
  const ImuPreintegration::Noise noise{0.01, 0.03};
  const double dt = 0.5 / steps;
  ImuPreintegration sum(bias);
  for (int i = 0; i < steps; ++i) {
    const double t = dt * (i + 0.5);
    Vector3 rate(std::sin(3.0 * t), -0.7, 2.0 * t);
    Vector3 force(2.0, std::cos(5.0 * t), 9.0);
    for (int axis = 0; random != nullptr && axis < 3; ++axis) {
      rate[axis] += random->normal(noise.gyro / std::sqrt(dt));
      force[axis] += random->normal(noise.accelerometer / std::sqrt(dt));
    }
    sum.integrate(rate, force, dt, noise);
  }
  return sum;
}

TEST(ImuPreintegration, FollowsACircleForwardsAndBack) {
  const double rate = 0.8;
  const double force = 3.0;
  for (const double time : {1.5, -1.5}) {
    ImuPreintegration sum;
    for (int i = 0; i < 300; ++i) sum.integrate({0.0, 0.0, rate}, {force, 0.0, 9.81}, time / 300, {});
    const double angle = rate * time;
    const double speed = force / rate;
    const ImuPreintegration::Delta exact{
        rotation_exp({0.0, 0.0, angle}),
        {speed / rate * (1.0 - std::cos(angle)), speed / rate * (angle - std::sin(angle)),
         4.905 * time * time},
        {speed * std::sin(angle), speed * (1.0 - std::cos(angle)), 9.81 * time}};
    EXPECT_NEAR(sum.duration(), time, 1e-12);
    EXPECT_LT(errors_of(sum.delta(), exact).norm(), 2e-5);
  }
}

TEST(ImuPreintegration, BiasJacobiansMatchFiniteDifferences) {
  const ImuPreintegration sum = tumble({}, 100);
  for (int i = 0; i < 6; ++i) {
    ImuPreintegration::Bias bias;
    (i < 3 ? bias.gyro : bias.accelerometer)[i % 3] = 1e-6;
    const Errors slope = errors_of(tumble(bias, 100).delta(), sum.delta()) / 1e-6;
    EXPECT_LT((slope - sum.by_bias().col(i)).norm(), 1e-4) << i;
  }
}

TEST(ImuPreintegration, CorrectsForAnotherBiasWithoutTheReadings) {
  const ImuPreintegration::Bias bias{{0.01, -0.005, 0.008}, {0.1, 0.05, -0.08}};
  const ImuPreintegration sum = tumble({}, 100);
  const ImuPreintegration::Delta exact = tumble(bias, 100).delta();
  EXPECT_GT(errors_of(sum.delta(), exact).norm(), 0.05);
  EXPECT_LT(errors_of(sum.delta(bias), exact).norm(), 5e-4);
}

TEST(ImuPreintegration, CovarianceAtRestHasItsClosedForm) {
  const ImuPreintegration::Noise noise{0.01, 0.03};
  ImuPreintegration sum;
  for (int i = 0; i < 200; ++i) sum.integrate(Vector3::Zero(), {0.0, 0.0, 10.0}, 0.01, noise);
  const auto variance = [&](int i) { return sum.covariance()(i, i); };
  EXPECT_NEAR(variance(ImuPreintegration::kRotation), 1e-4 * 2.0, 1e-12);
  EXPECT_NEAR(variance(ImuPreintegration::kVelocity + 2), 9e-4 * 2.0, 1e-12);
  EXPECT_NEAR(variance(ImuPreintegration::kPosition + 2), 9e-4 * 8.0 / 3.0, 1e-12);
  // A wrong tilt turns gravity sideways.
  EXPECT_NEAR(variance(ImuPreintegration::kVelocity), 9e-4 * 2.0 + 1e-2 * 8.0 / 3.0, 1e-6);
  EXPECT_NEAR(variance(ImuPreintegration::kPosition), 9e-4 * 8.0 / 3.0 + 1e-2 * 32.0 / 20.0, 1e-6);
}

TEST(ImuPreintegration, CovarianceMatchesTheScatterOfNoisyRuns) {
  constexpr int kRuns = 600;
  const ImuPreintegration exact = tumble({}, 20);
  detail::Random random(1);
  Matrix<9, 9> scatter = Matrix<9, 9>::Zero();
  for (int run = 0; run < kRuns; ++run) {
    const Errors errors = errors_of(tumble({}, 20, &random).delta(), exact.delta());
    scatter += errors.lazyProduct(errors.transpose()) / kRuns;
  }
  const Matrix<9, 9>& expected = exact.covariance();
  for (int i = 0; i < 9; ++i) {
    for (int k = 0; k <= i; ++k)
      EXPECT_NEAR(scatter(i, k), expected(i, k), 0.18 * std::sqrt(expected(i, i) * expected(k, k))) << i << k;
  }
}

}  // namespace
}  // namespace waymark::test::preintegration
