#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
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

  /// How many cells fit before `make_room` has to grow the table.
  std::size_t capacity() const { return cells_.size(); }

  /// Keeps the memory, but after a huge cloud uses less of it, so that small ones stay in the cache.
  void clear() {
    if (size_ > 0 && 4 * size_ < cells_.size()) cells_.resize(room_for(size_));
    slots_.assign(cells_.size() * kSlotsPerCell, kNone);
    size_ = 0;
  }

  /// Must precede `count` calls of `insert`.
  void make_room(std::size_t count) {
    if (size_ + count <= cells_.size()) return;
    cells_.resize(room_for(size_ + count));
    slots_.assign(cells_.size() * kSlotsPerCell, kNone);
    const std::size_t known = std::exchange(size_, 0);
    for (std::size_t i = 0; i < known; ++i) insert(cells_[i]);
  }

  /// The cell's number, which is the former size() if it is new.
  std::uint32_t insert(Cell3 cell) { return insert_from(home(cell), cell, size_); }

  /// The same for a few hundred cells, whose waits for memory then overlap.
  void insert(const Cell3* cells, std::size_t count, std::uint32_t* numbers) {
    std::size_t size = size_;
    for (std::size_t i = 0; i < count; ++i) {
      numbers[i] = static_cast<std::uint32_t>(home(cells[i]));
      __builtin_prefetch(&slots_[numbers[i]]);
    }
    if (size > kCachedCells) {
      for (std::size_t i = 0; i < count; ++i)
        __builtin_prefetch(&cells_[std::min<std::size_t>(slots_[numbers[i]], size)]);
    }
    for (std::size_t i = 0; i < count; ++i) numbers[i] = insert_from(numbers[i], cells[i], size);
    size_ = size;
  }

  /// The cell's number, or kNone.
  std::uint32_t find(Cell3 cell) const {
    if (size_ == 0) return kNone;
    for (std::size_t slot = home(cell);; slot = (slot + 1) & (slots_.size() - 1)) {
      const std::uint32_t number = slots_[slot];
      if (number == kNone || cells_[number] == cell) return number;
    }
  }

 private:
  static constexpr std::size_t kSlotsPerCell = 4;     // Keeps collisions rare.
  static constexpr std::size_t kCachedCells = 50000;  // Up to here the cells stay in the processor's cache.

  static std::size_t room_for(std::size_t count) {
    std::size_t room = 64;
    while (room < count) room *= 2;
    return room;
  }

  std::uint32_t insert_from(std::size_t slot, const Cell3& cell, std::size_t& size) {
    const auto next = static_cast<std::uint32_t>(size);
    cells_[next] = cell;
    for (;; slot = (slot + 1) & (slots_.size() - 1)) {
      const std::uint32_t number = std::min(slots_[slot], next);
      if (cells_[number] == cell) {
        slots_[slot] = number;
        size += static_cast<std::size_t>(number == next);
        return number;
      }
    }
  }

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
