#pragma once

#include <waymark/core/cloud_view.hpp>
#include <waymark/core/pose.hpp>

namespace waymark {

/// Undoes the sensor's motion during a sweep: `out` gets each point as it would have been seen at the
/// scan's time. Points keep their order, intensity and ring, and lose their time. A scan without point
/// times is copied as it is. `out` may be the scan itself, and keeps its memory.
///
/// Throws if a point's time is more than a second from the scan's: such times are absolute, or not in
/// seconds.
void deskew(CloudView scan, const Twist& sensor_velocity, Scan& out);

}  // namespace waymark
