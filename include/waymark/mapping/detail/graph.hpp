#pragma once

#include <cstddef>
#include <vector>

#include <waymark/core/pose.hpp>
#include <waymark/landmarks/landmark.hpp>

// The unknowns and measurements of SLAM's factor graph, as plain data.
namespace waymark::detail::mapping {

/// A keyframe's pose in a gravity-aligned world, as two parameter blocks: landmarks constrain only the first.
struct GraphNode {
  Vector3 planar = Vector3::Zero();    ///< x, y, yaw
  Vector3 vertical = Vector3::Zero();  ///< z, roll, pitch

  static GraphNode at(const Pose3& pose) {
    const Vector3 angles = roll_pitch_yaw(pose.linear());
    return {{pose(0, 3), pose(1, 3), angles[2]}, {pose(2, 3), angles[0], angles[1]}};
  }
  Pose3 pose() const {
    return make_pose({planar[0], planar[1], vertical[0]}, vertical[1], vertical[2], planar[2]);
  }
};

struct GraphLandmark {
  Landmark initial;                      ///< the mean of its sightings before they were optimized
  Vector2 correction = Vector2::Zero();  ///< the parameter block, as SightingFactor defines it
};

/// The measured pose of one node in another, from odometry or from a loop closure.
struct RelativePoseEdge {
  std::size_t from;
  std::size_t to;
  Pose3 T_from_to;
  Matrix6 sqrt_information;  ///< of the translation and the rotation vector, along the axes of `from`
};

/// A node's roll and pitch against gravity, in rad.
struct TiltEdge {
  std::size_t node;
  double roll;
  double pitch;
  double sigma;
};

/// What the wheels and the gyro measured from a node to the next.
struct WheelEdge {
  std::size_t from;
  double duration;  ///< s
  double chord;     ///< m, in a straight line
  double turn;      ///< rad
};

struct GnssEdge {
  std::size_t node;
  Vector3 antenna;   ///< where it was at the fix's time, in the node's frame
  Vector3 position;  ///< in the graph's world; z is NaN for a fix without a height
  double sigma;      ///< m, horizontally
};

struct SightingEdge {
  std::size_t node;
  std::size_t landmark;
  const Landmark* sighting;  ///< in the KeyframeLog
};

struct Graph {
  std::vector<GraphNode> nodes;
  std::vector<GraphLandmark> landmarks;
  Vector2 wheel_calibration = Vector2(1.0, 0.0);  ///< the speed's scale, and the gyro's bias in rad/s

  std::vector<std::size_t>
      fixed_nodes;  ///< that keep their position and heading, to remove the gauge freedom
  std::vector<RelativePoseEdge> odometry;
  std::vector<RelativePoseEdge> closures;
  std::vector<TiltEdge> tilts;
  std::vector<WheelEdge> wheels;
  std::vector<GnssEdge> fixes;
  std::vector<SightingEdge> sightings;

  /// Where the nodes put the antenna at the time of a fix.
  Vector3 antenna_at(const GnssEdge& fix) const { return nodes[fix.node].pose() * fix.antenna; }

  /// m
  double horizontal_error(const GnssEdge& fix) const {
    return (antenna_at(fix) - fix.position).head<2>().norm();
  }
};

}  // namespace waymark::detail::mapping
