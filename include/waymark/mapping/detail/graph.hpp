#pragma once

#include <cstddef>
#include <vector>

#include <waymark/core/measurements.hpp>
#include <waymark/landmarks/landmark.hpp>

namespace waymark::detail {

/// A keyframe's pose in a level world, in two blocks: landmarks, which are seen from above, touch only one.
struct GraphNode {
  Vector3 plane = Vector3::Zero();  ///< x, y, yaw
  Vector3 lift = Vector3::Zero();   ///< z, roll, pitch

  static GraphNode at(const Pose3& pose) {
    const Vector3 angles = roll_pitch_yaw(pose.linear());
    return {{pose(0, 3), pose(1, 3), angles[2]}, {pose(2, 3), angles[0], angles[1]}};
  }
  Pose3 pose() const { return make_pose({plane[0], plane[1], lift[0]}, lift[1], lift[2], plane[2]); }
};

/// A measured pose of one node in another.
struct MotionEdge {
  std::size_t from;
  std::size_t to;
  Pose3 T_from_to;
  Matrix6 whitening;  ///< of the shift and the rotation vector, along the axes of `from`
};

/// A node's roll and pitch against gravity.
struct TiltEdge {
  std::size_t node;
  double roll;
  double pitch;
  double sigma;
};

/// What the wheels and the gyro measured from a node to the next.
struct WheelEdge {
  std::size_t from;
  double duration;
  double chord;  ///< m, in a straight line
  double turn;   ///< rad
};

struct FixEdge {
  std::size_t node;
  Vector3 antenna;   ///< where it was at the fix's time, in the node's frame
  Vector3 position;  ///< in the graph's world
  double sigma;
};

struct SightingEdge {
  std::size_t node;
  std::size_t landmark;
  const Landmark* seen;
};

/// Unknowns and measurements, as plain data.
struct Graph {
  std::vector<GraphNode> nodes;
  /// A pole's or corner's x and y; a wall's offset from its anchor along the normal, and its direction.
  std::vector<Vector2> landmarks;
  std::vector<Vector2> wall_anchors;         ///< one for each landmark
  Vector2 wheel_errors = Vector2(1.0, 0.0);  ///< the speed's scale, and the gyro's bias in rad/s

  std::vector<std::size_t> anchors;  ///< nodes that keep their position and heading
  std::vector<MotionEdge> steps;
  std::vector<MotionEdge> closures;
  std::vector<TiltEdge> tilts;
  std::vector<WheelEdge> wheels;
  std::vector<FixEdge> fixes;
  std::vector<SightingEdge> sightings;
};

/// How closures and fixes that are far off are treated.
enum class Outliers {
  pull,    ///< with a bounded force, so that a drifted start finds its way
  ignore,  ///< with none beyond the gates below
};

/// In standard deviations.
inline constexpr double kClosureGate = 8.0;
inline constexpr double kFixGate = 4.0;

/// Moves the unknowns to the best fit; false if that broke down.
bool optimize(Graph& graph, Outliers outliers);

/// How far a closure is off, in standard deviations.
double misfit(const Graph& graph, const MotionEdge& edge);

/// How far a fix is off horizontally, in metres.
inline double miss(const Graph& graph, const FixEdge& fix) {
  return (graph.nodes[fix.node].pose() * fix.antenna - fix.position).head<2>().norm();
}

}  // namespace waymark::detail
