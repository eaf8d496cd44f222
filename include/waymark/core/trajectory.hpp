#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include <waymark/core/pose.hpp>

namespace waymark {

/// A sensor's pose at one time.
struct StampedPose {
  double time = 0.0;  ///< s
  Pose3 T_world_sensor = Pose3::Identity();
};

/// Poses in order of time.
class Trajectory {
 public:
  /// Throws unless the pose is finite and later than the last one.
  void push_back(const StampedPose& pose);

  std::size_t size() const { return poses_.size(); }
  bool empty() const { return poses_.empty(); }
  const StampedPose& operator[](std::size_t index) const { return poses_[index]; }
  const StampedPose& front() const { return poses_.front(); }
  const StampedPose& back() const { return poses_.back(); }
  auto begin() const { return poses_.begin(); }
  auto end() const { return poses_.end(); }

  /// The interpolated pose; nothing if `time` lies more than `slack` seconds outside the trajectory.
  std::optional<Pose3> pose_at(double time, double slack = 0.005) const;

  /// The mean velocity from `span` / 2 before `time` to as long after it; zero with fewer than two poses.
  Twist twist_at(double time, double span = 0.1) const;

 private:
  std::vector<StampedPose> poses_;
};

}  // namespace waymark
