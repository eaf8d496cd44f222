#include <algorithm>

#include <waymark/estimation/detail/motion.hpp>
#include <waymark/landmarks/detail/landmark_merger.hpp>
#include <waymark/mapping/detail/graph_edges.hpp>
#include <waymark/mapping/detail/places.hpp>

namespace waymark::detail {
namespace {

// Odometry's random walk over one metre: 10 cm and 0.1 degrees in 100 m.
constexpr double kStepShiftSigma = 0.01;
constexpr double kStepTurnSigma = 2e-4;
constexpr double kClosureShiftSigma = 0.03;
constexpr double kClosureTurnSigma = 1e-3;
// One scan's tilt is good to a degree, but the dozens that see the same walls share its error.
constexpr double kTiltSigma = 0.05;
constexpr std::size_t kLandmarksForTilt = 5;
// With fewer, all that is known is that vehicles stay upright. That fixes the roll on a straight road.
constexpr double kUprightSigma = 0.5;

Matrix6 step_variances(double shift_sigma, double turn_sigma) {
  Vector6 sigmas;
  sigmas << Vector3::Constant(shift_sigma), Vector3::Constant(turn_sigma);
  return sigmas.cwiseAbs2().asDiagonal();
}

template <class Measurement>
void keep_usable_in_order(std::vector<Measurement>& all) {
  all.erase(std::remove_if(all.begin(), all.end(), [](const Measurement& one) { return !is_usable(one); }),
            all.end());
  std::stable_sort(all.begin(), all.end(), [](const auto& a, const auto& b) { return a.time < b.time; });
}

/// The way from one time to another by the wheels; nothing if the samples have a gap there.
std::optional<Pose2> dead_reckon(const std::vector<OdometrySample>& samples, double from, double to) {
  constexpr double kMaxGap = 0.25;
  auto next =
      std::partition_point(samples.begin(), samples.end(), [&](const auto& one) { return one.time <= from; });
  if (next == samples.begin()) return std::nullopt;
  Pose2 way;
  for (double time = from; time < to; ++next) {
    const OdometrySample& last = *(next - 1);
    if (next == samples.end() || next->time - last.time > kMaxGap) return std::nullopt;
    const double duration = std::min(next->time, to) - time;
    const double length = 0.5 * (last.speed + next->speed) * duration;
    const double turn = 0.5 * (last.yaw_rate + next->yaw_rate) * duration;
    way = way * Pose2{length, 0.5 * length * turn, turn};
    time = next->time;
  }
  return way;
}

}  // namespace

std::vector<MotionEdge> step_edges(const KeyframeLog& log) {
  const std::vector<Keyframe>& all = log.keyframes();
  std::vector<MotionEdge> edges;
  for (std::size_t k = 1; k < all.size(); ++k) {
    if (all[k].piece != all[k - 1].piece) continue;
    const double metres = std::max(all[k].distance - all[k - 1].distance, 0.5);
    const Matrix6 covariance = metres * step_variances(kStepShiftSigma, kStepTurnSigma) + all[k].slip;
    edges.push_back({k - 1, k, log.motion(all[k - 1].scan, all[k].scan), whitening(covariance)});
  }
  return edges;
}

MotionEdge closure_edge(const KeyframeLog& log, const LoopClosure& closure) {
  const KeyframeLink link(log, closure);
  return {link.earlier, link.later, link.T_earlier_later,
          whitening(step_variances(kClosureShiftSigma, kClosureTurnSigma))};
}

std::vector<TiltEdge> tilt_edges(const KeyframeLog& log) {
  std::vector<TiltEdge> edges;
  edges.reserve(log.keyframes().size());
  for (const Keyframe& keyframe : log.keyframes()) {
    const Sightings& seen = keyframe.sightings;
    if (seen.landmarks.size() >= kLandmarksForTilt && std::isfinite(seen.roll + seen.pitch)) {
      edges.push_back({edges.size(), seen.roll, seen.pitch, kTiltSigma});
    } else {
      edges.push_back({edges.size(), 0.0, 0.0, kUprightSigma});
    }
  }
  return edges;
}

std::vector<WheelEdge> wheel_edges(const KeyframeLog& log, std::vector<OdometrySample> samples) {
  constexpr double kMinChord = 0.1;
  keep_usable_in_order(samples);
  const std::vector<Keyframe>& all = log.keyframes();
  std::vector<WheelEdge> edges;
  for (std::size_t k = 1; k < all.size(); ++k) {
    const double from = log.odometry()[all[k - 1].scan].time;
    const double to = log.odometry()[all[k].scan].time;
    const std::optional<Pose2> way = dead_reckon(samples, from, to);
    if (way && all[k].piece == all[k - 1].piece && way->translation().norm() >= kMinChord)
      edges.push_back({k - 1, to - from, way->translation().norm(), way->yaw});
  }
  return edges;
}

std::vector<FixEdge> fix_edges(const KeyframeLog& log, std::vector<GnssFix> fixes, const Vector3& antenna) {
  constexpr double kMinSigma = 0.02;     // m: the antenna's place between scans is no better known
  constexpr double kMinInterval = 0.19;  // s: fixes at over 5 Hz only repeat their errors
  constexpr double kMaxScanGap = 1.0;
  keep_usable_in_order(fixes);
  const Trajectory& odometry = log.odometry();
  std::vector<FixEdge> edges;
  double last_time = -HUGE_VAL;
  for (const GnssFix& fix : fixes) {
    const std::optional<Pose3> pose = odometry.pose_at(fix.time, 0.0);
    if (!pose || fix.time - last_time < kMinInterval) continue;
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

void add_landmarks(const KeyframeLog& log, const std::vector<bool>& chosen, Graph& graph) {
  constexpr double kMergeDistance = 0.3;
  constexpr std::size_t kMinViews = 4;
  constexpr double kMaxRange = 1000.0;
  LandmarkMerger merger(kMergeDistance);
  std::vector<std::vector<SightingEdge>> views;
  for (std::size_t k = 0; k < graph.nodes.size(); ++k) {
    if (!chosen[k]) continue;
    const Pose2 pose = as_pose(graph.nodes[k].plane);
    for (const Landmark& seen : log.keyframes()[k].sightings.landmarks) {
      if (!(seen.position.norm() + seen.length < kMaxRange && is_covariance(seen.covariance))) continue;
      const std::size_t group = merger.add(transformed(pose, seen));
      views.resize(merger.groups().size());
      views[group].push_back({k, 0, &seen});
    }
  }
  for (std::size_t group = 0; group < views.size(); ++group) {
    if (views[group].size() < kMinViews) continue;
    for (const SightingEdge& view : views[group])
      graph.sightings.push_back({view.node, graph.landmarks.size(), view.seen});
    const Landmark& mean = merger.groups()[group].mean();
    graph.landmarks.push_back(mean.kind == LandmarkKind::wall ? Vector2(0.0, mean.direction) : mean.position);
    graph.wall_anchors.push_back(mean.position);
  }
}

}  // namespace waymark::detail
