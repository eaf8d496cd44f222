#pragma once

#include <algorithm>
#include <cstring>

#include <octomap/OcTree.h>

#include <waymark/occupancy/detail/scan_cells.hpp>

namespace waymark::detail {

/// An OcTree that takes a scan block by block. OctoMap's own update walks all 16 levels down and up again for
/// each cell. The values of inner nodes are not kept up, as nothing here reads them.
class Octree : public octomap::OcTree {
 public:
  explicit Octree(double cell_size) : octomap::OcTree(cell_size) {}

  /// Calls `change(cell, marks, log_odds)` for each marked cell, and stores what it returns.
  template <class Change>
  void update(const ScanCells& cells, const Change& change) {
    cells.for_each_block([&](const Cell3& corner, const std::uint8_t* marks) {
      Step step{root, root == nullptr};
      if (step.is_new) {
        step.node = root = new octomap::OcTreeNode();
        ++tree_size;
      }
      for (int bit = 15; bit >= ScanCells::kLevels; --bit) {
        step = descend(step, (corner.x >> bit & 1) | (corner.y >> bit & 1) << 1 | (corner.z >> bit & 1) << 2);
      }
      update_cube<ScanCells::kLevels>(step, corner, marks, change);
    });
  }

 private:
  struct Step {
    octomap::OcTreeNode* node;
    bool is_new;  ///< any other node without children stands for eight equal ones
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
