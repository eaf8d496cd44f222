#include <cmath>
#include <vector>

#include <waymark/core/detail/random.hpp>
#include <waymark/filter/transform.hpp>
#include <waymark/filter/voxel_filter.hpp>
#include <waymark/registration/detail/ndt_score.hpp>
#include <waymark/registration/ndt.hpp>
#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"

namespace waymark {
namespace {

struct ThinnedSweep {
  Cloud cloud;
  Pose3 T_world_sensor;
};

/// 16-ring sweeps about 4 m apart, at UTM coordinates.
const std::vector<ThinnedSweep>& ndt_sweeps() {
  static const std::vector<ThinnedSweep> sweeps = [] {
    simulation::SimulatorOptions options;
    options.lidar.distorted = false;
    options.town.origin = {455400.0, 5425700.0, 113.0};
    const simulation::Simulator town(options);
    VoxelFilter filter;
    std::vector<ThinnedSweep> made;
    made.reserve(12);
    for (std::size_t i = 0; i < 12; ++i) {
      const simulation::Sweep sweep = town.sweep(40 + 4 * i);
      made.push_back({filter.filter(sweep.scan).cloud, sweep.T_world_sensor});
    }
    return made;
  }();
  return sweeps;
}

Pose3 nudged(const Pose3& pose) { return pose * make_pose({0.6, -0.35, 0.1}, 0.03, -0.04, 0.035); }

/// A noisy floor along x, with walls and a roof if `closed`.
Cloud ndt_tunnel(std::uint64_t seed, bool closed) {
  detail::Random random(seed);
  Cloud cloud;
  for (int i = 0; i < 30000; ++i) {
    const double x = random.uniform(-40, 40), u = random.uniform(), noise = random.normal(0.02);
    const int side = closed ? i % 4 : 0;
    if (side < 2) cloud.points.push_back({x, -4.3 + 9.0 * u, -1.7 + 5.2 * side + noise});
    if (side >= 2) cloud.points.push_back({x, -4.3 + 9.0 * (side - 2) + noise, -1.7 + 5.2 * u});
  }
  return cloud;
}

detail::NdtSums score_at(const detail::NdtChunk& chunk, const Matrix3& rotation, const Vector6& motion) {
  const Matrix3 turned = rotation_exp(motion.tail<3>()) * rotation;
  detail::NdtMotion to{};
  for (int i = 0; i < 9; ++i) to.rotation[i] = static_cast<float>(turned(i / 3, i % 3));
  for (int i = 0; i < 3; ++i) to.translation[i] = static_cast<float>(motion[i]);
  return detail::score_chunk(chunk, to);
}

detail::NdtChunk random_chunk(const Matrix3& rotation, double misfit) {
  detail::Random random(5);
  const auto draw = [&] { return Vector3{random.normal(), random.normal(), random.normal()}; };
  detail::NdtChunk chunk{};
  for (std::size_t i = 0; i < detail::kNdtChunkSize; ++i) {
    const Vector3 point = draw(), a = draw(), b = draw();
    const Vector3 mean = rotation * point + misfit * draw();
    const Matrix3 information = a * a.transpose() + b * b.transpose();
    for (int row = 0, k = 0; row < 3; ++row) {
      chunk.point[row][i] = static_cast<float>(point[row]);
      chunk.mean[row][i] = static_cast<float>(mean[row]);
      for (int column = row; column < 3; ++column)
        chunk.information[k++][i] = static_cast<float>(information(row, column));
    }
  }
  return chunk;
}

TEST(NdtScore, IsTheGemanMcClureLossOfTheMahalanobisDistance) {
  for (const float distance : {0.0F, 0.5F, 2.0F, 30.0F}) {
    detail::NdtChunk chunk{};
    chunk.point[0][0] = 7.0F;  // along the plane, where it costs nothing
    chunk.point[2][0] = 0.1F * distance;
    chunk.information[5][0] = 100.0F;
    EXPECT_NEAR(score_at(chunk, Matrix3::Identity(), Vector6::Zero()).cost,
                distance * distance / (1.0 + distance * distance / 4.0) / 2.0, 1e-5);
  }
}

TEST(NdtScore, DerivativesEqualCentralDifferences) {
  constexpr double kStep = 3e-3;
  const Matrix3 rotation = rotation_exp({0.3, -0.5, 1.0});
  const detail::NdtChunk loose = random_chunk(rotation, 0.7);
  const detail::NdtChunk exact = random_chunk(rotation, 0.0);  // Here Gauss-Newton's Hessian is the true one.
  for (int row = 0, k = 0; row < 6; ++row) {
    const Vector6 step = Vector6::Unit(row) * kStep;
    EXPECT_NEAR(score_at(loose, rotation, Vector6::Zero()).gradient[row],
                (score_at(loose, rotation, step).cost - score_at(loose, rotation, -step).cost) / (2 * kStep),
                0.02);
    const auto ahead = score_at(exact, rotation, step).gradient;
    const auto behind = score_at(exact, rotation, -step).gradient;
    for (int column = row; column < 6; ++column) {
      EXPECT_NEAR(score_at(exact, rotation, Vector6::Zero()).hessian[k++],
                  (ahead[column] - behind[column]) / (2 * kStep), 0.5);
    }
  }
}

TEST(Ndt, AlignsSparseScansWithABelievableCovariance) {
  const auto& sweeps = ndt_sweeps();
  Ndt ndt;
  double chi_square = 0.0;
  for (std::size_t i = 1; i < sweeps.size(); ++i) {
    const Pose3 truth = sweeps[i - 1].T_world_sensor.inverse() * sweeps[i].T_world_sensor;
    const NdtResult& result = ndt.align(sweeps[i].cloud, NdtTarget(sweeps[i - 1].cloud), nudged(truth));
    EXPECT_EQ(result.status, NdtStatus::converged) << i;
    EXPECT_EQ(result.free_count, 0) << i;
    EXPECT_GT(result.overlap, 0.5) << i;
    EXPECT_TRUE(test::is_near(result.T_target_source, truth, 0.04, to_radians(0.2))) << i;
    Vector6 error;
    error << result.T_target_source.translation() - truth.translation(),
        rotation_log(result.T_target_source.linear() * truth.linear().transpose());
    chi_square += error.dot(result.covariance.inverse() * error) / static_cast<double>(sweeps.size() - 1);
  }
  EXPECT_GT(chi_square, 6.0 / 9.0);  // The standard deviations are right to a factor of three.
  EXPECT_LT(chi_square, 6.0 * 9.0);
}

TEST(Ndt, GrowsForgetsAndAlignsAtUtmCoordinates) {
  const auto& sweeps = ndt_sweeps();
  NdtTarget map;
  for (const std::size_t i : {0U, 1U, 3U, 4U}) map.add(sweeps[i].cloud, sweeps[i].T_world_sensor);
  const Pose3& truth = sweeps[2].T_world_sensor;
  const std::size_t whole = map.size();
  map.keep_within(truth.translation(), 35.0);
  EXPECT_LT(map.size(), whole);
  Ndt ndt;
  EXPECT_TRUE(
      test::is_near(ndt.align(sweeps[2].cloud, map, nudged(truth)).T_target_source, truth, 0.02, 0.002));
  const Pose3 found = ndt.align(transform(sweeps[2].cloud, nudged(truth)), map).T_target_source;
  EXPECT_TRUE(test::is_near(found * nudged(truth), truth, 0.02, 0.002));
  map.keep_within(Vector3::Zero(), 100.0);
  EXPECT_TRUE(map.empty());
}

TEST(Ndt, GivesTheSameBitsWithThreadsAndAReusedTarget) {
  const auto& sweeps = ndt_sweeps();
  const Pose3 guess = nudged(sweeps[0].T_world_sensor.inverse() * sweeps[1].T_world_sensor);
  const NdtResult plain = Ndt().align(sweeps[1].cloud, NdtTarget(sweeps[0].cloud), guess);
  NdtTarget reused(sweeps[5].cloud);
  reused.clear();
  reused.add(sweeps[0].cloud);
  NdtOptions options;
  options.threads = 3;
  Ndt ndt(options);
  ndt.align(sweeps[2].cloud, reused);
  const NdtResult& again = ndt.align(sweeps[1].cloud, reused, guess);
  EXPECT_EQ(again.T_target_source.matrix(), plain.T_target_source.matrix());
  EXPECT_EQ(again.covariance, plain.covariance);
}

TEST(Ndt, IgnoresWhatMovedStraysAndBrokenPoints) {
  const Cloud& scene = ndt_sweeps()[0].cloud;
  Cloud source = scene;
  for (CloudPoint& p : source) p.x += p.y > 0.0 && p.x > 0.0 ? 0.8 : 0.0;
  source.points.insert(source.points.begin(), {{1e6, 0, 0}, {NAN, 0, 0}});
  NdtTarget target(scene);
  EXPECT_EQ(target.add(Cloud{{{1e6, 0, 0}, {NAN, 0, 0}}, {}}), 1U);
  const NdtResult result = Ndt().align(source, target, nudged(Pose3::Identity()));
  EXPECT_TRUE(test::is_near(result.T_target_source, Pose3::Identity(), 0.02, 0.002));
  EXPECT_EQ(result.dropped_points, 1U);
}

TEST(Ndt, StaysAtTheGuessAlongATunnel) {
  for (const double yaw : {0.0, 0.05, 0.2, 0.45, 0.7, 0.785, 1.1}) {
    const Pose3 turn = make_pose(Vector3::Zero(), 0, 0, yaw);
    const NdtTarget target(transform(ndt_tunnel(1, true), turn));
    const NdtResult result =
        Ndt().align(ndt_tunnel(2, true), target, turn * make_pose({1.3, 0.4, -0.2}, 0, 0, 0.01));
    EXPECT_EQ(result.free_count, 1) << yaw;
    const Vector3 along = turn.linear().col(0);
    EXPECT_GT(std::abs(result.free_directions.col(0).head<3>().dot(along)), 0.999);
    EXPECT_GT(along.dot(result.covariance.topLeftCorner<3, 3>() * along), 1e4);
    EXPECT_TRUE(test::is_near(result.T_target_source, turn * make_pose({1.3, 0, 0}, 0, 0, 0), 0.02, 0.002))
        << yaw;
  }
}

TEST(Ndt, APlainLeavesThreeDirectionsFree) {
  const NdtResult result = Ndt().align(ndt_tunnel(2, false), NdtTarget(ndt_tunnel(1, false)),
                                       make_pose({0.5, 0.3, 0.4}, 0, 0, 0.02));
  EXPECT_EQ(result.free_count, 3);
  EXPECT_TRUE(test::is_near(result.T_target_source, make_pose({0.5, 0.3, 0}, 0, 0, 0.02), 0.01, 0.001));
  EXPECT_LT(result.structure_overlap, 0.1);
}

TEST(Ndt, SaysWhyItStopped) {
  const Cloud& scene = ndt_sweeps()[0].cloud;
  const NdtTarget target(scene);
  Ndt ndt;
  EXPECT_EQ(ndt.align(Scan(), target).status, NdtStatus::too_few_points);
  EXPECT_EQ(ndt.align(scene, NdtTarget()).status, NdtStatus::too_few_points);
  const Pose3 far = make_pose({1e12, 0, 0}, 0, 0, 1);
  const NdtResult lost = ndt.align(scene, target, far);
  EXPECT_EQ(lost.status, NdtStatus::no_overlap);
  EXPECT_EQ(lost.T_target_source.matrix(), far.matrix());
  EXPECT_EQ(Ndt({600, 1}).align(scene, target, nudged(Pose3::Identity())).status, NdtStatus::iteration_limit);
  EXPECT_THAT([&] { ndt.align(scene, target, make_pose({NAN, 0, 0}, 0, 0, 0)); }, test::FailsWith("guess"));
  EXPECT_THAT([] { return Ndt({0}); }, test::FailsWith("max_points"));
  EXPECT_THAT([] { return NdtTarget(NdtTargetOptions{1.0, 0}); }, test::FailsWith("levels"));
}

}  // namespace
}  // namespace waymark
