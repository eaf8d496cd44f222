#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numeric>

#include <waymark/core/pose.hpp>
#include <waymark/tracking/appearance.hpp>
#include <waymark/tracking/detail/chamfer.hpp>

namespace waymark::detail::tracking {

enum class DetectionSource : std::uint8_t {
  clusters,  ///< The box holds the visible points only, so its centre is no measurement.
  detector,  ///< The box holds the whole object, and its centre is measured.
};

/// What one scan shows of one object, in the world's frame.
struct Detection {
  DetectionSource source = DetectionSource::clusters;
  Appearance appearance;
  ObjectPoints points;          ///< relative to the box's centre
  double time = 0.0;            ///< s at which the beams passed it
  double score = 0.0;           ///< 0 to 1
  double position_sigma = 0.0;  ///< m
  double clearance = 0.0;       ///< m from the ground up to its lowest point
  bool single_cluster = true;   ///< it was neither split off a cluster nor merged from several
};

/// Visits the numbers below `size` in steps of the golden section, so that any prefix is spread evenly.
class EvenSampler {
 public:
  explicit EvenSampler(std::size_t size)
      : size_(size), step_(static_cast<std::size_t>(kGoldenSection * static_cast<double>(size)) + 1) {
    while (std::gcd(step_, size) != 1) ++step_;
    if (step_ >= size) step_ -= size;
  }

  std::size_t next() {
    const std::size_t current = next_;
    next_ += next_ + step_ < size_ ? step_ : step_ - size_;
    return current;
  }

 private:
  static constexpr double kGoldenSection = 0.618;

  std::size_t size_, step_, next_ = 0;
};

/// The same box, described with its yaw a quarter turn on.
inline OrientedBox quarter_turned(const OrientedBox& box) {
  return {box.centre, box.yaw + kPi / 2.0, box.width, box.length, box.height};
}

/// The same box, with the longer side as its length and a yaw from -pi/2 to pi/2.
inline OrientedBox normalized(OrientedBox box) {
  if (box.width > box.length) box = quarter_turned(box);
  box.yaw = std::remainder(box.yaw, kPi);
  return box;
}

WAYMARK_API OrientedBox to_world(OrientedBox box, const Pose3& T_world_sensor);

}  // namespace waymark::detail::tracking

#if WAYMARK_DEFINES(tracking)
namespace waymark::detail::tracking {

OrientedBox to_world(OrientedBox box, const Pose3& T_world_sensor) {
  box.centre = T_world_sensor * box.centre;
  box.yaw = std::remainder(box.yaw + to_pose2(T_world_sensor).yaw, kPi);
  return box;
}

}  // namespace waymark::detail::tracking
#endif
