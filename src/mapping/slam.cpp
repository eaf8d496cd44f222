#include <waymark/core/detail/option_check.hpp>
#include <waymark/mapping/loop_closure.hpp>
#include <waymark/mapping/slam.hpp>
#include <waymark/mapping/slam_graph.hpp>

#include "mapping/graph_edges.hpp"
#include "mapping/places.hpp"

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

struct Slam::State {
  State(const LidarOdometryOptions& odometry_options, const KeyframeLogOptions& log_options,
        SlamGraphOptions graph)
      : odometry(odometry_options), log(log_options), graph_options(std::move(graph)) {}

  static detail::Pimpl<State> make(const SlamOptions& options) {
    detail::OptionCheck("SlamOptions")
        .between("keyframe_distance", options.keyframe_distance, 0.1, 20.0)
        .finite("antenna", options.antenna.norm())
        .at_least("threads", options.threads, 1);
    LidarOdometryOptions odometry;
    odometry.threads = options.threads;
    KeyframeLogOptions log;
    log.keyframe_distance = options.keyframe_distance;
    if (!options.close_loops) log.cloud_distance = HUGE_VAL;
    return detail::Pimpl<State>::make(odometry, log, SlamGraphOptions{options.antenna, options.level});
  }

  LidarOdometry odometry;
  KeyframeLog log;
  SlamGraphOptions graph_options;
  SlamMeasurements given;
};

Slam::Slam(const SlamOptions& options) : state_(State::make(options)) {}

Pose3 Slam::add_scan(double time, CloudView scan) {
  const LidarOdometryResult& moved = state_->odometry.add_scan(time, scan);
  // Until the velocity is known a sweep cannot be deskewed, and its landmarks would be out of place.
  const bool skewed = scan.fields().time && !moved.tracking();
  const Scan nothing;
  state_->log.add(time, moved, skewed ? nothing : state_->odometry.deskewed());
  return moved.T_world_sensor;
}

bool Slam::add_odometry(const OdometrySample& sample) {
  std::vector<OdometrySample>& wheels = state_->given.wheels;
  if (!detail::is_usable(sample) || (!wheels.empty() && sample.time <= wheels.back().time)) return false;
  wheels.push_back(sample);
  return true;
}

bool Slam::add_gnss(const GnssFix& fix) {
  if (!detail::is_usable(fix)) return false;
  state_->given.fixes.push_back(fix);
  return true;
}

void Slam::add_closure(const LoopClosure& closure) {
  detail::require_valid(closure, state_->log);
  state_->given.closures.push_back(closure);
}

SlamResult Slam::solve(const MapFrame& gnss_frame) const {
  SlamMeasurements all = state_->given;
  all.gnss_frame = gnss_frame;
  const std::vector<LoopClosure> found = find_loop_closures(state_->log);
  all.closures.insert(all.closures.begin(), found.begin(), found.end());
  return solve_slam_graph(state_->log, all, state_->graph_options);
}

}  // namespace waymark
