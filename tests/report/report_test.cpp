#include <unistd.h>

#include <waymark/report/recorders.hpp>

#include "cli/tool.hpp"
#include "report/content.hpp"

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

std::string reason_of(const std::filesystem::path& page, std::size_t scan) {
  return data_of(page)["entries"].at(scan)["reason"];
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
  const nlohmann::json entry = data_of(scratch / "a.html")["entries"][3];
  EXPECT_NEAR(entry["pose"][1].get<double>(), truth[3].T_world_sensor.translation().y(), 0.2);
  EXPECT_LT(entry["error"].get<double>(), 0.2);

  const nlohmann::json seen = probe("a.html");
  EXPECT_EQ(seen["errors"], nlohmann::json::array());
  EXPECT_GT(seen["colours"], 50);
  EXPECT_EQ(seen["plots"], 4);
  for (const char* action : {"slides", "zooms", "pans", "pinches", "steps", "jumps"})
    EXPECT_EQ(seen[action], true) << action;
  EXPECT_EQ(seen["images"], 0);
  EXPECT_THAT(seen["text"].get<std::string>(), HasSubstr(name + "\uFFFD.map"));
  EXPECT_THAT(seen["text"].get<std::string>(), HasSubstr("The scan has 0 landmarks"));
}

TEST_F(ReportInBrowser, ShowsEachMeasureOfARegistrationAgainstItsLimit) {
  record("day", 0, 2, 3);
  scratch.write("strict.yaml", "registrar: {min_overlap: 1.0}\n");
  ASSERT_EQ(run("register day/velodyne/1.bin day/velodyne/0.bin --config strict.yaml --report a.html").status,
            1);
  const nlohmann::json frames = data_of(scratch / "a.html")["frames"];
  EXPECT_GT(frames.at(2)["shares"].at(30).get<double>(), frames[0]["shares"].at(30).get<double>() + 0.1);

  const nlohmann::json seen = probe("a.html");
  EXPECT_EQ(seen["errors"], nlohmann::json::array());
  EXPECT_EQ(seen["plots"], 1);
  EXPECT_EQ(seen["slides"], true);
  EXPECT_THAT(seen["text"].get<std::string>(), HasSubstr("fails: at least 100%"));
  EXPECT_THAT(seen["text"].get<std::string>(), HasSubstr("passes: at most 60%"));
  EXPECT_THAT(reason_of(scratch / "a.html", 2), testing::ContainsRegex("took [0-9]+ ms"));
}

TEST_F(ReportInBrowser, ShowsWhatSlamDidWithEachScan) {
  report::Page page;
  report::MappingRecorder recorder(&page);
  SlamResult result;
  for (int i = 0; i < 6; ++i) {
    LidarOdometryResult odometry;
    odometry.status = i == 2 ? LidarOdometryStatus::coasting : LidarOdometryStatus::tracking;
    recorder.add_raw(i, Scan(), odometry, 1.0);
    result.trajectory.push_back({1.0 * i, to_pose3(Pose2{455000.0 + 5.0 * i, 5425000.0, 0.0})});
    // SLAM does not count this one, and the page does.
    if (i == 0) page.add_skipped(-1.0, report::SkipReason::bad_time);
  }
  result.pieces = {{0, 4, true}, {4, 2, false}};
  result.closures = {{0, 1, to_pose3(Pose2{5.0, 0.0, 0.0})}};
  result.rejected_closures = {{0, 3, Pose3::Identity()}};
  recorder.finish(result);
  page.write(scratch / "a.html");

  const nlohmann::json data = data_of(scratch / "a.html");
  std::vector<std::string> verdicts;
  for (const auto& entry : data["entries"]) verdicts.push_back(entry["verdict"]);
  EXPECT_THAT(verdicts, testing::ElementsAre("mapped", "bad time", "mapped", "coasted", "mapped",
                                             "not placed", "not placed"));
  EXPECT_EQ(data["totals"]["refused"], 4);
  EXPECT_EQ(data["closures"].at(1)["later"], 4);
  EXPECT_THAT(report::PageContent::of(page).entries[2].reason,
              HasSubstr("scan 0 was accepted: it is 0.00 m"));
  EXPECT_THAT(report::PageContent::of(page).entries[4].reason,
              testing::ContainsRegex("scan 0 was rejected.*15.00 m"));

  const nlohmann::json seen = probe("a.html");
  EXPECT_EQ(seen["errors"], nlohmann::json::array());
  for (const char* words : {"loop closure", "rejected closure", "piece that is not placed"})
    EXPECT_THAT(seen["text"].get<std::string>(), HasSubstr(words));
}

TEST_F(ReportInBrowser, OpensOnTheDriveOfHoursAndNotOnItsFalseStart) {
  report::Page page;
  for (int i = 0; i < 100000; ++i) {
    report::Entry& entry = report::PageContent::of(page).add_entry(0.1 * i, i == 0);
    if (i > 0) entry.pose = Pose2{455000.0 + 0.01 * i, 5425000.0, 0.0};
    entry.milliseconds = 3.0 + std::sin(i);
    if (report::Frame* frame = report::PageContent::of(page).add_frame())
      frame->place = to_pose3(entry.pose.value_or(Pose2()));
  }
  page.write(scratch / "a.html");
  EXPECT_LT(contents_of(scratch / "a.html").size(), 1000000U);

  const nlohmann::json seen = probe("a.html");
  EXPECT_EQ(seen["errors"], nlohmann::json::array());
  EXPECT_GT(seen["scale"], 0.1);  // pixels per metre
  EXPECT_EQ(seen["steps"], true);
  EXPECT_THAT(seen["text"].get<std::string>(), HasSubstr("of 100000 scans"));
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
  EXPECT_THAT(data["entries"][0]["verdict"].get<std::string>(), HasSubstr("too few landmarks"));
}

TEST_F(Tool, ReportSaysWhenTheSearchIsInTheWrongPlace) {
  make_blank_input();
  record("day", 0, 1, 1);
  EXPECT_EQ(run("localize day --map a.map --near 0,0 -o a.tum --report a.html").status, 1);
  EXPECT_THAT(reason_of(scratch / "a.html", 0), HasSubstr("The map has nothing within"));
  EXPECT_EQ(run("register day/velodyne/0.bin day/velodyne/0.bin --near 900,0 --report a.html").status, 1);
  EXPECT_THAT(reason_of(scratch / "a.html", 0), HasSubstr("check --near"));
  EXPECT_TRUE(data_of(scratch / "a.html")["checks"].empty());  // nothing was measured
}

TEST_F(Tool, ReportNamesTheScansThatAMapDoesNotUse) {
  const Trajectory poses = record("day", 0, 4, 1);
  Trajectory late;
  for (std::size_t i = 1; i < poses.size(); ++i) late.push_back(poses[i]);
  write_trajectory(scratch / "late.tum", late);
  scratch.write("day/velodyne/2.bin", bytes_of({5, 0, 0, 0}));
  run("map day --poses late.tum -o a.map --report a.html");
  EXPECT_EQ(reason_of(scratch / "a.html", 0), "The poses do not cover its time.");
  EXPECT_THAT(reason_of(scratch / "a.html", 2), HasSubstr("adds nothing to the map"));
  run("slam day -o a.tum --report a.html");
  EXPECT_THAT(reason_of(scratch / "a.html", 2), HasSubstr("Its pose is only predicted"));
}

TEST_F(Tool, ReportMarksTheTracksThatRestOnAGuessedPose) {
  record("day", 0, 4, 1);
  scratch.write("day/velodyne/2.bin", bytes_of({5, 0, 0, 0}));
  const auto verdicts_with = [&](const std::string& flags) {
    EXPECT_EQ(run("track day -o a.csv --report a.html" + flags).status, 0);
    const nlohmann::json data = data_of(scratch / "a.html");
    std::vector<std::string> verdicts;
    for (const auto& entry : data["entries"]) verdicts.push_back(entry["verdict"]);
    return verdicts;
  };
  EXPECT_THAT(verdicts_with(""), testing::ElementsAre("tracked", "tracked", "guessed pose", "tracked"));
  EXPECT_EQ(data_of(scratch / "a.html")["totals"]["refused"], 1);
  EXPECT_THAT(verdicts_with(" --poses day/poses.tum"), testing::Each("tracked"));
}

TEST_F(Tool, ReportOfAnUpdateShowsWhatIsAddedOrWhyTheDriveWasNotFound) {
  make_blank_input();
  record("day", 0, 5, 1);
  const Outcome outcome = run("map day --poses day/poses.tum --update a.map -o b.map --report a.html --json");
  ASSERT_GT(outcome.json()["added"], 0);
  EXPECT_EQ(data_of(scratch / "a.html")["added"].size(), outcome.json()["added"]);

  EXPECT_EQ(run("map day --update a.map -o b.map --report a.html").status, 1);
  const nlohmann::json totals = data_of(scratch / "a.html")["totals"];
  EXPECT_EQ(totals["scans"], 5);
  EXPECT_EQ(totals["refused"], 5);
  EXPECT_EQ(totals["landmarks"], 1);
}

TEST(ReportPage, GivesAReasonForScansThatALostLocalizerDoesNotSearchFor) {
  report::Page page;
  report::RecordingLocalizer localizer(&page, LandmarkMap({make_wall({0.0, 0.0}, {10.0, 0.0})}));
  const Scan scan = simulation::Simulator(simulation::SimulatorOptions()).sweep(0).scan;
  for (int i = 0; i < 24; ++i) localizer.record_scan(0.1 * i, scan);
  EXPECT_THAT(report::PageContent::of(page).entries,
              testing::Contains(testing::Field(&report::Entry::verdict, HasSubstr("not searched"))));
  for (const report::Entry& entry : report::PageContent::of(page).entries) EXPECT_NE(entry.reason, "");
}

TEST(ReportPage, ShowsTheLandmarksThatAnUpdateRetires) {
  const Landmark stays = make_wall({0.0, 0.0}, {10.0, 0.0});
  const Landmark goes = make_wall({0.0, 8.0}, {10.0, 8.0});
  report::Page page;
  report::MappingRecorder(&page).finish(LandmarkMap({stays, goes}), {LandmarkMap({stays}), 1, 0, 1, 0});
  ASSERT_EQ(report::PageContent::of(page).retired.size(), 1U);
  EXPECT_EQ(report::PageContent::of(page).retired[0].position, goes.position);
}

TEST(ReportPage, SamplesFramesEvenlyAndKeepsALoneRefusalAfterAnOutage) {
  report::Page page;
  for (int i = 0; i < 100000; ++i) {
    report::PageContent::of(page).add_entry(0.1 * i, i < 5000 || i == 77777);
    report::PageContent::of(page).add_frame();
  }
  const auto frames = report::PageContent::of(page).frames();
  EXPECT_LE(frames.size(), report::PageContent::kMaxAccepted + 2 * report::PageContent::kMaxRefused);
  for (std::size_t i = 1; i < frames.size(); ++i) EXPECT_LE(frames[i]->scan - frames[i - 1]->scan, 257U);
  EXPECT_GT(frames.back()->scan, 99700U);
  EXPECT_THAT(frames, testing::Contains(testing::Field(&report::Frame::scan, 77777)));
}

TEST(ReportPage, ListsEveryScanOfHalfAnHour) {
  EXPECT_THAT(report::envelope(std::vector<report::Entry>(18000)), testing::Each(true));
}

TEST(ReportPage, HidesNoSpikeRefusalOrJumpInHoursOfDriving) {
  std::vector<report::Entry> entries(100000);
  for (std::size_t i = 0; i < entries.size(); ++i) {
    const auto metres = static_cast<double>(i);
    entries[i].pose = Pose2{455000.0 + metres, 5425000.0 + 100.0 * std::sin(metres / 1000.0), 0.0};
    entries[i].error = 0.05 + 0.01 * std::sin(metres);
    entries[i].matches = 40.0 + std::cos(metres);
  }
  entries[12345].error = 2.0;
  entries[23456].matches = 3.0;
  entries[34567].refused = true;
  entries[45678].pose = Pose2{0.0, 0.0, 0.0};
  const std::vector<bool> kept = report::envelope(entries);
  for (const std::size_t scan : {0U, 12345U, 23456U, 34567U, 45678U, 99999U}) EXPECT_TRUE(kept[scan]) << scan;
  EXPECT_LT(std::count(kept.begin(), kept.end(), true), report::kMaxEntries);
}

}  // namespace
}  // namespace waymark::test
