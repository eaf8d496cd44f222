#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace waymark::detail {

struct Cell3 {
  std::int32_t x = 0;
  std::int32_t y = 0;
  std::int32_t z = 0;

  bool operator==(const Cell3& other) const { return ((x ^ other.x) | (y ^ other.y) | (z ^ other.z)) == 0; }
};

/// Numbers the cells of a sparse grid in the order in which they are first met.
///
/// A general hash map branches on whether a key is new, which in a cloud is a coin toss, and that branch
/// costs more than all the rest. This one branches only on a collision.
class CellIndex {
 public:
  static constexpr std::uint32_t kNone = 0xFFFFFFFFU;

  std::size_t size() const { return size_; }
  const Cell3& operator[](std::size_t number) const { return cells_[number]; }

  /// How many cells fit before `make_room` allocates.
  std::size_t capacity() const { return cells_.size(); }

  void clear() {
    std::fill(slots_.begin(), slots_.end(), kNone);
    size_ = 0;
  }

  /// Must precede `count` calls of `insert`.
  void make_room(std::size_t count) {
    if (size_ + count <= cells_.size()) return;
    std::size_t room = std::max<std::size_t>(cells_.size(), 64);
    while (room < size_ + count) room *= 2;
    cells_.resize(room);
    slots_.resize(room * kSlotsPerCell);
    const std::size_t known = size_;
    clear();
    for (std::size_t i = 0; i < known; ++i) insert(cells_[i]);
  }

  /// The cell's number, which is the former size() if it is new.
  std::uint32_t insert(Cell3 cell) {
    const auto next = static_cast<std::uint32_t>(size_);
    cells_[next] = cell;
    for (std::size_t slot = home(cell);; slot = (slot + 1) & (slots_.size() - 1)) {
      const std::uint32_t number = std::min(slots_[slot], next);
      if (cells_[number] == cell) {
        slots_[slot] = number;
        size_ += static_cast<std::size_t>(number == next);
        return number;
      }
    }
  }

  /// The cell's number, or kNone.
  std::uint32_t find(Cell3 cell) const {
    if (size_ == 0) return kNone;
    for (std::size_t slot = home(cell);; slot = (slot + 1) & (slots_.size() - 1)) {
      const std::uint32_t number = slots_[slot];
      if (number == kNone || cells_[number] == cell) return number;
    }
  }

  /// Starts to load what a look-up of this cell reads first.
  void prefetch(Cell3 cell) const { __builtin_prefetch(&slots_[home(cell)]); }

 private:
  static constexpr std::size_t kSlotsPerCell = 4;  // Keeps collisions rare.

  std::size_t home(Cell3 cell) const {
    const std::uint64_t mixed = static_cast<std::uint32_t>(cell.x) * 0x9E3779B97F4A7C15U +
                                static_cast<std::uint32_t>(cell.y) * 0xC2B2AE3D27D4EB4FU +
                                static_cast<std::uint32_t>(cell.z) * 0xD6E8FEB86659FD93U;
    return static_cast<std::size_t>(mixed >> 32U) & (slots_.size() - 1);
  }

  std::vector<std::uint32_t> slots_;
  std::vector<Cell3> cells_;
  std::size_t size_ = 0;
};

}  // namespace waymark::detail
