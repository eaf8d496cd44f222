#include <waymark/offline/mounting.hpp>

#include "support/matchers.hpp"

namespace waymark::test {
namespace {

TEST(Mounting, ARigTellsEveryStage) {
  const Pose3 T_vehicle_sensor = make_pose({1.0, 0.5, 2.0}, 0.0, 0.3, 3.0);
  const Pose3 T_vehicle_imu = make_pose({0.2, 0.0, 0.5}, 1.0, 0.0, 0.0);
  Configuration config;
  set_rig(config, {{{"roof", T_vehicle_sensor}}, T_vehicle_imu});
  EXPECT_TRUE(is_near(config.T_vehicle_sensor.value_or(Pose3::Identity()) * config.T_sensor_imu,
                      T_vehicle_imu, 1e-12, 1e-12));
  EXPECT_TRUE(config.lidar_odometry.up.value_or(Vector3::Zero())
                  .isApprox(Vector3(-std::sin(0.3), 0.0, std::cos(0.3))));
  EXPECT_TRUE(is_near(config.localizer.T_vehicle_sensor, {1.0, 0.5, 3.0}, 1e-12, 1e-12));
  EXPECT_EQ(config.drive.rig.lidars.size(), 1U);
}

TEST(Mounting, UpFromAnImuThatTumbles) {
  const Vector3 rate(0.5, 0.0, 0.0);
  std::vector<ImuSample> samples;
  samples.reserve(1000);
  for (int i = 0; i < 1000; ++i)
    samples.push_back({0.01 * i, rotation_exp(-0.01 * i * rate) * Vector3(0, 0, 9.81), rate});
  const Vector3 up = up_from_imu(samples, 2.0).value_or(Vector3::Zero());
  EXPECT_LT((up - Vector3(0.0, std::sin(1.0), std::cos(1.0))).norm(), 1e-9);
  EXPECT_FALSE(up_from_imu(samples, -2.0));
  EXPECT_FALSE(up_from_imu(samples, 12.0));
  EXPECT_FALSE(up_from_imu({}, 0.0));
}

}  // namespace
}  // namespace waymark::test
