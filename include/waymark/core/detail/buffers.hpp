#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include <waymark/core/detail/linkage.hpp>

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

/// Makes room in a buffer whose size depends on the scene, and so may be several times as large further down
/// the road. Room that is never written costs no memory.
template <class T>
void reserve_ample(std::vector<T>& buffer, std::size_t size) {
  constexpr std::size_t kLeast = 64;
  constexpr std::size_t kMostBytes = std::size_t{8} << 20U;  // beyond this, a quarter more has to do
  if (size <= buffer.capacity()) return;
  buffer.reserve(size + std::max(size / 4, std::min(3 * size + kLeast, kMostBytes / sizeof(T))));
}

template <class T>
void resize_ample(std::vector<T>& buffer, std::size_t size) {
  reserve_ample(buffer, size);
  buffer.resize(size);
}

/// Empties a buffer into which about `size` values will be pushed.
template <class T>
void clear_ample(std::vector<T>& buffer, std::size_t size) {
  buffer.clear();
  reserve_ample(buffer, size);
}

}  // namespace waymark::detail
