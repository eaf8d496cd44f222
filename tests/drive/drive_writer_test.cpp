#include <waymark/drive/drive_reader.hpp>
#include <waymark/drive/drive_writer.hpp>

#include "support/matchers.hpp"
#include "support/scratch.hpp"

namespace waymark::test {
namespace {

TEST(DriveWriter, WritesWhatTheReaderReadsBack) {
  const Scratch scratch;
  Scan scan;
  scan.points.push_back({1.5F, 2.0F, 3.0F});
  DriveWriter writer(scratch / "drive");
  EXPECT_TRUE(writer.add(0.1 + 0.2, scan));
  for (const double time : {0.1 + 0.2, 0.0, std::nan("")}) EXPECT_FALSE(writer.add(time, scan));
  EXPECT_TRUE(writer.add(7.0, scan));
  EXPECT_FALSE(std::filesystem::exists(scratch / "drive"));
  writer.commit();
  EXPECT_THAT([&] { const DriveWriter again(scratch / "drive"); }, FailsWith("already exists"));

  DriveReader reader(scratch / "drive");
  StampedScan sweep;
  ASSERT_TRUE(reader.next(sweep));
  EXPECT_EQ(sweep.time, 0.1 + 0.2);
  EXPECT_EQ(sweep.scan[0].x, 1.5F);
  EXPECT_EQ(reader.share_read(), 0.5);
  for (const char* name : {"drive/times.txt", "drive/new.pcd"})
    EXPECT_TRUE(is_part_of_drive(scratch / name, scratch / "drive"));
  for (const char* name : {"drive/a.map", "new.pcd"})
    EXPECT_FALSE(is_part_of_drive(scratch / name, scratch / "drive"));
}

}  // namespace
}  // namespace waymark::test
