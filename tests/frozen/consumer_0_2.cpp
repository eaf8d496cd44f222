// A program written against what release 0.2 added. Never edit it: if it breaks, a promise is broken.
// Argument: a folder to write into.

namespace waymark {
class Slam;
}

#include <cstdio>
#include <filesystem>
#include <vector>

#include <waymark/waymark.hpp>

namespace wm = waymark;

namespace {

int failures = 0;

void expect(bool holds, const char* what) {
  if (holds) return;
  std::printf("failed: %s\n", what);
  ++failures;
}

struct OwnOdometry {
  wm::LidarOdometryResult add_scan(double time, wm::CloudView scan) { return inner.add_scan(time, scan); }
  wm::CloudView deskewed() const { return inner.deskewed(); }
  wm::LidarOdometry inner;
};

struct OwnExtractor {
  wm::Sightings extract(wm::CloudView cloud) { return inner.extract(cloud); }
  wm::LandmarkExtractor inner;
};

void use_slam(const wm::simulation::Simulator& town) {
  wm::SlamOptions options;
  options.builder.min_sightings = 2;
  wm::Slam usual(options, wm::LidarOdometry(), wm::LandmarkExtractor());
  wm::BasicSlam<OwnOdometry, OwnExtractor> own(options);
  wm::KeyframeLog log;
  OwnExtractor extractor;
  for (std::size_t i = 0; i < 8; ++i) {
    const wm::simulation::Sweep sweep = town.sweep(i);
    usual.add_scan(sweep.time, sweep.scan);
    own.add_scan(sweep.time, sweep.scan);
    log.add(sweep.time, own.last_odometry(), sweep.scan, extractor);
  }
  expect(usual.last_odometry().tracking(), "the last odometry");
  expect(!own.solve().map.empty() && own.solve().map.size() == usual.solve().map.size(), "stages of SLAM");
  wm::SlamGraphOptions graph;
  graph.builder = options.builder;
  expect(wm::solve_slam_graph(log, {}, graph).solved(), "a log with an extractor of one's own");
}

void use_scan(const wm::Scan& scan, const std::filesystem::path& out) {
  expect(wm::CloudSubset(scan, std::vector<int>{4, 2})[1].x == scan[2].x, "a subset by ints");

  wm::Tracker tracker;
  tracker.add_scan(5.0, scan, wm::Pose3::Identity());
  tracker.reset();
  expect(!tracker.add_scan(1.0, scan, wm::Pose3::Identity()).tracks.empty(), "a tracker that was reset");

  wm::write_cloud(out / "survey_0_2.pcd", scan);
  wm::SurveyProgress last;
  wm::map_survey_file(out / "survey_0_2.pcd", {}, [&](const wm::SurveyProgress& now) { last = now; });
  expect(last.read == 1.0 && last.mapped == 1.0, "the progress of a survey");
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 1;
  wm::simulation::SimulatorOptions options;
  options.town.length = 300.0;
  const wm::simulation::Simulator town(options);
  use_slam(town);
  use_scan(town.sweep(0).scan, argv[1]);
  return failures;
}
