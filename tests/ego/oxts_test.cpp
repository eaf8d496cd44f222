#include <cstdio>
#include <cstdlib>

#include <gtest/gtest.h>

#include <waymark/drive/drive_reader.hpp>
#include <waymark/gnss/gnss_log.hpp>

#include "ego/ride.hpp"

namespace waymark::test {
namespace {

enum class Aid : std::uint8_t { world_velocity, body_velocity, wheel_speed, none };

/// Runs the filter with a noisy fix once a second. Gives the sums of squared level errors at those times: of
/// the fixes, and of the filter.
Vector2 squared_errors(const std::vector<InsRecord>& records, const GnssLog& truth, Aid aid,
                       std::uint64_t seed) {
  constexpr double kNoise = 1.0;          // m along each axis
  constexpr double kVelocityNoise = 0.1;  // m/s
  detail::Random random(seed);
  EgoFilterOptions options;
  options.gyro_bias_sigma = 1e-4;  // An OXTS removes its biases before it reports.
  options.accelerometer_bias_sigma = 0.02;
  options.height_sigma_ratio = 1.0;
  EgoFilter filter(options);
  Vector2 sums = Vector2::Zero();
  for (std::size_t i = 0; i < records.size(); ++i) {
    const InsRecord& r = records[i];
    const Vector3& place = truth.fixes[i].position;
    const GnssFix fix{r.time, place + noise3(random, kNoise), kNoise};
    if (i == 0) filter.start(r, fix);
    filter.add_imu({r.time, r.acceleration, r.angular_rate});
    if (aid == Aid::world_velocity) filter.add_world_velocity(r.time, r.velocity_enu, kVelocityNoise);
    if (aid == Aid::body_velocity) {
      const Matrix3 attitude = make_pose(Vector3::Zero(), r.roll, r.pitch, r.yaw).linear();
      filter.add_body_velocity(r.time, attitude.transpose() * r.velocity_enu, kVelocityNoise);
    }
    if (aid == Aid::wheel_speed) filter.add_wheel_speed(r.time, r.level_velocity.x(), kVelocityNoise);
    if (i % 10 != 0) continue;
    if (i > 0) filter.add_gnss(fix);
    sums += Vector2((fix.position - place).head<2>().squaredNorm(),
                    (filter.state().value().T_world_imu.translation() - place).head<2>().squaredNorm());
  }
  return sums;
}

TEST(EgoFilter, CutsTheErrorOfNoisyFixesOnARealDrive) {
  const char* path = std::getenv("WAYMARK_OXTS_DRIVE");
  if (path == nullptr)
    GTEST_SKIP() << "set WAYMARK_OXTS_DRIVE to a KITTI raw drive with OXTS records at 10 Hz";
  const std::vector<InsRecord> records = DriveReader(path).read_ins_records();
  const GnssLog truth = to_gnss_log(records);
  ASSERT_FALSE(records.empty());
  ASSERT_EQ(truth.fixes.size(), records.size()) << "the drive has outages, so its truth has gaps";
  for (const auto& [aid, name] : {std::pair(Aid::world_velocity, "world velocity"),
                                  {Aid::body_velocity, "body velocity"},
                                  {Aid::wheel_speed, "wheel speed"},
                                  {Aid::none, "no velocity"}}) {
    Vector2 sums = Vector2::Zero();
    for (std::uint64_t seed = 0; seed < 200; ++seed) sums += squared_errors(records, truth, aid, seed);
    const double cut = 1.0 - std::sqrt(sums[1] / sums[0]);
    std::printf("%s: the RMS error is cut by %.1f %%\n", name, 100.0 * cut);
    EXPECT_GE(cut, aid == Aid::none ? 0.2 : 0.4) << name;
  }
}

}  // namespace
}  // namespace waymark::test
