#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

#include <waymark/core/detail/buffers.hpp>

namespace waymark::detail::ground {

/// Numbers cell keys from 1, in the order in which they first come. 0 stands for no cell, so that arrays
/// indexed by these numbers can keep a neutral element there and be read without a branch.
class CellTable {
 public:
  /// Empties the table, and makes room for about `expected` keys.
  void clear(std::size_t expected = 0) {
    reserve_ample(keys_, expected);
    reserve_ample(slots_, 2 * kSlotsPerKey * expected);
    keys_.resize(1);
    std::fill(slots_.begin(), slots_.end(), 0U);
  }

  /// One more than the highest number.
  std::size_t size() const { return keys_.size(); }
  std::uint64_t key(std::size_t cell) const { return keys_[cell]; }
  const std::vector<std::uint64_t>& keys() const { return keys_; }
  std::uint32_t find(std::uint64_t key) const { return slots_[slot_of(key)]; }

  std::uint32_t insert(std::uint64_t key) {
    const std::size_t slot = slot_of(key);
    return slots_[slot] != 0 ? slots_[slot] : add(slot, key);
  }

 private:
  static constexpr unsigned kFirstBits = 8;
  static constexpr std::size_t kSlotsPerKey =
      4;  // Collisions cost mispredictions, so the table stays sparse.

  std::size_t slot_of(std::uint64_t key) const {
    // The halves are the steps of the R2 sequence, which spreads a block of cells evenly.
    auto slot = static_cast<std::size_t>((key * 0xC13FA9A991E10DA5U) >> shift_);
    while (slots_[slot] != 0 && keys_[slots_[slot]] != key) slot = (slot + 1) & (slots_.size() - 1);
    return slot;
  }

  std::uint32_t add(std::size_t slot, std::uint64_t key) {
    const auto cell = static_cast<std::uint32_t>(keys_.size());
    slots_[slot] = cell;
    keys_.push_back(key);
    if (keys_.size() * kSlotsPerKey > slots_.size()) grow();
    return cell;
  }

  void grow() {
    slots_.assign(2 * slots_.size(), 0U);
    --shift_;
    for (std::size_t cell = 1; cell < keys_.size(); ++cell)
      slots_[slot_of(keys_[cell])] = static_cast<std::uint32_t>(cell);
  }

  std::vector<std::uint64_t> keys_ = {0};
  std::vector<std::uint32_t> slots_ = std::vector<std::uint32_t>(std::size_t{1} << kFirstBits);
  std::size_t shift_ = 64 - kFirstBits;
};

}  // namespace waymark::detail::ground
