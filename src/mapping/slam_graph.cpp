#include <algorithm>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/mapping/detail/graph_edges.hpp>
#include <waymark/mapping/detail/layout.hpp>
#include <waymark/mapping/loop_closure.hpp>
#include <waymark/mapping/slam_graph.hpp>

namespace waymark {
namespace {

using detail::Graph;
using detail::Outliers;

/// The graph of a drive, and the steps that solve it.
class GraphSolution {
 public:
  GraphSolution(const KeyframeLog& log, const SlamMeasurements& measurements, const SlamGraphOptions& options)
      : log_(log),
        measurements_(measurements),
        options_(options),
        accepted_(check_loop_closures(log, measurements.closures)) {
    measured_.steps = detail::step_edges(log);
    measured_.tilts = detail::tilt_edges(log);
    measured_.wheels = detail::wheel_edges(log, measurements.wheels);
    measured_.fixes = detail::fix_edges(log, measurements.fixes, options.antenna);
    fixes_considered_ = measured_.fixes.size();
  }

  /// Poses first, afresh whenever a closure or the fixes must go, so that they leave no trace. Only then are
  /// the sightings close enough to be sorted into landmarks.
  bool solve() {
    do {
      start_graph();
      if (!optimize(graph_, Outliers::pull) || !optimize(graph_, Outliers::ignore)) return false;
    } while (drop_worst_closure() || drop_unfit_fixes());
    detail::add_landmarks(log_, layout_.placed, graph_);
    return optimize(graph_, Outliers::ignore);
  }

  SlamResult result(const MapFrame& gnss_frame) const {
    SlamResult result;
    const std::vector<Pose3> poses = keyframe_poses();
    result.trajectory = scan_poses(poses);
    MapBuilder builder(options_.builder);
    for (std::size_t k = 0; k < poses.size(); ++k)
      if (layout_.placed[k] && !log_.keyframes()[k].sightings.landmarks.empty())
        builder.add(poses[k], log_.keyframes()[k].sightings);
    result.map = builder.build(layout_.georeferenced ? gnss_frame : MapFrame{});
    for (std::size_t i = 0; i < accepted_.size(); ++i)
      (accepted_[i] ? result.closures : result.rejected_closures).push_back(measurements_.closures[i]);
    result.status = SlamStatus::solved;
    result.pieces = log_.pieces();
    for (DrivePiece& piece : result.pieces) {
      piece.placed = layout_.placed[log_.keyframe_of(piece.first_scan)];
      if (!piece.placed) result.status = SlamStatus::disconnected;
    }
    result.coasted_scans = log_.coasted_scans();
    result.georeference = georeference();
    result.wheel_scale = graph_.wheel_errors[0];
    return result;
  }

 private:
  void start_graph() {
    graph_ = measured_;
    closure_indices_.clear();
    for (std::size_t i = 0; i < accepted_.size(); ++i) {
      if (!accepted_[i]) continue;
      graph_.closures.push_back(detail::closure_edge(log_, measurements_.closures[i]));
      closure_indices_.push_back(i);
    }
    layout_ = detail::lay_out(log_, graph_);
  }

  bool drop_worst_closure() {
    const auto worst =
        std::max_element(graph_.closures.begin(), graph_.closures.end(),
                         [&](const auto& a, const auto& b) { return misfit(graph_, a) < misfit(graph_, b); });
    if (worst == graph_.closures.end() || misfit(graph_, *worst) < detail::kClosureGate) return false;
    accepted_[closure_indices_[worst - graph_.closures.begin()]] = false;
    return true;
  }

  std::vector<detail::FixEdge> fitting_fixes() const {
    std::vector<detail::FixEdge> fitting;
    std::copy_if(graph_.fixes.begin(), graph_.fixes.end(), std::back_inserter(fitting),
                 [&](const auto& fix) { return miss(graph_, fix) < detail::kFixGate * fix.sigma; });
    return fitting;
  }

  /// Where hardly a third of the fixes fit, they are of another drive or another clock.
  bool drop_unfit_fixes() {
    if (3 * fitting_fixes().size() >= graph_.fixes.size()) return false;
    measured_.fixes.clear();
    return true;
  }

  Georeference georeference() const {
    const std::vector<detail::FixEdge> used = fitting_fixes();
    Georeference out;
    out.valid = layout_.georeferenced;
    out.fixes_used = used.size();
    out.fixes_rejected = fixes_considered_ - used.size();
    if (used.empty()) return out;
    for (const detail::FixEdge& fix : used) out.rms += std::pow(miss(graph_, fix), 2);
    out.rms = std::sqrt(out.rms / static_cast<double>(used.size()));
    const detail::FixSpread spread = spread_of(graph_, used);
    out.position_sigma = spread.position_sigma;
    out.heading_sigma = spread.heading_sigma;
    return out;
  }

  /// In the result's frame. What is not placed hangs on its neighbour, as odometry guessed.
  std::vector<Pose3> keyframe_poses() const {
    const std::vector<Keyframe>& all = log_.keyframes();
    const auto first = static_cast<std::size_t>(
        std::find(layout_.placed.begin(), layout_.placed.end(), true) - layout_.placed.begin());
    std::vector<Pose3> poses(all.size());
    for (std::size_t k = 0; k < all.size(); ++k) {
      if (layout_.placed[k]) {
        poses[k] = graph_.nodes[k].pose();
      } else if (k < first) {
        poses[k] = graph_.nodes[first].pose() * log_.motion(all[first].scan, all[k].scan);
      } else {
        poses[k] = poses[k - 1] * log_.motion(all[k - 1].scan, all[k].scan);
      }
    }
    Pose3 T_result_graph = make_pose(layout_.origin, 0.0, 0.0, 0.0);
    if (!layout_.georeferenced)
      T_result_graph = (options_.level ? to_pose3(to_pose2(poses[0]), poses[0](2, 3)) : poses[0]).inverse();
    for (Pose3& pose : poses) pose = T_result_graph * pose;
    return poses;
  }

  /// Each scan follows the keyframes on both sides of it, the nearer one more.
  Trajectory scan_poses(const std::vector<Pose3>& poses) const {
    const std::vector<Keyframe>& all = log_.keyframes();
    Trajectory trajectory;
    for (std::size_t scan = 0; scan < log_.odometry().size(); ++scan) {
      const std::size_t k = log_.keyframe_of(scan);
      const Pose3 since = log_.motion(all[k].scan, scan);
      Pose3 pose = poses[k] * since;
      if (scan > all[k].scan && k + 1 < all.size() && all[k + 1].piece == all[k].piece) {
        const Pose3 until = log_.motion(all[k + 1].scan, scan);
        const double gone = since.translation().norm();
        pose = interpolate(pose, poses[k + 1] * until, gone / (gone + until.translation().norm() + 1e-9));
      }
      trajectory.push_back({log_.odometry()[scan].time, pose});
    }
    return trajectory;
  }

  const KeyframeLog& log_;
  const SlamMeasurements& measurements_;
  SlamGraphOptions options_;
  std::vector<bool> accepted_;
  std::vector<std::size_t> closure_indices_;  ///< of the graph's closures among the measured ones
  Graph measured_;
  std::size_t fixes_considered_ = 0;  ///< those within the drive, after thinning
  Graph graph_;
  detail::Layout layout_;
};

}  // namespace

SlamResult solve_slam_graph(const KeyframeLog& log, const SlamMeasurements& measurements,
                            const SlamGraphOptions& options) {
  detail::OptionCheck("SlamGraphOptions").finite("antenna", options.antenna.norm());
  const MapBuilder checks_its_options(options.builder);
  GraphSolution solution(log, measurements, options);
  const bool usable = log.coasted_scans() < log.odometry().size();
  if (usable && solution.solve()) return solution.result(measurements.gnss_frame);
  SlamResult unsolved;
  unsolved.status = usable ? SlamStatus::failed : SlamStatus::no_scans;
  unsolved.trajectory = log.odometry();
  unsolved.pieces = log.pieces();
  unsolved.coasted_scans = log.coasted_scans();
  return unsolved;
}

}  // namespace waymark
