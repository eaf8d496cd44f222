#pragma once

#include <waymark/core/detail/linkage.hpp>

// A SIMD kernel is written once, in a `*_kernel.hpp`, with Highway's operations under the name `hn`.
//
//   headers alone   `hn` is lanes.hpp, which runs on any processor.
//   linked          src/<component>/dispatch.cpp compiles the kernel for each instruction set, and the name
//                   that WAYMARK_KERNEL declares points to the best that the processor has.
//
// A kernel file has no include guard and includes nothing, as it is read inside a region whose instruction
// set differs from that of the program. It uses no Eigen.

#ifdef WAYMARK_LINKED

#define WAYMARK_KERNEL(Result, name, ...) \
  extern Result (*const name)(__VA_ARGS__)  // NOLINT(bugprone-macro-*)

#else

#include <waymark/core/detail/lanes.hpp>

#define WAYMARK_KERNEL(Result, name, ...) \
  namespace portable {                    \
  inline Result name(__VA_ARGS__);        \
  }                                       \
  using portable::name
#define WAYMARK_ISA portable
#define WAYMARK_LANES ::waymark::detail::lanes
#define WAYMARK_LANES_LAMBDA

#endif

#define WAYMARK_LANES_INLINE inline __attribute__((always_inline))
