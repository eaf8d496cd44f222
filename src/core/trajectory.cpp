#include <algorithm>

#include <waymark/core/detail/option_check.hpp>
#include <waymark/core/error.hpp>
#include <waymark/core/trajectory.hpp>

namespace waymark {

void Trajectory::push_back(const StampedPose& pose) {
  if (!std::isfinite(pose.time) || !pose.T_world_sensor.matrix().allFinite()) {
    throw Error("the pose at time " + detail::to_text(pose.time) + " is not finite");
  }
  if (!empty() && pose.time <= back().time) {
    throw Error("pose times must rise, but " + detail::to_text(pose.time) + " follows " +
                detail::to_text(back().time));
  }
  poses_.push_back(pose);
}

std::optional<Pose3> Trajectory::pose_at(double time, double slack) const {
  if (empty() || !(time >= front().time - slack && time <= back().time + slack)) return std::nullopt;
  if (time <= front().time) return front().T_world_sensor;
  if (time >= back().time) return back().T_world_sensor;
  const auto after =
      std::upper_bound(begin(), end(), time, [](double t, const StampedPose& p) { return t < p.time; });
  const StampedPose& before = *(after - 1);
  return interpolate(before.T_world_sensor, after->T_world_sensor,
                     (time - before.time) / (after->time - before.time));
}

Twist Trajectory::twist_at(double time, double span) const {
  if (size() < 2 || !std::isfinite(time) || !(span > 0.0)) return {};
  const double last = std::min(std::max(time + span / 2.0, front().time + span), back().time);
  const double first = std::max(last - span, front().time);
  if (!(last > first)) return {};
  return twist_between(*pose_at(first), *pose_at(last), last - first);
}

}  // namespace waymark
