#include <waymark/core/detail/option_check.hpp>
#include <waymark/mapping/detail/graph_edges.hpp>
#include <waymark/mapping/detail/places.hpp>
#include <waymark/mapping/detail/slam_record.hpp>
#include <waymark/mapping/loop_closure.hpp>

namespace waymark {

const char* to_string(SlamStatus status) {
  switch (status) {
    case SlamStatus::solved:
      return "solved";
    case SlamStatus::no_scans:
      return "no scans";
    case SlamStatus::disconnected:
      return "disconnected";
    case SlamStatus::failed:
      return "failed";
  }
  return "unknown";
}

namespace detail {
namespace {

KeyframeLogOptions log_options_of(const SlamOptions& options) {
  KeyframeLogOptions log;
  log.keyframe_distance = options.keyframe_distance;
  if (!options.close_loops) log.cloud_distance = HUGE_VAL;
  return log;
}

}  // namespace

const SlamOptions& checked(const SlamOptions& options) {
  OptionCheck("SlamOptions")
      .between("keyframe_distance", options.keyframe_distance, 0.1, 20.0)
      .finite("antenna", options.antenna.norm())
      .at_least("threads", options.threads, 1);
  const MapBuilder checks_its_options(options.builder);
  return options;
}

SlamRecord::SlamRecord(const SlamOptions& options)
    : log_(log_options_of(checked(options))),
      graph_options_{options.antenna, options.level, options.builder} {}

bool SlamRecord::add_odometry(const OdometrySample& sample) {
  std::vector<OdometrySample>& wheels = given_.wheels;
  if (!is_usable(sample) || (!wheels.empty() && sample.time <= wheels.back().time)) return false;
  wheels.push_back(sample);
  return true;
}

bool SlamRecord::add_gnss(const GnssFix& fix) {
  if (!is_usable(fix)) return false;
  given_.fixes.push_back(fix);
  return true;
}

void SlamRecord::add_closure(const LoopClosure& closure) {
  require_valid(closure, log_);
  given_.closures.push_back(closure);
}

SlamResult SlamRecord::solve(const MapFrame& gnss_frame) const {
  SlamMeasurements all = given_;
  all.gnss_frame = gnss_frame;
  const std::vector<LoopClosure> found = find_loop_closures(log_);
  all.closures.insert(all.closures.begin(), found.begin(), found.end());
  return solve_slam_graph(log_, all, graph_options_);
}

}  // namespace detail
}  // namespace waymark
