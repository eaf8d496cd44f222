#pragma once

#include <cstddef>
#include <cstdint>

#include <waymark/core/detail/kernel.hpp>

namespace waymark::detail {

/// A node of a tree of boxes. The root is node 0, and siblings are the nodes 2n + 1 and 2n + 2.
struct BoxNode {
  float low[3] = {};
  float high[3] = {};
  std::uint32_t first = 0;  ///< its points
  std::uint32_t last = 0;
  std::uint32_t parent = 0;
  std::uint32_t child = 0;  ///< the first of two; 0 in a leaf
};

/// Fits a plane around each point of a tree. Every column has room for kLanes more values than points.
struct PlaneFits {
  static constexpr std::size_t kLanes = 8;
  static constexpr std::size_t kLeafSize = 24;
  static constexpr std::size_t kMaxNeighbours = 128;
  static constexpr std::size_t kMaxDepth = 80;

  const BoxNode* nodes;
  const float* position[3];
  std::size_t neighbours;  ///< 0 for no limit
  float squared_radius;
  std::uint32_t* candidates;  ///< scratch, one for each point
  float* normal[3];           ///< of either sign; NaN where there is none
};

WAYMARK_KERNEL(void, fit_planes, const PlaneFits& job);

}  // namespace waymark::detail

#ifndef WAYMARK_LINKED
#include <waymark/filter/detail/plane_fits_kernel.hpp>
#endif
