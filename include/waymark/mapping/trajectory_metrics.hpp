#pragma once

#include <cstddef>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/trajectory.hpp>

namespace waymark {

/// Absolute trajectory errors in the ground plane. All are 0 if no pose was compared.
struct PlanarErrors {
  std::size_t compared = 0;  ///< poses within the times of the truth
  double mean = 0.0;         ///< m
  double rms = 0.0;          ///< m
  double max = 0.0;          ///< m
  double mean_yaw = 0.0;     ///< rad
};

/// Compares each pose with the truth, interpolated to its time. Both are in one frame: nothing is aligned.
WAYMARK_API PlanarErrors planar_errors(const Trajectory& poses, const Trajectory& truth);

/// The sum of the straight steps from pose to pose, in metres.
WAYMARK_API double path_length(const Trajectory& poses);

}  // namespace waymark

#if WAYMARK_DEFINES(mapping)
#include <algorithm>
#include <cmath>

namespace waymark {

PlanarErrors planar_errors(const Trajectory& poses, const Trajectory& truth) {
  PlanarErrors sums;
  for (const StampedPose& pose : poses) {
    const auto true_pose = truth.pose_at(pose.time);
    if (!true_pose) continue;
    const Pose2 error = to_pose2(*true_pose).inverse() * to_pose2(pose.T_world_sensor);
    const double distance = error.translation().norm();
    ++sums.compared;
    sums.mean += distance;
    sums.rms += distance * distance;
    sums.max = std::max(sums.max, distance);
    sums.mean_yaw += std::abs(error.yaw);
  }
  if (sums.compared == 0) return sums;
  const auto count = static_cast<double>(sums.compared);
  return {sums.compared, sums.mean / count, std::sqrt(sums.rms / count), sums.max, sums.mean_yaw / count};
}

double path_length(const Trajectory& poses) {
  double length = 0.0;
  for (std::size_t i = 1; i < poses.size(); ++i)
    length += (poses[i].T_world_sensor.translation() - poses[i - 1].T_world_sensor.translation()).norm();
  return length;
}

}  // namespace waymark
#endif
