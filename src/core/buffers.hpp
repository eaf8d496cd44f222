#pragma once

#include <cstddef>
#include <vector>

namespace waymark::detail {

/// Resizes with headroom, so that scans whose size varies a little do not allocate again.
template <class T>
void resize_warm(std::vector<T>& buffer, std::size_t size) {
  if (size > buffer.capacity()) buffer.reserve(size + size / 4);
  buffer.resize(size);
}

/// Empties a buffer that is about to take up to `most` items, with the same headroom.
template <class T>
void clear_warm(std::vector<T>& buffer, std::size_t most) {
  buffer.clear();
  if (most > buffer.capacity()) buffer.reserve(most + most / 4);
}

}  // namespace waymark::detail
