#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <waymark/core/detail/buffers.hpp>
#include <waymark/core/detail/finite.hpp>

namespace waymark::detail {

/// The cell that a coordinate falls in. Coordinates beyond the range of int32 cells, and NaN, share the
/// outermost.
inline std::int32_t cell_of(double coordinate, double cell_size) {
  constexpr double kLimit = 2.0e9;
  double cell = coordinate / cell_size;
  cell = is_less(-kLimit, cell) ? (cell < kLimit ? cell : kLimit) : -kLimit;
  const auto whole = static_cast<std::int32_t>(cell);
  return whole - static_cast<std::int32_t>(cell < whole);
}

inline std::uint64_t cell_key(std::int32_t x, std::int32_t y) {
  return std::uint64_t{static_cast<std::uint32_t>(x)} << 32U | static_cast<std::uint32_t>(y);
}

/// Spreads neighbouring keys over a table whose size is a power of two.
struct CellHash {
  std::size_t operator()(std::uint64_t key) const {
    key *= 0x9E3779B97F4A7C15U;
    return static_cast<std::size_t>(key ^ (key >> 32U));
  }
};

struct Cell3 {
  std::int32_t x = 0;
  std::int32_t y = 0;
  std::int32_t z = 0;

  bool operator==(const Cell3& other) const { return ((x ^ other.x) | (y ^ other.y) | (z ^ other.z)) == 0; }
};

/// Multiplicative hashes, whose upper halves spread neighbouring cells evenly over a table.
inline std::uint64_t mix(Cell3 cell) {
  return static_cast<std::uint32_t>(cell.x) * 0x9E3779B97F4A7C15U +
         static_cast<std::uint32_t>(cell.y) * 0xC2B2AE3D27D4EB4FU +
         static_cast<std::uint32_t>(cell.z) * 0xD6E8FEB86659FD93U;
}
inline std::uint64_t mix(std::uint64_t key) {
  return (key >> 32U) * 0x9E3779B97F4A7C15U + (key & 0xFFFFFFFFU) * 0xC2B2AE3D27D4EB4FU;
}

/// Numbers the cells of a sparse grid in the order in which they are first met. `Cell` is a Cell3, or a
/// 64-bit key such as that of `cell_key`.
///
/// A general hash map branches on whether a key is new, which in a cloud is a coin toss, and that branch
/// costs more than all the rest. This one branches only on a collision.
template <class Cell>
class CellIndex {
 public:
  static constexpr std::uint32_t kNone = 0xFFFFFFFFU;

  std::size_t size() const { return size_; }
  const Cell& operator[](std::size_t number) const { return cells_[number]; }

  /// How many cells fit before `make_room` has to grow the table.
  std::size_t capacity() const { return cells_.size(); }

  /// Keeps the memory, but after a huge cloud uses less of it, so that small ones stay in the cache.
  void clear() {
    if (size_ > 0 && 4 * size_ < cells_.size()) cells_.resize(room_for(size_));
    slots_.assign(cells_.size() * kSlotsPerCell, kNone);
    size_ = 0;
  }

  /// Reserves memory for several times `count` cells, as `reserve_ample` does. The table keeps its size.
  void reserve(std::size_t count) {
    reserve_ample(cells_, room_for(count));
    slots_.reserve(cells_.capacity() * kSlotsPerCell);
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
  std::uint32_t insert(Cell cell) { return insert_from(home(cell), cell, size_); }

  /// `insert` for a caller that has made no room.
  std::uint32_t add(Cell cell) {
    make_room(1);
    return insert(cell);
  }

  /// `insert` for a few hundred cells, whose waits for memory then overlap.
  void insert(const Cell* cells, std::size_t count, std::uint32_t* numbers) {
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
  std::uint32_t find(Cell cell) const {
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

  std::uint32_t insert_from(std::size_t slot, const Cell& cell, std::size_t& size) {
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

  std::size_t home(Cell cell) const {
    return static_cast<std::size_t>(mix(cell) >> 32U) & (slots_.size() - 1);
  }

  std::vector<std::uint32_t> slots_;
  std::vector<Cell> cells_;
  std::size_t size_ = 0;
};

/// A value for each cell of a sparse grid. Iteration is over the values, in the order of their cells'
/// numbers.
template <class Cell, class Value>
class CellMap {
 public:
  std::size_t size() const { return values_.size(); }
  bool empty() const { return values_.empty(); }
  const Cell& cell(std::size_t number) const { return index_[number]; }
  const Value& value(std::size_t number) const { return values_[number]; }
  Value& value(std::size_t number) { return values_[number]; }
  auto begin() const { return values_.begin(); }
  auto end() const { return values_.end(); }

  /// The cell's value, which starts as `Value()`. Adding a cell moves the others.
  Value& operator[](Cell cell) {
    const std::uint32_t number = index_.add(cell);
    return number == values_.size() ? values_.emplace_back() : values_[number];
  }

  /// The cell's value, or null.
  const Value* find(Cell cell) const {
    const std::uint32_t number = index_.find(cell);
    return number == CellIndex<Cell>::kNone ? nullptr : &values_[number];
  }
  Value* find(Cell cell) { return const_cast<Value*>(std::as_const(*this).find(cell)); }

  void clear() {
    index_.clear();
    values_.clear();
  }

 private:
  CellIndex<Cell> index_;
  std::vector<Value> values_;
};

}  // namespace waymark::detail
