#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>

#include <octomap/OcTree.h>

#include <waymark/core/detail/finite.hpp>
#include <waymark/occupancy/detail/scan_cells.hpp>

namespace waymark::detail {

/// An OcTree that takes a scan block by block. OctoMap's own update walks all 16 levels down and up again for
/// each cell. The values of inner nodes are not updated, as nothing here reads them.
class Octree : public octomap::OcTree {
 public:
  static constexpr double kHalfSpan = 32768.0;  ///< cells from the centre to a face: keys have 16 bits

  explicit Octree(double cell_size) : octomap::OcTree(cell_size) {}

  /// Whether a position, in cells from the corner, is inside.
  static bool spans(const Vector3& in_cells) {
    const auto inside = [](double value) { return is_at_most(0.0, value) && value < 2.0 * kHalfSpan; };
    return inside(in_cells.x()) && inside(in_cells.y()) && inside(in_cells.z());
  }

  static octomap::OcTreeKey key_of(const Cell3& cell) {
    return {static_cast<octomap::key_type>(cell.x), static_cast<octomap::key_type>(cell.y),
            static_cast<octomap::key_type>(cell.z)};
  }

  /// Calls `change(cell, marks, log_odds)` for each marked cell, and stores what it returns.
  template <class Change>
  void update(const ScanCells& cells, const Change& change) {
    cells.for_each_block([&](const Cell3& corner, const std::uint8_t* marks) {
      Step step{root, root == nullptr};
      if (step.is_new) {
        step.node = root = new octomap::OcTreeNode();
        ++tree_size;
      }
      for (int bit = kDepth - 1; bit >= ScanCells::kLevels; --bit) {
        step = descend(step, (corner.x >> bit & 1) | (corner.y >> bit & 1) << 1 | (corner.z >> bit & 1) << 2);
      }
      update_cube<ScanCells::kLevels>(step, corner, marks, change);
    });
  }

 private:
  static constexpr int kDepth = 16;

  struct Step {
    octomap::OcTreeNode* node;
    bool is_new;  ///< if not, a node without children is a pruned one: it stands for eight equal children
  };

  Step descend(const Step& from, int child) {
    if (nodeChildExists(from.node, child)) return {getNodeChild(from.node, child), false};
    if (from.is_new || nodeHasChildren(from.node)) return {createNodeChild(from.node, child), true};
    expandNode(from.node);
    return {getNodeChild(from.node, child), false};
  }

  template <int Levels, class Change>
  void update_cube(const Step& step, const Cell3& corner, const std::uint8_t* marks, const Change& change) {
    if constexpr (Levels == 0) {
      const float value = change(corner, *marks, step.node->getLogOdds());
      step.node->setLogOdds(std::clamp(value, clamping_thres_min, clamping_thres_max));
    } else {
      constexpr int kHalf = 1 << (Levels - 1);
      constexpr std::array<std::uint8_t, std::size_t{1} << 3 * (Levels - 1)> kUnmarked{};
      for (int i = 0; i < 8; ++i, marks += kUnmarked.size()) {
        if (std::memcmp(marks, kUnmarked.data(), kUnmarked.size()) == 0) continue;
        const Cell3 part{corner.x + (i & 1) * kHalf, corner.y + (i >> 1 & 1) * kHalf,
                         corner.z + (i >> 2) * kHalf};
        update_cube<Levels - 1>(descend(step, i), part, marks, change);
      }
      pruneNode(step.node);
    }
  }
};

}  // namespace waymark::detail
