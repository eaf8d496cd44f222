#pragma once

#include <vector>

#include <waymark/core/trajectory.hpp>

namespace waymark::detail {

/// A scan of a drive that was found on a map.
struct Anchor {
  double time;
  Pose3 T_map_slam;
};

/// Bends the trajectory through the anchors, which spreads its drift over the streets that the map lacks.
/// There must be at least one, and they are in order of time.
inline Trajectory anchored(const Trajectory& slam, const std::vector<Anchor>& anchors) {
  Trajectory poses;
  auto next = anchors.begin();
  for (const auto& [time, T_slam_sensor] : slam) {
    while (next != anchors.end() && next->time < time) ++next;
    const Anchor& before = next == anchors.begin() ? *next : *(next - 1);
    const Anchor& after = next == anchors.end() ? before : *next;
    const double share = after.time > before.time ? (time - before.time) / (after.time - before.time) : 0.0;
    poses.push_back(
        {time, interpolate(before.T_map_slam * T_slam_sensor, after.T_map_slam * T_slam_sensor, share)});
  }
  return poses;
}

}  // namespace waymark::detail
