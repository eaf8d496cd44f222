#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include <waymark/core/algebra.hpp>

#include "filter/cell_index.hpp"

namespace waymark::detail {

/// The cell of a place that is given in cells from the octree's corner, and so is not negative.
inline Cell3 cell_at(const Vector3& place) {
  return {static_cast<std::int32_t>(place.x()), static_cast<std::int32_t>(place.y()),
          static_cast<std::int32_t>(place.z())};
}

/// What one scan says of each cell. Most cells are crossed by many rays; this lets the octree hear of each
/// once, and of neighbours together.
class ScanCells {
 public:
  enum Mark : std::uint8_t { kCrossed = 1, kHit = 2, kGround = 4 };
  static constexpr int kLevels = 3;  ///< of the octree, that a block spans

  void clear() {
    index_.clear();
    blocks_.clear();
  }

  void mark(const Cell3& cell, Mark mark) {
    const Cell3 block{cell.x >> kLevels, cell.y >> kLevels, cell.z >> kLevels};
    if (blocks_.empty() || !(index_[current_] == block)) {
      index_.make_room(1);
      current_ = index_.insert(block);
      if (current_ == blocks_.size()) blocks_.emplace_back();
    }
    blocks_[current_][spread(cell.x) | spread(cell.y) << 1 | spread(cell.z) << 2] |= mark;
  }

  /// Marks one cell in each layer along the ray's main axis, up to a cell before its end.
  void cross(const Vector3& from, const Vector3& ray) {
    const double layers = ray.cwiseAbs().maxCoeff();
    if (layers < 1.0) return;
    const Vector3 step = ray / layers;
    Vector3 place = from;
    for (auto left = static_cast<int>(layers); left > 0; --left, place += step)
      mark(cell_at(place), kCrossed);
  }

  /// Calls `visit(corner, marks)` for each block. Its marks are in the order of an octree's leaves.
  template <class Visit>
  void for_each_block(const Visit& visit) const {
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      visit(Cell3{index_[b].x * kSide, index_[b].y * kSide, index_[b].z * kSide}, blocks_[b].data());
    }
  }

 private:
  static constexpr int kSide = 1 << kLevels;
  static constexpr int kCells = kSide * kSide * kSide;

  /// Moves the three lowest bits three places apart.
  static int spread(int coordinate) {
    static constexpr std::array<int, kSide> kSpread{0, 1, 8, 9, 64, 65, 72, 73};
    return kSpread[coordinate & (kSide - 1)];
  }

  CellIndex index_;
  std::vector<std::array<std::uint8_t, kCells>> blocks_;
  std::uint32_t current_ = 0;
};

}  // namespace waymark::detail
