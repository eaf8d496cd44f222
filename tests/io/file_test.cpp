#include "io/file.hpp"

#include <csignal>
#include <thread>

#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include <waymark/io/cloud_file.hpp>
#include <waymark/io/json_text.hpp>
#include <waymark/io/odometry_file.hpp>
#include <waymark/io/output_file.hpp>
#include <waymark/io/trajectory_file.hpp>

#include "support/matchers.hpp"
#include "support/scratch.hpp"

namespace waymark::test {
namespace {

namespace fs = std::filesystem;

TEST(CloudFile, KeepsEveryPointOfAKittiScan) {
  const Scratch scratch;
  const Cloud cloud = read_cloud(scratch.write("a.BIN", bytes_of({1, 2, 3, 0.5F, NAN, 5, 6, 0})));
  ASSERT_EQ(cloud.size(), 2U);
  EXPECT_THAT(cloud[0], testing::FieldsAre(1, 2, 3, 0.5F, 0, 0, 0));
  EXPECT_TRUE(std::isnan(cloud[1].x));
  EXPECT_THAT(cloud.fields, testing::FieldsAre(true, false, false));
}

TEST(Files, ErrorsNameFileAndCause) {
  const Scratch scratch;
  EXPECT_THAT([&] { read_cloud(scratch / "no.bin"); }, FailsWith("no.bin: cannot read: No such file"));
  EXPECT_THAT([&] { read_cloud(scratch.write("a.bin", "")); }, FailsWith("a.bin: the file is empty"));
  EXPECT_THAT([&] { read_cloud(scratch.write("b.bin", "12345")); },
              FailsWith("b.bin: the file is truncated"));
  EXPECT_THAT([&] { read_cloud(scratch.write("c.doc", "1")); }, FailsWith("c.doc: cannot read clouds"));
  EXPECT_THAT([&] { read_odometry(scratch.folder()); }, FailsWith("Is a directory"));
  EXPECT_THAT([&] { read_trajectory(scratch.write("d.tum", "1 0 0 0 0 0 0 1\n2 0 0")); },
              FailsWith("d.tum: line 2: found 3 values"));
  EXPECT_THAT([&] { read_trajectory(scratch.write("e.tum", "1 0 0 0 0 0 0 0")); },
              FailsWith("quaternion has length 0"));
}

TEST(TrajectoryFile, KeepsUnixTimesAndUtmPositions) {
  const Scratch scratch;
  Trajectory poses;
  for (int i = 0; i < 7; ++i)
    poses.push_back(
        {1706282470.0983865 + i * 1e-6, make_pose({455400.1234, 5425700.5678, 113.0 + i}, 0.1, -0.2, i)});
  write_trajectory(scratch / "a.tum", poses);
  const Trajectory read = read_trajectory(scratch / "a.tum");
  ASSERT_EQ(read.size(), poses.size());
  for (std::size_t i = 0; i < read.size(); ++i) {
    EXPECT_EQ(read[i].time, poses[i].time);
    EXPECT_TRUE(is_near(read[i].T_world_sensor, poses[i].T_world_sensor, 1e-6, 1e-8));
  }
}

TEST(TrajectoryFile, HasWLastUnlessAHeaderSaysOtherwise) {
  const Scratch scratch;
  const Pose3 expected = make_pose({1, 2, 3}, 0, 0, 2 * std::atan2(0.6, 0.8));
  for (const char* text :
       {"0 1 2 3 0 0 0.6 0.8", "# a drive\n# timestamp tx ty tz qw qx qy qz\n0 1 2 3 0.8 0 0 0.6"}) {
    EXPECT_TRUE(is_near(read_trajectory(scratch.write("a.tum", text))[0].T_world_sensor, expected, 0, 1e-9));
  }
}

TEST(WriteFile, AFailureLeavesTheOldFileAndNothingElse) {
  const Scratch scratch;
  const fs::path path = scratch.write("a", "old");
  rlimit usual{};
  getrlimit(RLIMIT_FSIZE, &usual);
  const rlimit tight{8, usual.rlim_max};
  const auto handler = std::signal(SIGXFSZ, SIG_IGN);
  setrlimit(RLIMIT_FSIZE, &tight);
  std::string message;
  try {
    detail::write_file(path, std::string(100, 'x'));
  } catch (const Error& error) {
    message = error.what();
  }
  setrlimit(RLIMIT_FSIZE, &usual);
  std::signal(SIGXFSZ, handler);
  EXPECT_THAT(message, testing::HasSubstr("a: cannot write: File too large"));
  EXPECT_EQ(contents_of(path), "old");
  EXPECT_EQ(std::distance(fs::directory_iterator(scratch.folder()), {}), 1);
}

TEST(WriteFile, KeepsLinksAndPermissions) {
  const Scratch scratch;
  fs::permissions(scratch.write("a", "old"), fs::perms::owner_read | fs::perms::owner_write);
  fs::create_symlink("a", scratch / "link");
  detail::write_file(scratch / "link", "new");
  EXPECT_TRUE(fs::is_symlink(scratch / "link"));
  EXPECT_EQ(contents_of(scratch / "a"), "new");
  EXPECT_EQ(fs::status(scratch / "a").permissions(), fs::perms::owner_read | fs::perms::owner_write);
}

TEST(WriteFile, WritesIntoAPipeWithoutReplacingIt) {
  const Scratch scratch;
  ASSERT_EQ(mkfifo((scratch / "pipe").c_str(), 0600), 0);
  std::string received;
  std::thread reader([&] { detail::read_file(scratch / "pipe", received); });
  const std::string sent(200000, 'x');
  detail::write_file(scratch / "pipe", sent);
  reader.join();
  EXPECT_TRUE(received == sent);
  EXPECT_TRUE(fs::is_fifo(scratch / "pipe"));
}

TEST(WriteFile, RefusesFoldersAndMissingFolders) {
  const Scratch scratch;
  EXPECT_THAT([&] { detail::write_file(scratch.folder(), "x"); }, FailsWith("Is a directory"));
  EXPECT_THAT([&] { check_writable(scratch / "no/a"); }, FailsWith("no/a: cannot write: No such file"));
}

TEST(JsonText, IsValidWhateverItIsGiven) {
  EXPECT_EQ(JsonText::object({{"a", "\"\xFF\n"}, {"b", JsonText::list({1, true, std::nan("")})}}).text(),
            "{\"a\": \"\\\"\xEF\xBF\xBD\\n\", \"b\": [1, true, null]}");
}

TEST(StagedOutput, ReplacesItsTargetOnlyWhenCommitted) {
  const Scratch scratch;
  const fs::path target = scratch.write("a.txt", "old");
  for (const bool commit : {false, true}) {
    const StagedOutput staged(target);
    std::ofstream(staged.path()) << "new";
    EXPECT_EQ(staged.renamed(staged.path().string() + ": full"), target.string() + ": full");
    if (commit) staged.commit();
    EXPECT_EQ(contents_of(target), commit ? "new" : "old");
  }
  EXPECT_EQ(std::distance(fs::directory_iterator(scratch.folder()), {}), 1);
}

TEST(StagedOutput, IsRemovedForTheProcessThatLeftItAndNoOther) {
  const Scratch scratch;
  const StagedOutput staged(scratch / "a.txt");
  const OutputFile file(scratch / "b.txt");
  scratch.write("kept.txt", "kept");
  remove_unfinished_outputs(scratch / "a.txt", ::getpid() + 1);
  EXPECT_EQ(std::distance(fs::directory_iterator(scratch.folder()), {}), 3);
  remove_unfinished_outputs(scratch / "a.txt", ::getpid());
  EXPECT_EQ(std::distance(fs::directory_iterator(scratch.folder()), {}), 1);
}

}  // namespace
}  // namespace waymark::test
