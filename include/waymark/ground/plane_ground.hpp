#pragma once

#include <waymark/core/algebra.hpp>
#include <waymark/core/cloud_view.hpp>
#include <waymark/core/detail/pimpl.hpp>
#include <waymark/ground/ground_result.hpp>

namespace waymark {

struct PlaneGroundOptions {
  double max_distance = 0.2;           ///< m: points this near to the plane are ground
  double max_tilt = to_radians(20.0);  ///< rad between the plane's normal and z
  int iterations = 100;                ///< planes that are tried
};

/// A point p lies `normal.dot(p) + offset` above the plane. Points under the ground are clutter.
struct PlaneGroundResult : GroundResult {
  Vector3 normal = Vector3::UnitZ();  ///< of unit length, pointing up
  double offset = 0.0;                ///< m: the height of the frame's origin above the plane
};

/// Finds the ground as one plane, by RANSAC. It passes over walls, and over roofs and ceilings that have
/// ground in sight below them. Where the terrain bends, use GridGround.
class PlaneGround {
 public:
  explicit PlaneGround(const PlaneGroundOptions& options = {});

  /// The result lasts until the next call.
  const PlaneGroundResult& segment(CloudView cloud);

 private:
  struct State;
  detail::Pimpl<State> state_;
};

}  // namespace waymark
