#pragma once

#include <algorithm>
#include <cstddef>
#include <limits>
#include <optional>
#include <vector>

#include <waymark/estimation/detail/motion.hpp>
#include <waymark/estimation/detail/odometry_buffer.hpp>
#include <waymark/landmarks/detail/landmark_merger.hpp>
#include <waymark/mapping/detail/graph.hpp>
#include <waymark/mapping/detail/loop_geometry.hpp>
#include <waymark/mapping/detail/usable.hpp>
#include <waymark/mapping/keyframes.hpp>

// The edges that each kind of measurement adds to the graph, and their noise models.
namespace waymark::detail::mapping {

inline Matrix6 pose_covariance(double translation_sigma, double rotation_sigma) {
  Vector6 sigmas;
  sigmas << Vector3::Constant(translation_sigma), Vector3::Constant(rotation_sigma);
  return sigmas.cwiseAbs2().asDiagonal();
}

template <class Measurement>
void keep_usable_in_order(std::vector<Measurement>& all) {
  all.erase(std::remove_if(all.begin(), all.end(), [](const Measurement& one) { return !is_usable(one); }),
            all.end());
  std::stable_sort(all.begin(), all.end(), [](const auto& a, const auto& b) { return a.time < b.time; });
}

inline std::vector<RelativePoseEdge> odometry_edges(const KeyframeLog& log) {
  // A random walk, given over one metre. It makes 10 cm and 0.1 degrees in 100 m.
  constexpr double kTranslationSigma = 0.01;  // m
  constexpr double kRotationSigma = 2e-4;     // rad
  constexpr double kMinDistance = 0.5;        // m; a turn on the spot has an error too
  const std::vector<Keyframe>& all = log.keyframes();
  std::vector<RelativePoseEdge> edges;
  for (std::size_t k = 1; k < all.size(); ++k) {
    if (all[k].piece != all[k - 1].piece) continue;
    const double metres = std::max(all[k].distance - all[k - 1].distance, kMinDistance);
    const Matrix6 covariance = metres * pose_covariance(kTranslationSigma, kRotationSigma) + all[k].slip;
    edges.push_back({k - 1, k, log.motion(all[k - 1].scan, all[k].scan), whitening(covariance)});
  }
  return edges;
}

inline RelativePoseEdge closure_edge(const KeyframeLog& log, const LoopClosure& closure) {
  constexpr double kTranslationSigma = 0.03;  // m, as NDT aligns two keyframes
  constexpr double kRotationSigma = 1e-3;     // rad
  const KeyframeLink link(log, closure);
  return {link.earlier, link.later, link.T_earlier_later,
          whitening(pose_covariance(kTranslationSigma, kRotationSigma))};
}

/// One for each keyframe, from the direction in which its poles and walls stand.
inline std::vector<TiltEdge> tilt_edges(const KeyframeLog& log) {
  // One scan's tilt is good to a degree, but the dozens that see the same walls share its error.
  constexpr double kTiltSigma = 0.05;  // rad
  constexpr std::size_t kMinLandmarks = 5;
  // With fewer, the prior is that vehicles stay upright. That fixes the roll on a straight road.
  constexpr double kUprightSigma = 0.5;  // rad
  std::vector<TiltEdge> edges;
  edges.reserve(log.keyframes().size());
  for (const Keyframe& keyframe : log.keyframes()) {
    const Sightings& seen = keyframe.sightings;
    if (seen.landmarks.size() >= kMinLandmarks && is_finite(seen.roll, seen.pitch)) {
      edges.push_back({edges.size(), seen.roll, seen.pitch, kTiltSigma});
    } else {
      edges.push_back({edges.size(), 0.0, 0.0, kUprightSigma});
    }
  }
  return edges;
}

inline std::vector<WheelEdge> wheel_edges(const KeyframeLog& log, std::vector<OdometrySample> samples) {
  constexpr double kMinChord = 0.1;  // m; the length of a shorter one has no stable derivative
  keep_usable_in_order(samples);
  const std::vector<Keyframe>& all = log.keyframes();
  OdometryBuffer wheels;
  auto next = samples.begin();
  std::vector<WheelEdge> edges;
  for (std::size_t k = 1; k < all.size(); ++k) {
    if (all[k].piece != all[k - 1].piece) continue;
    const double from = log.odometry()[all[k - 1].scan].time;
    const double to = log.odometry()[all[k].scan].time;
    // The buffer forgets old samples, so it gets them only as they are needed.
    for (; next != samples.end() && (next == samples.begin() || (next - 1)->time <= to); ++next)
      wheels.add(*next);
    if (!wheels.covers(from, to, {})) continue;
    const Pose2 motion = wheels.integrate(from, to, {}, std::numeric_limits<int>::max()).T_from_to;
    const double chord = motion.translation().norm();
    if (chord >= kMinChord) edges.push_back({k - 1, to - from, chord, motion.yaw});
  }
  return edges;
}

/// Their positions are still in the GNSS frame.
inline std::vector<GnssEdge> gnss_edges(const KeyframeLog& log, std::vector<GnssFix> fixes,
                                        const Vector3& antenna) {
  constexpr double kMinSigma = 0.02;     // m; the antenna's position between scans is no better known
  constexpr double kMinInterval = 0.19;  // s; fixes at over 5 Hz only repeat their errors
  constexpr double kMaxScanGap = 1.0;    // s over which poses are interpolated
  keep_usable_in_order(fixes);
  const Trajectory& odometry = log.odometry();
  std::vector<GnssEdge> edges;
  double last_time = 0.0;
  for (const GnssFix& fix : fixes) {
    const std::optional<Pose3> pose = odometry.pose_at(fix.time, 0.0);
    if (!pose || (!edges.empty() && fix.time - last_time < kMinInterval)) continue;
    const auto after = std::partition_point(odometry.begin(), odometry.end(),
                                            [&](const StampedPose& one) { return one.time <= fix.time; });
    const auto scan = static_cast<std::size_t>(after - odometry.begin()) - 1;
    const std::size_t node = log.keyframe_of(scan);
    const Keyframe& keyframe = log.keyframes()[node];
    if (fix.time > odometry[scan].time &&
        (log.keyframes()[log.keyframe_of(scan + 1)].piece != keyframe.piece ||
         after->time - odometry[scan].time > kMaxScanGap))
      continue;
    last_time = fix.time;
    edges.push_back({node, odometry[keyframe.scan].T_world_sensor.inverse() * (*pose * antenna), fix.position,
                     std::max(fix.sigma, kMinSigma)});
  }
  return edges;
}

/// Data association: groups the sightings of the chosen keyframes into landmarks, by the graph's present
/// poses.
inline void add_landmarks(const KeyframeLog& log, const std::vector<bool>& chosen, Graph& graph) {
  constexpr double kMergeDistance = 0.3;  // m
  constexpr std::size_t kMinSightings = 4;
  constexpr double kMaxRange = 1000.0;  // m; a sighting from farther away is corrupt
  LandmarkMerger merger(kMergeDistance);
  std::vector<std::vector<SightingEdge>> edges_of_group;
  for (std::size_t k = 0; k < graph.nodes.size(); ++k) {
    if (!chosen[k]) continue;
    const Pose2 pose = as_pose(graph.nodes[k].planar);
    for (const Landmark& seen : log.keyframes()[k].sightings.landmarks) {
      if (!is_less(seen.position.norm() + seen.length, kMaxRange) || !is_covariance(seen.covariance))
        continue;
      const std::size_t group = merger.add(transformed(pose, seen));
      edges_of_group.resize(merger.groups().size());
      edges_of_group[group].push_back({k, 0, &seen});
    }
  }
  for (std::size_t group = 0; group < edges_of_group.size(); ++group) {
    if (edges_of_group[group].size() < kMinSightings) continue;
    for (const SightingEdge& edge : edges_of_group[group])
      graph.sightings.push_back({edge.node, graph.landmarks.size(), edge.sighting});
    graph.landmarks.push_back({merger.groups()[group].mean()});
  }
}

}  // namespace waymark::detail::mapping
