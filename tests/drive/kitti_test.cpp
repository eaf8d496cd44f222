#include <waymark/drive/drive_reader.hpp>

#include "drive/kitti_text.hpp"
#include "support/matchers.hpp"
#include "support/scratch.hpp"

namespace waymark::test {
namespace {

constexpr double kLeapDayNoon = 1709208000.0;  // 2024-02-29 12:00:00 UTC

/// Scans 0 and 2 of a raw drive that lost scan 1. Their points lie ahead, left, right and behind.
void write_raw_drive(const Scratch& scratch) {
  const std::string scan = bytes_of({5, 0, 0, 0, 0, 5, 0, 0, 0, -5, 0, 0, -5, 1e-6F, 0, 0});
  const auto stamps = [](const std::string& decimals) {
    return "2024-02-29 12:00:00." + decimals + "\n\n2024-02-29 12:00:02." + decimals + "\n";
  };
  scratch.write("drive/velodyne_points/data/0000000000.bin", scan);
  scratch.write("drive/velodyne_points/data/0000000002.bin", scan);
  scratch.write("drive/velodyne_points/timestamps.txt", stamps("500000000"));
  scratch.write("drive/velodyne_points/timestamps_start.txt", stamps("46"));
  scratch.write("drive/velodyne_points/timestamps_end.txt", stamps("56"));
}

TEST(KittiRaw, TimesScansInUtcAndPointsByAzimuth) {
  const Scratch scratch;
  write_raw_drive(scratch);
  for (const char* folder : {"drive", "drive/velodyne_points/", "drive/velodyne_points/data"}) {
    DriveReader drive(scratch / folder);
    StampedScan sweep;
    for (const double time : {0.5, 2.5}) {
      ASSERT_TRUE(drive.next(sweep));
      EXPECT_EQ(sweep.time, kLeapDayNoon + time);
      EXPECT_TRUE(sweep.scan.fields.time);
      const std::vector<double> expected = {0.0, -0.02, 0.03, -0.04};
      for (std::size_t i = 0; i < expected.size(); ++i) EXPECT_NEAR(sweep.scan[i].time, expected[i], 2e-6);
    }
    EXPECT_FALSE(drive.next(sweep));
    EXPECT_TRUE(drive.read_ins_records().empty());
    EXPECT_FALSE(drive.read_T_sensor_imu());
  }
}

TEST(KittiRaw, MatchesAnExcerptByItsNumbers) {
  const Scratch scratch;
  write_raw_drive(scratch);
  std::filesystem::remove(scratch / "drive/velodyne_points/data/0000000000.bin");
  StampedScan sweep;
  ASSERT_TRUE(DriveReader(scratch / "drive").next(sweep));
  EXPECT_EQ(sweep.time, kLeapDayNoon + 2.5);
  scratch.write("drive/velodyne_points/data/0000000003.bin", "x");
  scratch.write("drive/velodyne_points/data/0000000004.bin", "x");
  EXPECT_THAT([&] { return DriveReader(scratch / "drive"); }, FailsWith("none for 0000000003.bin"));
}

TEST(KittiRaw, GivesOxtsRecordsAndTheImusPlace) {
  const Scratch scratch;
  write_raw_drive(scratch);
  std::string record;
  for (int i = 1; i <= 30; ++i) record += std::to_string(i) + " ";
  scratch.write("drive/oxts/data/0000000000.txt", record);
  scratch.write("drive/oxts/timestamps.txt", "2024-02-29 12:00:00.25\r\n");
  scratch.write("calib_imu_to_velo.txt",
                "calib_time: 1-May-2012 16:47:16\nR: 0 -1 0 1 0 0 0 0 1\nT: 1 2 3e-1\n");
  const DriveReader drive(scratch / "drive");
  const InsRecord r = drive.read_ins_records().at(0);
  EXPECT_EQ(r.time, kLeapDayNoon + 0.25);
  EXPECT_EQ(Vector3(r.latitude, r.altitude, r.yaw), Vector3(1, 3, 6));
  EXPECT_EQ(r.velocity_enu, Vector3(8, 7, 11));
  EXPECT_EQ(r.level_velocity, Vector3(9, 10, 11));
  EXPECT_EQ(r.acceleration, Vector3(12, 13, 14));
  EXPECT_EQ(r.angular_rate, Vector3(18, 19, 20));
  EXPECT_EQ(Vector3(r.position_accuracy, r.satellites, r.orientation_mode), Vector3(24, 27, 30));
  EXPECT_TRUE(is_near(drive.read_T_sensor_imu().value(), make_pose({1, 2, 0.3}, 0, 0, kPi / 2), 1e-9, 1e-9));
}

TEST(KittiOdometry, TurnsTheCamerasPosesIntoTheScanners) {
  for (const char* poses : {"poses/07.txt", "sequences/07/poses.txt"}) {
    const Scratch scratch;
    scratch.write("sequences/07/velodyne/000000.bin", bytes_of({1, 0, 0, 0}));
    scratch.write("sequences/07/velodyne/000001.bin", bytes_of({1, 0, 0, 0}));
    scratch.write("sequences/07/times.txt", "0.000000e+00\n1.04e-01\n");
    // The camera looks along z, from 1 m ahead of the scanner. It moves 2 m ahead and turns left.
    scratch.write("sequences/07/calib.txt", "P0: 1 2 3\nTr: 0 -1 0 0 0 0 -1 0 1 0 0 -1\n");
    EXPECT_TRUE(DriveReader(scratch / "sequences/07").read_poses().empty());
    scratch.write(poses, "1 0 0 0 0 1 0 0 0 0 1 0\n0 0 -1 0 0 1 0 0 1 0 0 2\n");
    const Trajectory path = DriveReader(scratch / "sequences/07/").read_poses();
    ASSERT_EQ(path.size(), 2U);
    EXPECT_EQ(path[1].time, 0.104);
    EXPECT_TRUE(is_near(path[1].T_world_sensor, make_pose({3, -1, 0}, 0, 0, kPi / 2), 1e-9, 1e-9));
  }
}

TEST(KittiText, NamesWhatIsWrong) {
  for (const std::string stamp :
       {"2023-02-29 12:00:00", "26.09.2011 13:10:51", "2011-09-26 13:10", "2011-09-26 24:00:00"})
    EXPECT_THAT([&] { detail::parse_kitti_stamps("2011-09-26 13:10:51\n" + stamp); }, FailsWith("line 2"));
  EXPECT_THAT([] { detail::parse_kitti_camera_calibration("P0: 1 2\n"); }, FailsWith("no line \"Tr:\""));
  EXPECT_THAT([] { detail::parse_kitti_imu_calibration("T: 1 2\n"); }, FailsWith("needs 3 numbers"));
  EXPECT_THAT([] { detail::parse_kitti_imu_calibration("T: 1 2 3\nR: 1 0 0 0 1 0 0 0 -1"); },
              FailsWith("not a rotation"));
  EXPECT_THROW(detail::parse_oxts("49 8 114 0 0 1"), Error);
}

}  // namespace
}  // namespace waymark::test
