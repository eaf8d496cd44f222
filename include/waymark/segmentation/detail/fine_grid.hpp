#pragma once

#include <cstdint>
#include <vector>

#include <waymark/segmentation/detail/cells.hpp>
#include <waymark/segmentation/detail/disjoint_sets.hpp>
#include <waymark/segmentation/detail/selection.hpp>

namespace waymark::detail {

/// The fine level of the two-level grid: pieces whose cells touch, allowing for the gaps between rings.
class FineGrid {
 public:
  /// The points of one column with no gap between them. Positions count cells.
  struct Stack {
    std::int32_t x;
    std::int32_t y;
    std::int32_t bottom;
    std::int32_t top;
    std::int32_t reach;  ///< the greatest step in height within a piece, here
  };

  void build(const Selection& points, double cell_size, Workers& workers);

  CellRuns runs;
  std::vector<Stack> stacks;  ///< sorted by x, y and height
  std::vector<std::uint32_t> stack_of_run;
  std::vector<std::uint32_t> piece_of_stack;
  std::uint32_t pieces = 0;
  float ring_spacing = 0.0F;  ///< rad; 0 if the cloud is no scan around the origin

 private:
  float measure_ring_spacing(double cell_size);
  void list_stacks(double cell_size, Workers& workers);
  void join_stacks(Workers& workers);

  std::vector<std::int64_t> columns_;
  std::vector<std::uint32_t> firsts_;
  DisjointSets sets_;
};

}  // namespace waymark::detail
