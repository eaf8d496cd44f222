#pragma once

#include <vector>

#include <waymark/mapping/detail/graph.hpp>
#include <waymark/mapping/keyframes.hpp>

/// What each kind of measurement tells the graph, and how much it is trusted.
namespace waymark::detail {

inline bool is_usable(const OdometrySample& sample) {
  constexpr double kMaxSpeed = 150.0;
  constexpr double kMaxYawRate = 10.0;
  return std::isfinite(sample.time) && std::abs(sample.speed) < kMaxSpeed &&
         std::abs(sample.yaw_rate) < kMaxYawRate;
}

inline bool is_usable(const GnssFix& fix) {
  constexpr double kMaxCoordinate = 1e8;
  return std::isfinite(fix.time) && fix.position.head<2>().norm() < kMaxCoordinate &&
         !(std::abs(fix.position.z()) >= kMaxCoordinate) && fix.sigma > 0.0 && std::isfinite(fix.sigma);
}

std::vector<MotionEdge> step_edges(const KeyframeLog& log);
MotionEdge closure_edge(const KeyframeLog& log, const LoopClosure& closure);
std::vector<TiltEdge> tilt_edges(const KeyframeLog& log);
std::vector<WheelEdge> wheel_edges(const KeyframeLog& log, std::vector<OdometrySample> samples);

/// Their positions are still in the GNSS frame.
std::vector<FixEdge> fix_edges(const KeyframeLog& log, std::vector<GnssFix> fixes, const Vector3& antenna);

/// Sorts the sightings of the chosen keyframes into landmarks, by the poses that the graph has now.
void add_landmarks(const KeyframeLog& log, const std::vector<bool>& chosen, Graph& graph);

}  // namespace waymark::detail
