#include <unistd.h>

#include "cli/tool.hpp"
#include "report/page.hpp"

namespace waymark::test {
namespace {

/// What stands between two marks.
std::string between(const std::string& text, const std::string& open, const std::string& close) {
  const std::size_t start = text.rfind(open) + open.size();
  return text.substr(start, text.find(close, start) - start);
}

nlohmann::json data_of(const std::filesystem::path& page) {
  return nlohmann::json::parse(between(contents_of(page), "type=\"application/json\">", "</script>"));
}

std::string percent_decoded(const std::string& text) {
  std::string bytes;
  for (std::size_t i = 0; i < text.size(); i += text[i] == '%' ? 3 : 1)
    bytes += text[i] == '%' ? static_cast<char>(std::stoi(text.substr(i + 1, 2), nullptr, 16)) : text[i];
  return bytes;
}

class ReportInBrowser : public Tool {
 protected:
  void SetUp() override {
    if (std::system("command -v chromium >/dev/null") != 0) GTEST_SKIP() << "chromium is not on the PATH";
  }

  /// Opens the page with probe.js in front of its own scripts.
  nlohmann::json probe(const std::string& name) const {
    std::string html = contents_of(scratch / name);
    scratch.write("probed.html",
                  html.insert(html.find("</head>"), "<script>" + contents_of(PROBE) + "</script>"));
    const std::string line = "cd '" + scratch.folder().string() +
                             "' && chromium --headless --disable-gpu --disable-quic --no-first-run "
                             "--disable-background-networking --disable-component-update --disable-sync "
                             "--user-data-dir=profile --window-size=1200,800 --dump-dom " +
                             (::geteuid() == 0 ? "--no-sandbox" : "") +
                             " \"file://$PWD/probed.html\" >dom 2>log";
    EXPECT_EQ(std::system(line.c_str()), 0) << contents_of(scratch / "log");
    return nlohmann::json::parse(percent_decoded(between(contents_of(scratch / "dom"), "probe:", ":end")));
  }
};

TEST_F(ReportInBrowser, DrawsADriveAndExplainsItsRefusedScan) {
  const std::string name = "<!--<script></script><img src=x onerror=\"f()\">";
  make_town_map();
  const Trajectory truth = record("day", 1, 6, 1);
  scratch.write("day/velodyne/4.bin", bytes_of({5, 0, 0, 0}));
  scratch.write(name + "\xff.map", contents_of(scratch / "town.map"));
  const Outcome outcome = run("localize day --map '" + name + "\xff.map' --odometry day/odometry.csv " +
                              "--truth day/poses.tum -o a.tum --report a.html" + near(truth[0]));
  ASSERT_EQ(outcome.status, 0) << outcome.err;
  const nlohmann::json frame = data_of(scratch / "a.html")["frames"][3];
  EXPECT_NEAR(frame["pose"][1].get<double>(), truth[3].T_world_sensor.translation().y(), 0.2);
  EXPECT_LT(frame["error"].get<double>(), 0.2);

  const nlohmann::json seen = probe("a.html");
  EXPECT_EQ(seen["errors"], nlohmann::json::array());
  EXPECT_GT(seen["colours"], 50);
  EXPECT_EQ(seen["plots"], 3);
  for (const char* action : {"slides", "zooms", "pans", "jumps"}) EXPECT_EQ(seen[action], true) << action;
  EXPECT_EQ(seen["images"], 0);
  EXPECT_THAT(seen["text"].get<std::string>(), HasSubstr(name + "\uFFFD.map"));
  EXPECT_THAT(seen["text"].get<std::string>(), HasSubstr("The scan has 0 landmarks"));
}

TEST_F(Tool, ReportIsWrittenByEachCommand) {
  record("day", 0, 4, 1);
  for (const std::string command : {"map day --poses day/poses.tum -o a.map", "slam day -o a.tum",
                                    "track day -o a.csv", "register day/velodyne/1.bin day/velodyne/0.bin"}) {
    ASSERT_EQ(run(command + " --report a.html").status, 0) << command;
    const nlohmann::json data = data_of(scratch / "a.html");
    EXPECT_THAT(command, testing::StartsWith(data["title"].get<std::string>()));
    EXPECT_GT(data["frames"].at(2)["points"]["steps"].size(), 200U) << command;
  }
}

TEST_F(Tool, ReportIsWrittenWithoutAResult) {
  make_blank_input();
  EXPECT_EQ(run("localize blank --map a.map -o a.tum --report a.html").status, 1);
  const nlohmann::json data = data_of(scratch / "a.html");
  EXPECT_EQ(data["trustworthy"], false);
  EXPECT_THAT(data["frames"][0]["verdict"].get<std::string>(), HasSubstr("too few landmarks"));
}

TEST(ReportPage, ThinsALongDriveEvenlyAndKeepsItsRareRefusal) {
  report::Page page;
  for (int i = 0; i < 100000; ++i) page.add_frame(0.1 * i, i == 77777);
  const auto frames = page.frames();
  EXPECT_LE(frames.size(), report::Page::kMaxAccepted + 1);
  std::vector<std::size_t> refused;
  for (std::size_t i = 1; i < frames.size(); ++i) {
    EXPECT_LE(frames[i]->scan - frames[i - 1]->scan, 257U);
    if (frames[i]->refused) refused.push_back(frames[i]->scan);
  }
  EXPECT_GT(frames.back()->scan, 99700U);
  EXPECT_THAT(refused, testing::ElementsAre(77777));
}

}  // namespace
}  // namespace waymark::test
