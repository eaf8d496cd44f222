#pragma once

#include <cstdint>
#include <filesystem>
#include <vector>

#include <waymark/core/trajectory.hpp>

namespace waymark {

enum class TrajectoryFormat : std::uint8_t {
  tum,    ///< `time x y z qx qy qz qw`
  kitti,  ///< the top three rows of the pose's matrix, and no time
};

/// Reads poses in either format, which the content tells. A KITTI file needs `times`, one for each pose; a
/// TUM file keeps its own. Throws an Error that names file, line and cause.
Trajectory read_trajectory(const std::filesystem::path& path, const std::vector<double>& times = {});

/// Reads just the poses of a file in either format, in their order.
std::vector<Pose3> read_poses(const std::filesystem::path& path);

struct PoseFile {
  TrajectoryFormat format = TrajectoryFormat::tum;
  Trajectory trajectory;  ///< KITTI's poses have their index for a time
};

/// Reads a file in either format, and tells which it is.
PoseFile read_pose_file(const std::filesystem::path& path);

/// Writes poses, a line each. The file appears whole or not at all.
void write_trajectory(const std::filesystem::path& path, const Trajectory& trajectory,
                      TrajectoryFormat format = TrajectoryFormat::tum);

}  // namespace waymark
