#pragma once

#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/measurements.hpp>
#include <waymark/estimation/detail/ceres.hpp>
#include <waymark/landmarks/map_builder.hpp>
#include <waymark/mapping/keyframes.hpp>
#include <waymark/matching/cluster_match.hpp>

namespace waymark {

/// What is known of a drive beside its keyframes. Samples and fixes may be in any order; those that Slam
/// would refuse are ignored.
struct SlamMeasurements {
  std::vector<LoopClosure> closures;
  std::vector<OdometrySample> wheels;
  std::vector<GnssFix> fixes;
  MapFrame gnss_frame;  ///< becomes the map's frame if the result is georeferenced
};

struct SlamGraphOptions {
  Vector3 antenna = Vector3::Zero();  ///< m, where the GNSS antenna is in the sensor's frame
  bool level = false;           ///< without GNSS: tilt the first scan's frame so that z points straight up
  MapBuilderOptions builder{};  ///< how sightings become the map; its scans are the keyframes
  ClusterMatcherOptions matcher{};  ///< for `check_loop_closures`
};

/// Finds the poses and landmarks that fit all measurements best: the graph of Cao, Ritter, Göhring and Rojas
/// (2020), section III-B, in six degrees of freedom. Closures pass through `check_loop_closures` first. Needs
/// Ceres.
WAYMARK_API SlamResult solve_slam_graph(const KeyframeLog& log, const SlamMeasurements& measurements,
                                        const SlamGraphOptions& options = {});

}  // namespace waymark

#if WAYMARK_DEFINES(mapping) && WAYMARK_HAS_CERES
#include <algorithm>
#include <cmath>
#include <iterator>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/mapping/detail/graph_edges.hpp>
#include <waymark/mapping/detail/graph_optimizer.hpp>
#include <waymark/mapping/detail/initial_poses.hpp>
#include <waymark/mapping/loop_closure.hpp>

namespace waymark {
namespace detail::mapping {

/// The graph of a drive, and the steps that solve it.
class GraphSolver {
 public:
  GraphSolver(const KeyframeLog& log, const SlamMeasurements& measurements, const SlamGraphOptions& options)
      : log_(log),
        measurements_(measurements),
        options_(options),
        accepted_(check_loop_closures(log, measurements.closures, options.matcher)) {
    measured_.odometry = odometry_edges(log);
    measured_.tilts = tilt_edges(log);
    measured_.wheels = wheel_edges(log, measurements.wheels);
    measured_.fixes = gnss_edges(log, measurements.fixes, options.antenna);
    fixes_considered_ = measured_.fixes.size();
  }

  /// Solves the pose graph, from the start again whenever a closure or the fixes are rejected, so that they
  /// have no effect on the result. Only then are the poses good enough to associate sightings, which are
  /// added last.
  bool solve() {
    do {
      build_graph();
      if (!optimize(graph_, Loss::convex) || !optimize(graph_, Loss::redescending)) return false;
    } while (drop_worst_closure() || drop_foreign_fixes());
    add_landmarks(log_, world_.placed, graph_);
    return optimize(graph_, Loss::redescending);
  }

  SlamResult result(const MapFrame& gnss_frame) const {
    SlamResult result;
    const std::vector<Pose3> poses = keyframe_poses();
    result.trajectory = scan_poses(poses);
    MapBuilder builder(options_.builder);
    for (std::size_t k = 0; k < poses.size(); ++k)
      if (world_.placed[k] && !log_.keyframes()[k].sightings.landmarks.empty())
        builder.add(poses[k], log_.keyframes()[k].sightings);
    for (std::size_t k = 0; k < poses.size(); ++k) {
      const Keyframe& keyframe = log_.keyframes()[k];
      if (world_.placed[k])
        builder.add_surfaces(poses[k], keyframe.cloud.empty() ? keyframe.surface_cloud : keyframe.cloud);
    }
    result.map = builder.build(world_.georeferenced ? gnss_frame : MapFrame{});
    for (std::size_t i = 0; i < accepted_.size(); ++i)
      (accepted_[i] ? result.closures : result.rejected_closures).push_back(measurements_.closures[i]);
    result.status = SlamStatus::solved;
    result.pieces = log_.pieces();
    for (DrivePiece& piece : result.pieces) {
      piece.placed = world_.placed[log_.keyframe_of(piece.first_scan)];
      if (!piece.placed) result.status = SlamStatus::disconnected;
    }
    result.coasted_scans = log_.coasted_scans();
    result.georeference = georeference();
    result.wheel_scale = graph_.wheel_calibration[0];
    return result;
  }

 private:
  void build_graph() {
    graph_ = measured_;
    closure_indices_.clear();
    for (std::size_t i = 0; i < accepted_.size(); ++i) {
      if (!accepted_[i]) continue;
      graph_.closures.push_back(closure_edge(log_, measurements_.closures[i]));
      closure_indices_.push_back(i);
    }
    world_ = initialize_poses(log_, graph_);
  }

  bool drop_worst_closure() {
    const auto worst =
        std::max_element(graph_.closures.begin(), graph_.closures.end(), [&](const auto& a, const auto& b) {
          return mahalanobis_error(graph_, a) < mahalanobis_error(graph_, b);
        });
    if (worst == graph_.closures.end() || mahalanobis_error(graph_, *worst) < kClosureGate) return false;
    accepted_[closure_indices_[worst - graph_.closures.begin()]] = false;
    return true;
  }

  std::vector<GnssEdge> inlier_fixes() const {
    std::vector<GnssEdge> inliers;
    std::copy_if(graph_.fixes.begin(), graph_.fixes.end(), std::back_inserter(inliers),
                 [&](const auto& fix) { return graph_.horizontal_error(fix) < kFixGate * fix.sigma; });
    return inliers;
  }

  /// If under a third of the fixes are inliers, they are from another drive or on another clock.
  bool drop_foreign_fixes() {
    if (3 * inlier_fixes().size() >= graph_.fixes.size()) return false;
    measured_.fixes.clear();
    return true;
  }

  Georeference georeference() const {
    const std::vector<GnssEdge> used = inlier_fixes();
    Georeference out;
    out.valid = world_.georeferenced;
    out.fixes_used = used.size();
    out.fixes_rejected = fixes_considered_ - used.size();
    if (used.empty()) return out;
    for (const GnssEdge& fix : used) out.rms += std::pow(graph_.horizontal_error(fix), 2);
    out.rms = std::sqrt(out.rms / static_cast<double>(used.size()));
    const GnssUncertainty uncertainty = uncertainty_of(graph_, used);
    out.position_sigma = uncertainty.position_sigma;
    out.heading_sigma = uncertainty.heading_sigma;
    return out;
  }

  /// In the result's frame. A keyframe that is not placed follows its neighbour by odometry's guess.
  std::vector<Pose3> keyframe_poses() const {
    const std::vector<Keyframe>& all = log_.keyframes();
    const auto first = static_cast<std::size_t>(std::find(world_.placed.begin(), world_.placed.end(), true) -
                                                world_.placed.begin());
    std::vector<Pose3> poses(all.size());
    for (std::size_t k = 0; k < all.size(); ++k) {
      if (world_.placed[k]) {
        poses[k] = graph_.nodes[k].pose();
      } else if (k < first) {
        poses[k] = graph_.nodes[first].pose() * log_.motion(all[first].scan, all[k].scan);
      } else {
        poses[k] = poses[k - 1] * log_.motion(all[k - 1].scan, all[k].scan);
      }
    }
    Pose3 T_result_graph = make_pose(world_.origin, 0.0, 0.0, 0.0);
    if (!world_.georeferenced)
      T_result_graph = (options_.level ? to_pose3(to_pose2(poses[0]), poses[0](2, 3)) : poses[0]).inverse();
    for (Pose3& pose : poses) pose = T_result_graph * pose;
    return poses;
  }

  /// Blends the poses that odometry gives a scan from the keyframes before and after it, by their distances.
  Trajectory scan_poses(const std::vector<Pose3>& poses) const {
    constexpr double kTiny = 1e-9;  // m, for a vehicle that stands
    const std::vector<Keyframe>& all = log_.keyframes();
    Trajectory trajectory;
    for (std::size_t scan = 0; scan < log_.odometry().size(); ++scan) {
      const std::size_t k = log_.keyframe_of(scan);
      const Pose3 since = log_.motion(all[k].scan, scan);
      Pose3 pose = poses[k] * since;
      if (scan > all[k].scan && k + 1 < all.size() && all[k + 1].piece == all[k].piece) {
        const Pose3 until = log_.motion(all[k + 1].scan, scan);
        const double driven = since.translation().norm();
        pose =
            interpolate(pose, poses[k + 1] * until, driven / (driven + until.translation().norm() + kTiny));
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
  Graph measured_;                            ///< the edges that every attempt starts from
  std::size_t fixes_considered_ = 0;          ///< those within the drive, at 5 Hz at most
  Graph graph_;
  WorldFrame world_;
};

}  // namespace detail::mapping

SlamResult solve_slam_graph(const KeyframeLog& log, const SlamMeasurements& measurements,
                            const SlamGraphOptions& options) {
  detail::OptionCheck("SlamGraphOptions").finite("antenna", options.antenna.norm());
  const MapBuilder checks_its_options(options.builder);
  detail::mapping::GraphSolver solver(log, measurements, options);
  const bool usable = log.coasted_scans() < log.odometry().size();
  if (usable && solver.solve()) return solver.result(measurements.gnss_frame);
  SlamResult unsolved;
  unsolved.status = usable ? SlamStatus::failed : SlamStatus::no_scans;
  unsolved.trajectory = log.odometry();
  unsolved.pieces = log.pieces();
  unsolved.coasted_scans = log.coasted_scans();
  return unsolved;
}

}  // namespace waymark
#endif
