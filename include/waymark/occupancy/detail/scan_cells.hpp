#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include <waymark/core/algebra.hpp>
#include <waymark/core/detail/cell_index.hpp>
#include <waymark/core/detail/linkage.hpp>

namespace waymark::detail {

/// The cells that one scan hits and crosses, in blocks of 8 by 8 by 8. Most cells are crossed by many rays,
/// and this way the octree is updated once for each, and for neighbours together. Positions are in cells from
/// the octree's corner, and so are not negative.
class ScanCells {
 public:
  enum Mark : std::uint8_t { kCrossed = 1, kHit = 2, kGround = 4 };
  static constexpr int kLevels = 3;  ///< of the octree, that a block spans

  static Cell3 cell_at(const Vector3& position) {
    return {static_cast<std::int32_t>(position.x()), static_cast<std::int32_t>(position.y()),
            static_cast<std::int32_t>(position.z())};
  }

  void clear() { blocks_.clear(); }

  void mark(const Cell3& cell, Mark mark) { block_of(cell.x, cell.y, cell.z)[leaf_of(cell)] |= mark; }

  /// Marks one cell in each layer along the ray's main axis, up to a cell before its end.
  WAYMARK_API void cross(const Vector3& from, const Vector3& ray);

  /// Calls `visit(corner, marks)` for each block. Its marks are in the order of an octree's leaves.
  template <class Visit>
  void for_each_block(const Visit& visit) const {
    for (std::size_t b = 0; b < blocks_.size(); ++b) {
      const Cell3& block = blocks_.cell(b);
      visit(Cell3{block.x * kSide, block.y * kSide, block.z * kSide}, blocks_.value(b).data());
    }
  }

 private:
  static constexpr int kSide = 1 << kLevels;
  static constexpr int kCells = kSide * kSide * kSide;

  /// Moves the three lowest bits three places apart, for a Morton code.
  static int spread(int coordinate) {
    static constexpr std::array<int, kSide> kSpread{0, 1, 8, 9, 64, 65, 72, 73};
    return kSpread[coordinate & (kSide - 1)];
  }

  static int leaf_of(const Cell3& cell) { return spread(cell.x) | spread(cell.y) << 1 | spread(cell.z) << 2; }

  std::uint8_t* block_of(int x, int y, int z) {
    return blocks_[{x >> kLevels, y >> kLevels, z >> kLevels}].data();
  }

  CellMap<Cell3, std::array<std::uint8_t, kCells>> blocks_;
};

}  // namespace waymark::detail

#if WAYMARK_DEFINES(occupancy)
namespace waymark::detail {

void ScanCells::cross(const Vector3& from, const Vector3& ray) {
  const double layers = ray.cwiseAbs().maxCoeff();
  if (layers < 1.0) return;
  const Vector3 step = ray / layers;
  Vector3 position = from;
  Cell3 last = cell_at(from);
  std::uint8_t* block = block_of(last.x, last.y, last.z);
  for (auto left = static_cast<int>(layers); left > 0; --left, position += step) {
    const Cell3 cell = cell_at(position);
    const bool same_block = ((cell.x ^ last.x) | (cell.y ^ last.y) | (cell.z ^ last.z)) >> kLevels == 0;
    if (!same_block) block = block_of(cell.x, cell.y, cell.z);
    block[leaf_of(cell)] |= kCrossed;
    last = cell;
  }
}

}  // namespace waymark::detail
#endif
