#pragma once

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/core/measurements.hpp>
#include <waymark/mapping/slam_result.hpp>

namespace waymark {

struct SlamOptions {
  double keyframe_distance = 2.0;     ///< m between the scans whose landmarks are kept
  Vector3 antenna = Vector3::Zero();  ///< m, where the GNSS antenna is in the sensor's frame
  bool level = false;       ///< without GNSS: tilt the first scan's frame so that z points straight up
  bool close_loops = true;  ///< whether to look for places that were seen before
  int threads = 1;          ///< the result is the same with any number
};

/// Turns a drive into a trajectory and a landmark map, from its scans and, if there are any, wheel odometry
/// and GNSS. Scans, samples and fixes share one clock, and may be interleaved in any way.
class Slam {
 public:
  explicit Slam(const SlamOptions& options = {});

  /// Takes one sweep in the sensor's frame, and returns its pose by odometry alone, in the first scan's
  /// frame. Throws unless `time` is later than the last scan's.
  Pose3 add_scan(double time, CloudView scan);

  /// Returns false for a sample that is ignored: one that is not finite, absurd, or out of order.
  bool add_odometry(const OdometrySample& sample);

  /// Returns false for a fix that is ignored: one that is not finite, or whose sigma is not positive.
  /// Its z may be NaN, for a fix without a height.
  bool add_gnss(const GnssFix& fix);

  /// Adds a closure that was found elsewhere. It is checked like any other. Throws unless it is finite and
  /// names two different scans that were added.
  void add_closure(const LoopClosure& closure);

  /// The best estimate from all that was added; more may be added afterwards. `gnss_frame` says what the
  /// fixes' coordinates mean, and becomes the map's frame if the result is georeferenced.
  SlamResult solve(const MapFrame& gnss_frame = {}) const;

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
