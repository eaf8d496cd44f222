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

}  // namespace waymark::detail
