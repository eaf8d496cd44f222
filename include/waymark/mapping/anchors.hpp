#pragma once

#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/trajectory.hpp>

namespace waymark {

/// How a drifting trajectory lies in a map at one time: T_map_sensor * T_drive_sensor.inverse() of a scan
/// that was localized.
struct TrajectoryAnchor {
  double time = 0.0;  ///< s
  Pose3 T_map_drive = Pose3::Identity();
};

/// The trajectory in the map's frame, bent through the anchors: its drift is spread evenly between each two,
/// and it is moved rigidly before the first and after the last. Throws unless there is an anchor, and their
/// times are finite and rise.
WAYMARK_API Trajectory anchor_trajectory(const Trajectory& drive,
                                         const std::vector<TrajectoryAnchor>& anchors);

}  // namespace waymark

#if WAYMARK_DEFINES(mapping)
#include <waymark/core/detail/finite.hpp>

namespace waymark {

Trajectory anchor_trajectory(const Trajectory& drive, const std::vector<TrajectoryAnchor>& anchors) {
  if (anchors.empty()) throw Error("anchor_trajectory: there is no anchor");
  for (std::size_t i = 0; i < anchors.size(); ++i) {
    if (!detail::is_finite(anchors[i].time) || (i > 0 && anchors[i].time <= anchors[i - 1].time))
      throw Error("anchor_trajectory: the anchors' times must be finite and rise");
  }
  Trajectory poses;
  auto next = anchors.begin();
  for (const auto& [time, T_drive_sensor] : drive) {
    while (next != anchors.end() && next->time < time) ++next;
    const TrajectoryAnchor& before = next == anchors.begin() ? *next : *(next - 1);
    const TrajectoryAnchor& after = next == anchors.end() ? before : *next;
    const double share = after.time > before.time ? (time - before.time) / (after.time - before.time) : 0.0;
    poses.push_back(
        {time, interpolate(before.T_map_drive * T_drive_sensor, after.T_map_drive * T_drive_sensor, share)});
  }
  return poses;
}

}  // namespace waymark
#endif
