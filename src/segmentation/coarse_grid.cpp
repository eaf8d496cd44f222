#include "segmentation/coarse_grid.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>

#include "core/buffers.hpp"

namespace waymark::detail {
namespace {

struct PieceShape {
  float across;  ///< m: the diagonal from above
  float height;  ///< m
};

PieceShape shape_of(const CellBox& box, float cell_size) {
  const auto side = [&](int k) { return static_cast<float>(box.high[k] - box.low[k]) * cell_size; };
  return {std::sqrt(side(0) * side(0) + side(1) * side(1)), side(2)};
}

bool belong_together(const CellBox& a, const CellBox& b, float gap, float range, float spacing,
                     float cell_size) {
  CellBox both = a;
  both.add(b);
  const PieceShape one = shape_of(a, cell_size);
  const PieceShape other = shape_of(b, cell_size);
  const PieceShape whole = shape_of(both, cell_size);
  if (spacing > 0 && gap <= 0.012F * range) return true;
  const auto upright = [&](const PieceShape& s) { return s.height >= 1.2F && s.across < 1.2F; };
  const auto scrap = [&](const PieceShape& s) { return s.height < 0.5F && s.across < 2.0F; };
  if ((scrap(one) || scrap(other)) && gap < 0.7F) return true;
  if (upright(one) || upright(other)) return false;
  return whole.across <= 5.5F && whole.height <= 2.4F && gap < 0.5F + 0.02F * range;
}

}  // namespace

void CoarseGrid::build(const FineGrid& fine, double cell_size, double max_gap) {
  const auto cell = static_cast<float>(cell_size);
  list_parts(fine, std::max(1, static_cast<std::int32_t>(std::lround(max_gap / cell_size))));
  list_links(cell, static_cast<float>(max_gap));
  sets_.reset(fine.pieces);
  for (const Link& link : links_) {
    const std::uint32_t a = sets_.root(link.a);
    const std::uint32_t b = sets_.root(link.b);
    if (a == b || !belong_together(boxes_[a], boxes_[b], link.gap, link.range, fine.ring_spacing, cell))
      continue;
    boxes_[sets_.join(a, b)].add(boxes_[std::max(a, b)]);
  }
  objects = sets_.number(object_of_piece);
}

void CoarseGrid::list_parts(const FineGrid& fine, std::int32_t cells_across) {
  // Shifted to be positive, cell numbers round down when divided.
  const auto coarse = [=](std::int32_t cell) {
    return static_cast<std::int32_t>(static_cast<std::uint32_t>(cell + (1 << 29)) /
                                     static_cast<std::uint32_t>(cells_across));
  };
  resize_warm(cells_, fine.stacks.size());
  for (std::size_t s = 0; s < cells_.size(); ++s) {
    cells_[s] = {coarse(fine.stacks[s].x), coarse(fine.stacks[s].y), 0, static_cast<std::uint32_t>(s)};
  }
  sorter_.sort(cells_);
  last_part_.clear();
  resize_warm(last_part_, fine.pieces);
  resize_warm(boxes_, fine.pieces);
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
    parts_.push_back({box, piece, stack.reach});
    columns_.push_back(column);
    last = static_cast<std::uint32_t>(parts_.size());
  }
  for (const Part& part : parts_) boxes_[part.piece].add(part.box);
}

void CoarseGrid::list_links(float cell_size, float max_gap) {
  links_.clear();
  for_touching_columns(columns_, [&](std::uint32_t a, std::uint32_t b) {
    const Part& one = parts_[a];
    const Part& other = parts_[b];
    const auto apart = [&](int k) {
      return std::max({0, one.box.low[k] - other.box.high[k], other.box.low[k] - one.box.high[k]});
    };
    if (one.piece == other.piece || apart(2) > one.reach) return;
    const auto length = [&](float x, float y) { return cell_size * std::sqrt(x * x + y * y); };
    const float gap =
        std::max(2 * cell_size * 0.0F, length(static_cast<float>(apart(0)), static_cast<float>(apart(1))));
    if (gap > max_gap) return;
    links_.push_back({gap, length(static_cast<float>(one.box.low[0]), static_cast<float>(one.box.low[1])),
                      one.piece, other.piece});
  });
  std::sort(links_.begin(), links_.end(), [](const Link& l, const Link& r) {
    return std::tie(l.gap, l.a, l.b) < std::tie(r.gap, r.a, r.b);
  });
}

}  // namespace waymark::detail
