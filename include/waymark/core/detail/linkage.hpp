#pragma once

// waymark can be used in two ways, also within one program: see docs/architecture.md.
//
//   headers alone   No macro is set. Every definition is inline, and is compiled by the consumer.
//   linked          The CMake components set WAYMARK_LINKED. Headers only declare, and the library defines.
//
// WAYMARK_API goes on the declaration of a function that is defined under `#if WAYMARK_DEFINES(component)`.
// A component compiles its definitions in a file that sets WAYMARK_BUILDING_<component> to 1.

// waymark::headers sets this, so that a target can link file formats and still compile the algorithms itself.
#ifdef WAYMARK_HEADER_ONLY
#undef WAYMARK_LINKED
#endif

#ifndef WAYMARK_LINKED

// The ABI tag and the inline namespaces give the consumer's copies other symbols than the library's. So the
// linker cannot replace the library's code by a copy that was compiled with -march=native or -ffast-math.
#define WAYMARK_API [[gnu::abi_tag("headers")]] inline
#define WAYMARK_DEFINES(component) 1

namespace waymark {
inline namespace headers {
namespace detail {}
}  // namespace headers
namespace velodyne {
inline namespace headers {
namespace decoding {}
}  // namespace headers
}  // namespace velodyne
}  // namespace waymark

#else

#define WAYMARK_API
#ifdef WAYMARK_BUILDING
#define WAYMARK_DEFINES(component) WAYMARK_BUILDING_##component
#else
#define WAYMARK_DEFINES(component) 0
#endif

#endif
