#pragma once

#include <vector>

#include <waymark/mapping/detail/graph.hpp>
#include <waymark/mapping/keyframes.hpp>

namespace waymark::detail {

/// Where a graph's world is, and which nodes are tied to it.
struct Layout {
  std::vector<bool> placed;  ///< for each node
  bool georeferenced = false;
  Vector3 origin = Vector3::Zero();  ///< of the graph's world, in the GNSS frame
};

/// How well fixes pin a rigid drive down.
struct FixSpread {
  double position_sigma;
  double heading_sigma;
};
FixSpread spread_of(const Graph& graph, const std::vector<FixEdge>& fixes);

/// Gives the nodes their first poses: by odometry within a piece, and by closures or fixes between pieces.
/// Anchors the groups of pieces that fixes cannot hold, drops their fixes, and moves the rest to the origin.
Layout lay_out(const KeyframeLog& log, Graph& graph);

}  // namespace waymark::detail
