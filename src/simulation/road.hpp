#pragma once

#include <vector>

#include <waymark/core/pose.hpp>
#include <waymark/simulation/options.hpp>

namespace waymark::simulation {

/// The street's cross-section, in metres from the centre line. Each kind of mover has a strip of its own,
/// which is why none meets the vehicle.
inline constexpr double kLaneOffset = 1.7;
inline constexpr double kCycleOffset = 3.7;
inline constexpr double kParkingOffset = 5.2;
inline constexpr double kKerbOffset = 6.3;
inline constexpr double kFootpathOffset = 8.5;
inline constexpr double kGardenOffset = 9.2;
inline constexpr double kKerbHeight = 0.12;

/// A closed, winding centre line, anticlockwise. A station is a distance along it, and wraps round.
class Road {
 public:
  Road(const TownOptions& options, std::uint64_t seed);

  double length() const { return length_; }

  /// The place `offset` metres to the left of a station, heading along the road.
  Pose2 at(double station, double offset = 0.0) const;

  /// 1/m, positive in a left bend.
  double curvature(double station) const;

 private:
  double length_;
  Vector2 origin_;
  std::vector<Vector2> knots_;  // of a cubic B-spline, evenly spaced
};

/// How something travels along the road.
struct Route {
  double start = 0.0;         ///< m, the station at time 0
  double speed = 0.0;         ///< m/s, the mean; negative against the road's direction
  double surge = 0.0;         ///< m, how far it gets ahead of its mean progress, or behind
  double surge_period = 1.0;  ///< s
  double offset = 0.0;        ///< m, left of the centre line
  double weave = 0.0;         ///< m, how far it strays to either side
  double weave_phase = 0.0;   ///< rad

  double station(double time) const;

  /// Where it is, heading the way it moves.
  Pose2 at(const Road& road, double time) const;
};

}  // namespace waymark::simulation
