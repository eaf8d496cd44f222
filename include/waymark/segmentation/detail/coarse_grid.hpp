#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <vector>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/segmentation/detail/fine_grid.hpp>

namespace waymark::detail::segmentation {

/// An axis-aligned box around cells. It counts fine cells, from the first to the last.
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

/// The gaps that the coarse level bridges: see TwoLevelClustererOptions.
struct GapLimits {
  double max_gap;
  float beam_ratio;
  float vehicle_ratio;
};

/// The coarse level of the two-level grid: finds the pieces that lie near each other, and joins those that
/// are parts of one object.
class CoarseGrid {
 public:
  WAYMARK_API void build(const FineGrid& fine, double cell_size, const GapLimits& limits, Workers& workers);

  std::vector<std::uint32_t> object_of_piece;
  std::uint32_t objects = 0;

 private:
  /// What a piece has in one coarse cell.
  struct Part {
    CellBox box;
    std::uint32_t piece;
    std::int32_t max_step;
  };
  /// Two parts of different pieces that lie near each other.
  struct Link {
    std::uint32_t a;
    std::uint32_t b;
  };

  WAYMARK_API void list_parts(const FineGrid& fine, std::int32_t cells_across, Workers& workers);
  WAYMARK_API void list_links(std::int32_t max_gap);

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

}  // namespace waymark::detail::segmentation

#if WAYMARK_DEFINES(segmentation)
namespace waymark::detail::segmentation {

struct PieceShape {
  float across;  ///< m: the diagonal from above
  float height;  ///< m
};

inline PieceShape shape_of(const CellBox& box, float cell_size) {
  const auto side = [&](int k) { return static_cast<float>(box.high[k] - box.low[k]) * cell_size; };
  return {std::sqrt(side(0) * side(0) + side(1) * side(1)), side(2)};
}

/// The rules of the coarse level. Lengths are in metres.
inline bool belong_together(const CellBox& a, const CellBox& b, float gap, float range, float cell_size,
                            const GapLimits& limits) {
  constexpr PieceShape kFragment{2.0F, 0.5F};  // at most: a ring on a roof, a seat, a branch
  constexpr PieceShape kUpright{1.2F, 1.2F};   // narrower and taller: a person or a pole
  constexpr PieceShape kVehicle{5.5F, 2.4F};   // at most: a van
  const auto fits = [](PieceShape shape, PieceShape limit) {
    return shape.across < limit.across && shape.height < limit.height;
  };
  const auto upright = [&](PieceShape shape) {
    return shape.across < kUpright.across && shape.height >= kUpright.height;
  };

  const PieceShape one = shape_of(a, cell_size);
  const PieceShape other = shape_of(b, cell_size);
  if (gap <= limits.beam_ratio * range || fits(one, kFragment) || fits(other, kFragment)) return true;
  if (upright(one) || upright(other)) return false;
  CellBox both = a;
  both.add(b);
  return gap <= limits.vehicle_ratio * range && fits(shape_of(both, cell_size), kVehicle);
}

void CoarseGrid::build(const FineGrid& fine, double cell_size, const GapLimits& limits, Workers& workers) {
  constexpr float kDenseRange = 10.0F;  // m: a dense cloud is treated like a scan at this range
  const auto cell = static_cast<float>(cell_size);
  const auto cells_across = static_cast<std::int32_t>(std::lround(limits.max_gap / cell_size));
  list_parts(fine, cells_across, workers);
  list_links(cells_across);
  link_sorter_.sort(link_order_, workers);
  sets_.reset(fine.pieces);
  // Narrow gaps come first, so that a fragment goes to its nearest neighbour and bridges no two objects.
  for (const CellEntry& entry : link_order_) {
    const Link& link = links_[entry.id];
    const std::uint32_t a = sets_.root(parts_[link.a].piece);
    const std::uint32_t b = sets_.root(parts_[link.b].piece);
    if (a == b) continue;
    const auto x = static_cast<float>(parts_[link.a].box.low[0]);
    const auto y = static_cast<float>(parts_[link.a].box.low[1]);
    const float range = fine.ring_spacing > 0.0F ? cell * std::sqrt(x * x + y * y) : kDenseRange;
    if (belong_together(boxes_[a], boxes_[b], cell * std::sqrt(static_cast<float>(entry.x)), range, cell,
                        limits)) {
      boxes_[sets_.join(a, b)].add(boxes_[std::max(a, b)]);
    }
  }
  objects = sets_.number(object_of_piece);
}

void CoarseGrid::list_parts(const FineGrid& fine, std::int32_t cells_across, Workers& workers) {
  // Shifted to be positive, cell numbers round down when divided.
  const auto coarse = [=](std::int32_t cell) {
    return static_cast<std::int32_t>(static_cast<std::uint32_t>(cell + (1 << 29)) /
                                     static_cast<std::uint32_t>(cells_across));
  };
  resize_ample(cells_, fine.stacks.size());
  for (std::size_t s = 0; s < cells_.size(); ++s) {
    cells_[s] = {coarse(fine.stacks[s].x), coarse(fine.stacks[s].y), 0, static_cast<std::uint32_t>(s)};
  }
  sorter_.sort(cells_, workers);
  last_part_.clear();
  resize_ample(last_part_, fine.pieces);
  resize_ample(boxes_, fine.pieces);
  parts_.clear();
  parts_.reserve(cells_.capacity());
  columns_.clear();
  columns_.reserve(cells_.capacity());
  for (const CellEntry& cell : cells_) {
    const FineGrid::Stack& stack = fine.stacks[cell.id];
    const CellBox box{{stack.x, stack.y, stack.bottom}, {stack.x, stack.y, stack.top}};
    const std::uint32_t piece = fine.piece_of_stack[cell.id];
    const std::int64_t column = column_key(cell.x, cell.y);
    std::uint32_t& last = last_part_[piece];  // Counts from 1.
    if (last != 0 && columns_[last - 1] == column) {
      parts_[last - 1].box.add(box);
      continue;
    }
    boxes_[piece] = box;
    parts_.push_back({box, piece, stack.max_step});
    columns_.push_back(column);
    last = static_cast<std::uint32_t>(parts_.size());
  }
  for (const Part& part : parts_) boxes_[part.piece].add(part.box);
}

void CoarseGrid::list_links(std::int32_t max_gap) {
  constexpr std::size_t kLinksPerPart = 4;  // more than a street gives
  reserve_ample(links_, kLinksPerPart * parts_.size());
  link_order_.reserve(links_.capacity());
  std::size_t count = 0;
  for_touching_columns(
      columns_.data(), 0, static_cast<std::uint32_t>(columns_.size()), [&](std::uint32_t a, std::uint32_t b) {
        if (count == links_.size()) {
          resize_ample(links_, count + parts_.size());
          resize_ample(link_order_, links_.size());
        }
        const Part& one = parts_[a];
        const Part& other = parts_[b];
        const auto apart = [&](int k) {
          return std::max({0, one.box.low[k] - other.box.high[k], other.box.low[k] - one.box.high[k]});
        };
        const std::int32_t squared_gap = apart(0) * apart(0) + apart(1) * apart(1);
        links_[count] = {a, b};
        link_order_[count] = {squared_gap, 0, 0, static_cast<std::uint32_t>(count)};
        count += static_cast<std::size_t>(one.piece != other.piece) &
                 static_cast<std::size_t>(apart(2) <= one.max_step) &
                 static_cast<std::size_t>(squared_gap <= max_gap * max_gap);
      });
  links_.resize(count);
  link_order_.resize(count);
}

}  // namespace waymark::detail::segmentation
#endif
