#pragma once

#include <atomic>
#include <cstdlib>
#include <new>

// Replaces operator new for the whole test program, which is one translation unit.
namespace waymark::test {

/// All that was ever asked for; an empty block counts as a byte.
inline std::atomic<std::size_t> allocated_bytes{0};

}  // namespace waymark::test

// NOLINTBEGIN(misc-definitions-in-headers): replacements must not be inline.
[[gnu::noinline]] void* operator new(std::size_t size, const std::nothrow_t& /*unused*/) noexcept {
  size += static_cast<std::size_t>(size == 0);
  waymark::test::allocated_bytes += size;
  return std::malloc(size);
}
[[gnu::noinline]] void* operator new(std::size_t size) {
  if (void* block = operator new(size, std::nothrow)) return block;
  throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* block) noexcept { std::free(block); }
[[gnu::noinline]] void operator delete(void* block, std::size_t /*size*/) noexcept { std::free(block); }
// NOLINTEND(misc-definitions-in-headers)
