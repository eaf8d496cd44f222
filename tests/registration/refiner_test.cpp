#include <functional>
#include <optional>

#include <Eigen/SVD>

#include <waymark/core/kd_tree.hpp>
#include <waymark/registration/registrar.hpp>
#include <waymark/simulation/simulator.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

/// A user's refiner, in public types only.
struct PointToPointIcp {
  double max_distance = 0.5;  // m

  Pose3 refine(CloudView source, CloudView target, const Pose3& guess) const {
    const auto position = [](const CloudPoint& p) { return Vector3(p.x, p.y, p.z); };
    const KdTree tree(target);
    Pose3 pose = guess;
    for (int iteration = 0; iteration < 15; ++iteration) {
      Vector3 from_sum = Vector3::Zero(), to_sum = Vector3::Zero();
      Matrix3 products = Matrix3::Zero();
      double count = 0.0;
      for (std::size_t i = 0; i < source.size(); i += 7) {
        const Vector3 from = position(source[i]);
        const auto nearest = tree.nearest(pose * from, max_distance);
        if (!nearest) continue;
        const Vector3 to = position(target[nearest->index]);
        from_sum += from;
        to_sum += to;
        products += to * from.transpose();
        ++count;
      }
      const Eigen::JacobiSVD<Matrix3> svd(products - to_sum * from_sum.transpose() / count,
                                          Eigen::ComputeFullU | Eigen::ComputeFullV);
      pose.linear() = svd.matrixU() * svd.matrixV().transpose();
      pose.translation() = (to_sum - pose.linear() * from_sum) / count;
    }
    return pose;
  }
};

/// Returns what a function makes of the guess.
struct ScriptedRefiner {
  std::function<std::optional<Pose3>(Pose3)> script;

  std::optional<Pose3> refine(CloudView /*source*/, CloudView /*target*/, const Pose3& guess) const {
    return script(guess);
  }
};

/// A tilted and turned scan, and a survey at UTM coordinates.
struct RefinerScene {
  simulation::Sweep sweep;
  Cloud survey;

  template <class Refiner>
  RegistrationResult align(Refiner refiner) const {
    BasicRegistrar registrar({}, GridGround(), FloodFillClusterer(), HoughMatcher(), std::move(refiner));
    return registrar.align(sweep.scan, survey,
                           SearchRegion::near(sweep.T_world_sensor.translation().head<2>() + Vector2(6, -5)));
  }

  /// With a refiner that moves its guess by so much.
  RegistrationResult align_off_by(const Vector3& offset) const {
    return align(ScriptedRefiner{[&](const Pose3& guess) { return make_pose(offset, 0, 0, 0) * guess; }});
  }

  /// The squared Mahalanobis distance from the truth.
  double chi_square(const RegistrationResult& result) const {
    const Pose3 &pose = result.T_target_source, &truth = sweep.T_world_sensor;
    Vector6 error;
    error << pose.translation() - truth.translation(),
        rotation_log(pose.linear() * truth.linear().transpose());
    return error.dot(result.covariance.inverse() * error);
  }
};

const RefinerScene& refiner_scene() {
  static const RefinerScene scene = [] {
    simulation::SimulatorOptions options;
    options.town.origin = {455400, 5425700, 110};
    options.lidar.distorted = false;
    const simulation::Simulator town(options);
    const Pose3 vehicle = town.pose_at(10);
    return RefinerScene{town.sweep_from(vehicle * make_pose({0, 0, 0}, 0.05, -0.08, 2.0), 10),
                        town.survey(vehicle.translation().head<2>(), 50, 0.15).cloud};
  }();
  return scene;
}

constexpr double kChiSquare6At99Percent = 16.8;

TEST(RegistrarRefiner, MayBeAPointToPointIcp) {
  const RefinerScene& scene = refiner_scene();
  const RegistrationResult result = scene.align(PointToPointIcp());
  ASSERT_TRUE(result.accepted());
  EXPECT_TRUE(is_near(result.T_target_source, scene.sweep.T_world_sensor, 0.01, 0.0015));
  EXPECT_LT(scene.chi_square(result), kChiSquare6At99Percent);
  EXPECT_LT(result.covariance.diagonal().head<3>().maxCoeff(), 0.015 * 0.015);
}

TEST(RegistrarRefiner, MayBeAnNdtWithOtherOptions) {
  const RefinerScene& scene = refiner_scene();
  const RegistrationResult usual = scene.align(Ndt()), sparse = scene.align(Ndt({200}));
  ASSERT_TRUE(usual.accepted() && sparse.accepted());
  EXPECT_GT(sparse.covariance.trace(), usual.covariance.trace());
}

TEST(RegistrarRefiner, GivesThePoseAndItsBiasWidensTheCovariance) {
  const RefinerScene& scene = refiner_scene();
  const RegistrationResult unbiased = scene.align_off_by({0, 0, 0});
  const RegistrationResult biased = scene.align_off_by({0.15, 0, 0});
  ASSERT_TRUE(unbiased.accepted() && biased.accepted());
  EXPECT_NEAR((biased.T_target_source.translation() - unbiased.T_target_source.translation()).norm(), 0.15,
              1e-6);
  EXPECT_LT(std::sqrt(unbiased.covariance(0, 0)), 0.03);
  EXPECT_NEAR(std::sqrt(biased.covariance(0, 0)), 0.15, 0.03);
  EXPECT_LT(scene.chi_square(biased), kChiSquare6At99Percent);
}

TEST(RegistrarRefiner, IsRefusedWhenItFailsOrDiverges) {
  const RefinerScene& scene = refiner_scene();
  // The layers of the raster that counts hits repeat every 6.4 m.
  for (const Vector3& offset :
       {Vector3(0.8, 0.8, 0), Vector3(5, 0, 0), Vector3(0, 0, 6.4), Vector3(1e9, 0, 0)})
    EXPECT_FALSE(scene.align_off_by(offset).accepted()) << offset.transpose();

  const auto scaled = [](Pose3 guess) {
    guess.linear() *= 1.002;
    return guess;
  };
  for (const RegistrationResult& failed :
       {scene.align_off_by({NAN, 0, 0}), scene.align(ScriptedRefiner{scaled}),
        scene.align(ScriptedRefiner{[](const Pose3&) { return std::nullopt; }})}) {
    EXPECT_EQ(failed.status, RegistrationStatus::no_match);
    EXPECT_TRUE(is_near(failed.T_target_source, scene.sweep.T_world_sensor, 0.1, 0.01));
  }
}

}  // namespace
}  // namespace waymark::test
