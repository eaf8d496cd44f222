#include <waymark/drive/drive_reader.hpp>

#include "drive/listing.hpp"
#include "support/matchers.hpp"
#include "support/scratch.hpp"

namespace waymark::test {
namespace {

using testing::ElementsAre;
using testing::Pair;

/// The time and first x of each scan.
std::vector<std::pair<double, float>> read_all(DriveReader drive) {
  std::vector<std::pair<double, float>> scans;
  for (StampedScan sweep; drive.next(sweep);) scans.emplace_back(sweep.time, sweep.scan[0].x);
  return scans;
}

TEST(DriveReader, ReadsInNaturalOrderAtTheGivenRate) {
  const Scratch scratch;
  scratch.write("10.bin", bytes_of({10, 0, 0, 0}));
  scratch.write("2.bin", bytes_of({2, 0, 0, 0}));
  scratch.write("._2.bin", "not a scan");
  scratch.write("poses.tum", "not a scan");
  scratch.write("notes.txt", "not a scan");
  EXPECT_EQ(DriveReader(scratch.folder()).scan_count(), 2U);
  EXPECT_THAT(read_all(DriveReader(scratch.folder())), ElementsAre(Pair(0.0, 2), Pair(0.1, 10)));
  EXPECT_THAT(read_all(DriveReader(scratch.folder(), {20.0})), ElementsAre(Pair(0.0, 2), Pair(0.05, 10)));
}

TEST(DriveReader, FindsTheTimesWhicheverFolderIsNamed) {
  const Scratch scratch;
  scratch.write("velodyne/0.bin", bytes_of({1, 0, 0, 0}));
  scratch.write("velodyne/1.bin", bytes_of({2, 0, 0, 0}));
  scratch.write("times.txt", "5,5\r\n6,25\r\n");
  for (const char* folder : {"", "velodyne", "velodyne/"}) {
    EXPECT_THAT(read_all(DriveReader(scratch / folder)), ElementsAre(Pair(5.5, 1), Pair(6.25, 2)));
  }
}

TEST(DriveReader, ReusesTheBufferAndGoesOnAfterABadScan) {
  const Scratch scratch;
  scratch.write("0.bin", bytes_of({1, 0, 0, 0, 2, 0, 0, 0}));
  scratch.write("1.bin", "cut");
  scratch.write("2.bin", bytes_of({3, 0, 0, 0}));
  DriveReader drive(scratch.folder());
  StampedScan sweep;
  ASSERT_TRUE(drive.next(sweep));
  const ScanPoint* buffer = sweep.scan.points.data();
  EXPECT_THAT([&] { drive.next(sweep); }, FailsWith("1.bin: the file is truncated"));
  ASSERT_TRUE(drive.next(sweep));
  EXPECT_EQ(sweep.time, 0.2);
  EXPECT_EQ(sweep.scan.size(), 1U);
  EXPECT_EQ(sweep.scan.points.data(), buffer);
  EXPECT_FALSE(drive.next(sweep));
}

TEST(DriveReader, RefusesWhatIsNoDrive) {
  const Scratch scratch;
  const auto open = [&] { return DriveReader(scratch.folder()); };
  EXPECT_THAT([&] { return DriveReader(scratch / "gone"); }, FailsWith("gone: cannot read: No such file"));
  EXPECT_THAT([&] { return DriveReader(scratch.folder(), {0.0}); }, FailsWith("scan_rate"));
  EXPECT_THAT(open, FailsWith("holds no clouds"));
  scratch.write("0.bin", bytes_of({1, 0, 0, 0}));
  scratch.write("times.txt", "1\n2\n");
  EXPECT_THAT(open, FailsWith("times.txt: has 2 times for 1 scans"));
  scratch.write("times.txt", "1\n1\n");
  EXPECT_THAT(open, FailsWith("times.txt: line 2: times must rise"));
}

TEST(DriveReader, MakesAbsolutePointTimesRelative) {
  for (const std::string second : {"1700000000", "0"}) {
    const Scratch scratch;
    for (const std::string tenth : {"1", "2"}) {
      const auto row = [&](const char* place, const char* hundredth) {
        return (place + second).append(".").append(tenth).append(hundredth).append("\n");
      };
      scratch.write(
          tenth + ".pcd",
          "VERSION 0.7\nFIELDS x y z timestamp\nSIZE 4 4 4 8\nTYPE F F F F\nCOUNT 1 1 1 1\nWIDTH 3\n"
          "HEIGHT 1\nPOINTS 3\nDATA ascii\n" +
              row("1 0 0 ", "0").append(row("2 0 0 ", "8")).append("nan nan nan 0\n"));
    }
    StampedScan sweep;
    ASSERT_TRUE(DriveReader(scratch.folder()).next(sweep));
    EXPECT_NEAR(sweep.time, std::stod(second) + 0.14, 1e-6);
    EXPECT_NEAR(sweep.scan[0].time, -0.04, 1e-6);
    scratch.write("times.txt", (second + ".1\n").append(second).append(".2\n"));
    ASSERT_TRUE(DriveReader(scratch.folder()).next(sweep));
    EXPECT_NEAR(sweep.scan[1].time, 0.08, 1e-6);
    scratch.write("times.txt", "50\n51\n");
    EXPECT_THAT([&] { DriveReader(scratch.folder()).next(sweep); }, FailsWith("but times.txt says 50"));
  }
}

TEST(NaturalOrder, FollowsNumbersAndDecimals) {
  const std::vector<std::string> names = {"0.bin",    "1.bin",     "1.05.bin",
                                          "1.25.bin", "1.5.bin",   "002.bin",
                                          "2.bin",    "10.bin",    "100000000000000000000.bin",
                                          "a9_2.bin", "a9_10.bin", "a10_1.bin"};
  for (std::size_t i = 0; i < names.size(); ++i) {
    for (std::size_t j = 0; j < names.size(); ++j)
      EXPECT_EQ(detail::naturally_before(names[i], names[j]), i < j) << names[i] << " " << names[j];
  }
}

}  // namespace
}  // namespace waymark::test
