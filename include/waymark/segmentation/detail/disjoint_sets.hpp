#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <vector>

#include <waymark/core/detail/buffers.hpp>

namespace waymark::detail {

/// Union-find. The root of a set is its lowest member.
class DisjointSets {
 public:
  void reset(std::size_t size) {
    resize_ample(parents_, size);
    std::iota(parents_.begin(), parents_.end(), 0U);
  }

  std::uint32_t root(std::uint32_t member) {
    std::uint32_t above = parents_[parents_[member]];
    while (parents_[above] != above) above = parents_[above] = parents_[parents_[above]];
    return parents_[member] = above;
  }

  /// A quick test: true only if both are in one set, but it may be false although they are.
  bool siblings(std::uint32_t a, std::uint32_t b) const { return parents_[a] == parents_[b]; }

  /// Returns the root of the union.
  std::uint32_t join(std::uint32_t a, std::uint32_t b) {
    a = root(a);
    b = root(b);
    return parents_[std::max(a, b)] = std::min(a, b);
  }

  /// Numbers the sets from 0, gives each member its set's number, and returns how many there are.
  std::uint32_t number(std::vector<std::uint32_t>& numbers) const {
    resize_ample(numbers, parents_.size());
    std::uint32_t count = 0;
    for (std::size_t i = 0; i < parents_.size(); ++i) {
      numbers[i] = count;
      numbers[i] = numbers[parents_[i]];  // A parent comes before its children.
      count += parents_[i] == i ? 1U : 0U;
    }
    return count;
  }

 private:
  std::vector<std::uint32_t> parents_;
};

}  // namespace waymark::detail
