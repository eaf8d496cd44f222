#pragma once

#include <algorithm>
#include <cstddef>
#include <optional>
#include <vector>

#include <waymark/core/detail/linkage.hpp>
#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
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
  WAYMARK_API void push_back(const StampedPose& pose);

  std::size_t size() const { return poses_.size(); }
  bool empty() const { return poses_.empty(); }
  const StampedPose& operator[](std::size_t index) const { return poses_[index]; }
  const StampedPose& front() const { return poses_.front(); }
  const StampedPose& back() const { return poses_.back(); }
  auto begin() const { return poses_.begin(); }
  auto end() const { return poses_.end(); }

  /// The interpolated pose; nothing if `time` lies more than `slack` seconds outside the trajectory.
  WAYMARK_API std::optional<Pose3> pose_at(double time, double slack = 0.005) const;

  /// The mean velocity from `span` / 2 before `time` to as long after it; zero with fewer than two poses.
  WAYMARK_API Twist twist_at(double time, double span = 0.1) const;

 private:
  std::vector<StampedPose> poses_;
};

}  // namespace waymark

#if WAYMARK_DEFINES(core)
namespace waymark {

void Trajectory::push_back(const StampedPose& pose) {
  if (!detail::is_finite(pose.time) || !detail::all_finite(pose.T_world_sensor.matrix())) {
    throw Error("the pose at time " + detail::to_text(pose.time) + " is not finite");
  }
  if (!empty() && pose.time <= back().time) {
    throw Error("pose times must rise, but " + detail::to_text(pose.time) + " follows " +
                detail::to_text(back().time));
  }
  poses_.push_back(pose);
}

std::optional<Pose3> Trajectory::pose_at(double time, double slack) const {
  if (empty() || !detail::is_between(time, front().time - slack, back().time + slack)) return std::nullopt;
  if (time <= front().time) return front().T_world_sensor;
  if (time >= back().time) return back().T_world_sensor;
  const auto after =
      std::upper_bound(begin(), end(), time, [](double t, const StampedPose& p) { return t < p.time; });
  const StampedPose& before = *(after - 1);
  return interpolate(before.T_world_sensor, after->T_world_sensor,
                     (time - before.time) / (after->time - before.time));
}

Twist Trajectory::twist_at(double time, double span) const {
  if (size() < 2 || !detail::is_finite(time) || !detail::is_less(0.0, span)) return {};
  const double last = std::min(std::max(time + span / 2.0, front().time + span), back().time);
  const double first = std::max(last - span, front().time);
  if (!(last > first)) return {};
  return twist_between(*pose_at(first), *pose_at(last), last - first);
}

}  // namespace waymark
#endif
