#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

#include <waymark/core/algebra.hpp>
#include <waymark/core/detail/cell_index.hpp>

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

  void mark(const Cell3& cell, Mark mark) { block_of(cell.x, cell.y, cell.z)[leaf_of(cell)] |= mark; }

  /// Marks one cell in each layer along the ray's main axis, up to a cell before its end.
  void cross(const Vector3& from, const Vector3& ray) {
    const double layers = ray.cwiseAbs().maxCoeff();
    if (layers < 1.0) return;
    const Vector3 step = ray / layers;
    Vector3 place = from;
    Cell3 last = cell_at(from);
    std::uint8_t* block = block_of(last.x, last.y, last.z);
    for (auto left = static_cast<int>(layers); left > 0; --left, place += step) {
      const Cell3 cell = cell_at(place);
      const bool same_block = ((cell.x ^ last.x) | (cell.y ^ last.y) | (cell.z ^ last.z)) >> kLevels == 0;
      if (!same_block) block = block_of(cell.x, cell.y, cell.z);
      block[leaf_of(cell)] |= kCrossed;
      last = cell;
    }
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

  static int leaf_of(const Cell3& cell) { return spread(cell.x) | spread(cell.y) << 1 | spread(cell.z) << 2; }

  std::uint8_t* block_of(int x, int y, int z) {
    index_.make_room(1);
    const std::uint32_t number = index_.insert({x >> kLevels, y >> kLevels, z >> kLevels});
    if (number == blocks_.size()) blocks_.emplace_back();
    return blocks_[number].data();
  }

  CellIndex<Cell3> index_;
  std::vector<std::array<std::uint8_t, kCells>> blocks_;
};

}  // namespace waymark::detail
