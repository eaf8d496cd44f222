#pragma once

#include <cstddef>
#include <utility>
#include <vector>

namespace waymark::report {

/// An even sample of a series of unknown length: whenever it is full, every second item goes.
template <class Item>
class Thinned {
 public:
  /// `limit` is even.
  explicit Thinned(std::size_t limit) : limit_(limit) {}

  /// Counts one item, and gives the place to put it, or null if it is left out.
  Item* offer() {
    if (offered_++ % stride_ != 0) return nullptr;
    if (items_.size() == limit_) {
      for (std::size_t i = 1; 2 * i < limit_; ++i) items_[i] = std::move(items_[2 * i]);
      items_.resize(limit_ / 2);
      stride_ *= 2;
    }
    return &items_.emplace_back();
  }

  std::vector<Item>& items() { return items_; }
  const std::vector<Item>& items() const { return items_; }

 private:
  std::vector<Item> items_;
  std::size_t limit_;
  std::size_t stride_ = 1;
  std::size_t offered_ = 0;
};

}  // namespace waymark::report
