#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include <waymark/segmentation/detail/fine_grid.hpp>

namespace waymark::detail {

/// An axis-parallel box around cells. It counts fine cells, from the first to the last.
struct CellBox {
  std::int32_t low[3];
  std::int32_t high[3];

  void add(const CellBox& other) {
    for (int k = 0; k < 3; ++k) {
      low[k] = std::min(low[k], other.low[k]);
      high[k] = std::max(high[k], other.high[k]);
    }
  }
};

/// The coarse level of the two-level grid: finds the pieces that lie near each other, and joins those that
/// are parts of one object.
class CoarseGrid {
 public:
  void build(const FineGrid& fine, double cell_size, double max_gap, Workers& workers);

  std::vector<std::uint32_t> object_of_piece;
  std::uint32_t objects = 0;

 private:
  /// What a piece has in one coarse cell.
  struct Part {
    CellBox box;
    std::uint32_t piece;
    std::int32_t reach;
  };
  /// Two parts of different pieces that lie near each other.
  struct Link {
    std::uint32_t a;
    std::uint32_t b;
  };

  void list_parts(const FineGrid& fine, std::int32_t cells_across, Workers& workers);
  void list_links(std::int32_t max_gap);

  std::vector<Part> parts_;
  std::vector<CellEntry> cells_;
  std::vector<std::int64_t> columns_;
  std::vector<CellBox> boxes_;  ///< of each piece, and then of each object at its root
  std::vector<std::uint32_t> last_part_;
  std::vector<Link> links_;
  std::vector<CellEntry> link_order_;  ///< x is the squared level gap, in fine cells
  CellSorter sorter_;
  CellSorter link_sorter_;
  DisjointSets sets_;
};

}  // namespace waymark::detail
