#include <chrono>
#include <csignal>
#include <set>
#include <thread>

#include <sys/stat.h>
#include <unistd.h>

#include "cli/tool.hpp"

namespace waymark::test {
namespace {

namespace fs = std::filesystem;

std::set<std::string> hidden_names_in(const fs::path& folder) {
  std::set<std::string> names;
  for (const auto& entry : fs::directory_iterator(folder)) {
    if (const std::string name = entry.path().filename().string(); name[0] == '.') names.insert(name);
  }
  return names;
}

TEST_F(Tool, KilledCommandLeavesNothingAndKeepsTheOldFile) {
  // Track waits for a reader of this pipe, with the hidden file of its super frames open.
  ASSERT_EQ(::mkfifo((scratch / "pipe").c_str(), 0600), 0);
  scratch.write("drive/0.bin", bytes_of({5, 0, 0, 0}));
  scratch.write("old.wmsf", "old");
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
    const pid_t tool = ::fork();
    if (tool == 0) {
      std::signal(number, SIG_DFL);
      if (::chdir(scratch.folder().c_str()) == 0)
        ::execl(TOOL, TOOL, "track", "drive", "-o", "pipe", "--super-frames", "old.wmsf", nullptr);
      ::_exit(1);
    }
    int status = 0;
    while (hidden_names_in(scratch.folder()).empty()) {
      ASSERT_EQ(::waitpid(tool, &status, WNOHANG), 0);
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
    ::kill(tool, number);
    ::waitpid(tool, &status, 0);
    EXPECT_TRUE(WIFSIGNALED(status) && WTERMSIG(status) == number);
    EXPECT_THAT(hidden_names_in(scratch.folder()), testing::IsEmpty());
    EXPECT_EQ(contents_of(scratch / "old.wmsf"), "old");
  }
}

TEST_F(Tool, FullDiskLeavesNothingAndKeepsTheOldFile) {
  scratch.write("drive/0.bin", bytes_of(std::vector<float>(40000, 1.0F)));
  scratch.write("old.pcd", "old");
  for (const char* words : {"drive/0.bin -o old.pcd", "drive -o folder"}) {
    const std::string line =
        "cd '" + scratch.folder().string() + "' && ulimit -f 8 && '" TOOL "' convert " + words + " 2>stderr";
    const int status = std::system(line.c_str());
    EXPECT_EQ(WEXITSTATUS(status), 2);
    EXPECT_THAT(contents_of(scratch / "stderr"), HasSubstr("cannot write"));
  }
  EXPECT_THAT(hidden_names_in(scratch.folder()), testing::IsEmpty());
  EXPECT_EQ(contents_of(scratch / "old.pcd"), "old");
  EXPECT_FALSE(fs::exists(scratch / "folder"));
}

TEST_F(Tool, OutputsAppearTogetherOrNotAtAll) {
  record("drive", 0, 6, 2);
  for (const char* name : {"old.tum", "old.map", "old.pcd"}) scratch.write(name, "old");
  fs::permissions(scratch / "old.map", fs::perms::owner_read | fs::perms::owner_write);
  fs::create_symlink("old.tum", scratch / "link.tum");
  const std::string words = "slam drive -o link.tum --map old.map --cloud old.pcd";
  // There is room for all but the cloud, which is written last.
  const std::string line =
      "cd '" + scratch.folder().string() + "' && ulimit -f 100 && '" TOOL "' " + words + " 2>stderr";
  const int status = std::system(line.c_str());
  EXPECT_EQ(WEXITSTATUS(status), 2);
  EXPECT_THAT(contents_of(scratch / "stderr"), HasSubstr("waymark: old.pcd: cannot write"));
  for (const char* name : {"old.tum", "old.map", "old.pcd"}) EXPECT_EQ(contents_of(scratch / name), "old");

  ASSERT_EQ(run(words).status, 0);
  for (const char* name : {"old.tum", "old.map", "old.pcd"}) EXPECT_NE(contents_of(scratch / name), "old");
  EXPECT_TRUE(fs::is_symlink(scratch / "link.tum"));
  EXPECT_EQ(fs::status(scratch / "old.map").permissions(), fs::perms::owner_read | fs::perms::owner_write);
  EXPECT_THAT(hidden_names_in(scratch.folder()), testing::IsEmpty());
}

TEST_F(Tool, OutputsSpareTheFilesOfTheDrive) {
  record("drive", 0, 3, 2);
  fs::rename(scratch / "drive/velodyne/1.bin", scratch / "stored.bin");
  fs::create_symlink(scratch / "stored.bin", scratch / "drive/velodyne/1.bin");
  scratch.write("unit.yaml", "old");
  scratch.write("a.yaml", "decoder: {calibration: unit.yaml}");
  for (const char* words : {"drive -o drive/times.txt", "drive -o drive/velodyne/1.bin",
                            "drive/velodyne -o drive/times.txt", "drive --config a.yaml -o unit.yaml"})
    expect_refusal(std::string("slam ") + words, "would replace an input");
  expect_refusal("slam drive -o a.tum --report", "--report needs a file name");
  expect_refusal("slam drive -o a.tum --cloud a.pcd.bin", "waymark: a.pcd.bin: ");

  // Other files may lie beside the scans, and a folder needs no calibration.
  const Outcome beside = run("slam drive --config a.yaml -o drive/poses.tum --cloud drive/merged.pcd");
  EXPECT_EQ(beside.status, 0);
  EXPECT_EQ(beside.err, "");
  EXPECT_THAT(run("slam drive -o a.tum --cloud drive/velodyne/merged.pcd").err,
              HasSubstr("taken for a part of the drive"));
}

}  // namespace
}  // namespace waymark::test
