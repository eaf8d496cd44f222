#pragma once

#include <algorithm>
#include <cstddef>

#include <waymark/core/detail/workers.hpp>

namespace waymark::detail {

/// Cuts the numbers below `size` into stretches of `length`, and calls `task(first, end)` for each.
template <class Task>
void for_each_stretch(Workers& workers, std::size_t size, std::size_t length, const Task& task) {
  workers.for_each((size + length - 1) / length,
                   [&](std::size_t k) { task(k * length, std::min((k + 1) * length, size)); });
}

}  // namespace waymark::detail
